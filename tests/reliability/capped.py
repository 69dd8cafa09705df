"""Goes past each limit in a process whose memory is capped. Prints each case's error number and message."""

import json
import resource
from functools import partial

import anyio

import aqlite
from tests.reliability.awkward import nested
from tests.support.helpers import rows

HEADROOM = 1 << 30
DEEP = 10_000

_NESTED = {
    "brackets": ("[", "]"),
    "parentheses": ("(", ")"),
    "objects": ("{a: ", "}"),
    "subqueries": ("(RETURN ", ")"),
    "calls": ("ABS(", ")"),
    "signs": ("-", ""),
    "negations": ("NOT ", ""),
    "ternaries": ("x ? 1 : ", ""),
    "comparisons": ("", " == 1"),
    "attributes": ("", ".a"),
    "expansions": ("", "[*]"),
}
QUERIES = {name: f"LET x = 1 RETURN {left * DEEP}x{right * DEEP}" for name, (left, right) in _NESTED.items()}
QUERIES["statements"] = f"FOR x IN [1] {'LIMIT 1 ' * 1000} RETURN x"


def _cases(db, things):
    cycle = {}
    cycle["left"] = cycle["right"] = cycle
    for name, query in QUERIES.items():
        yield name, partial(rows, db, query)
    yield "long query", partial(rows, db, "RETURN 1" + "+1" * (8 << 20))
    for name, value in {"cyclic": cycle, "deep": nested(DEEP, name="a")}.items():
        yield f"{name} bind", partial(rows, db, "RETURN @value", value=value)
        yield f"{name} document", partial(things.insert, value)
    yield "computed deep document", partial(rows, db, "INSERT {a: @value} IN things", value=nested(128))
    yield "large document", partial(things.insert, {"text": "a" * (64 << 20)})
    yield "computed large document", partial(rows, db, "INSERT {a: @half, b: @half} IN things", half="a" * (32 << 20))


async def _main():
    outcomes = {}
    async with aqlite.connect(sync=False) as db:
        things = await db.create_collection("things")
        await rows(db, "RETURN ABS(1)")
        pages = int((await anyio.Path("/proc/self/statm").read_text()).split()[0])
        cap = pages * resource.getpagesize() + HEADROOM
        resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
        for name, attempt in _cases(db, things):
            try:
                await attempt()
            except aqlite.Error as error:
                outcomes[name] = error.error_code, str(error)
        assert await things.count() == 0
    print(json.dumps(outcomes))


if __name__ == "__main__":
    anyio.run(_main)
