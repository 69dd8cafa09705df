"""Past a limit on queries and documents comes a refusal. Below it everything works, even on a stack that is in use."""

import gc
import json
import subprocess
import sys
import threading
from pathlib import Path

import anyio
import pytest

from tests.reliability.awkward import nested
from tests.reliability.capped import QUERIES
from tests.support.helpers import raises, rows

FRAMES_IN_USE = 300
HUGE = "RETURN [" + "1," * 4_000_000 + "]"

one_loop = pytest.mark.parametrize("anyio_backend", ["asyncio"])


def _repeated(text, count, separator=" "):
    """`#` counts from 0, and `~` from 1."""
    return separator.join(text.replace("#", str(n)).replace("~", str(n + 1)) for n in range(count))


async def _beneath(frames, work):
    return await (_beneath(frames - 1, work) if frames else work())


async def _profile_and_explain(db, query, expected):
    async def work():
        cursor = await db.aql.execute(query, profile=True)
        assert await cursor.to_list() == expected
        assert cursor.profile
        assert (await db.aql.explain(query))["nodes"]

    await _beneath(FRAMES_IN_USE, work)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces RLIMIT_AS")
def test_refusals_under_a_cap_on_memory():
    command = [sys.executable, "-m", "tests.reliability.capped"]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True, timeout=100)
    assert done.returncode == 0, done.stderr
    expected = dict.fromkeys(QUERIES, (1524, "more than 150 levels")) | {
        "statements": (1524, "more than 200 statements"),
        "long query": (32, "16 MiB"),
        "cyclic bind": (1553, "contains itself"),
        "deep bind": (1553, "128 levels"),
        "cyclic document": (1227, "contains itself"),
        "deep document": (1227, "128 levels"),
        "computed deep document": (1524, "128 levels"),
        "large document": (1216, "64 MiB"),
        "computed large document": (1216, "64 MiB"),
    }
    outcomes = json.loads(done.stdout)
    assert {name: each[0] for name, each in outcomes.items()} == {name: each[0] for name, each in expected.items()}
    assert [name for name, (_, words) in expected.items() if words not in outcomes[name][1]] == []


_BELOW = {
    "OR": (f"FOR d IN [{{x: 1999}}, {{x: -1}}] FILTER {_repeated('d.x == #', 2000, ' OR ')} RETURN d.x", [1999]),
    "AND": (f"FOR x IN [1999, -1] FILTER {_repeated('x != #', 2000, ' AND ')} RETURN x", [-1]),
    "+": (f"FOR x IN [1] RETURN {_repeated('x', 2000, ' + ')}", [2000]),
    "FILTER": (f"FOR x IN [1999, -1] {_repeated('FILTER x != #', 2000)} RETURN x", [-1]),
    "LET": (f"FOR a0 IN [7] {_repeated('LET a~ = a#', 2000)} RETURN a2000", [7]),
    # Spelling out the last variable would take 2 ** 50 nodes.
    "doubling": (f"FOR a0 IN [1] {_repeated('LET a~ = a# + a#', 50)} FILTER a50 > 0 RETURN a50", [2**50]),
    "attributes": (f"LET x = {'{a: ' * 149}7{'}' * 149} RETURN x{'.a' * 149}", [7]),
    "ternaries": (f"FOR x IN [140] RETURN {_repeated('x == # ? ~ :', 148)} null", [141]),
    "signs": (f"FOR x IN [7] RETURN {'-' * 150}x", [7]),
    "calls": (f"FOR x IN [-7] RETURN {'ABS(' * 150}x{')' * 150}", [7]),
    "filtered loops": (f"{_repeated('FOR a# IN [~] FILTER a#', 199)} RETURN a198", [199]),
    "limits": (f"FOR x IN [7, 8] {'LIMIT 1 FILTER x ' * 198} RETURN x", [7]),
    "subqueries": (f"RETURN {'(FILTER ' * 149}1{' RETURN 7)' * 149}", [[7]]),
    "loops": (f"{_repeated('FOR a# IN [#]', 199)} RETURN a198", [198]),
}


@one_loop
@pytest.mark.parametrize("case", _BELOW)
async def test_a_long_or_deep_query_works(db, case):
    await _profile_and_explain(db, *_BELOW[case])


@one_loop
async def test_the_deepest_and_the_largest_document_are_kept(db):
    things = await db.create_collection("things")
    await things.add_index(fields=["a"])

    async def work():
        await things.insert({"_key": "deep", "a": nested(127, name="a")})
        await things.update({"_key": "deep", "a": nested(127, 2, name="a")})
        query = "FOR d IN things FILTER d.a == @a SORT d RETURN DISTINCT d.a"
        assert await rows(db, query, a=nested(127, 2, name="a")) == [nested(127, 2, name="a")]

    await _beneath(FRAMES_IN_USE, work)
    await things.insert({"_key": "large", "text": "a" * ((64 << 20) - 100)})
    with raises(1216, "64 MiB"):
        await things.update({"_key": "large", "more": "a" * 100})
    assert await rows(db, "RETURN ATTRIBUTES(DOCUMENT('things/large'), true)") == [["text"]]


async def test_a_long_chain_fails_and_is_cancelled_like_any_other(db):
    chain = "LIMIT 1 " * 100
    with raises(1569, "on purpose"):
        await rows(db, f"FOR x IN [1] FILTER FAIL('on purpose') {chain} RETURN x")
    with anyio.move_on_after(0.2) as scope:
        await rows(db, f"FOR x IN [1] FILTER SLEEP(1000) {chain} RETURN x")
    assert scope.cancelled_caught


def _is_reading():
    """Whether some thread is inside the parser."""
    for thread, frame in sys._current_frames().items():
        while frame and thread != threading.get_ident():
            if frame.f_globals["__name__"] == "aqlite.query.parser":
                return True
            frame = frame.f_back
    return False


async def test_cancelling_a_query_stops_the_thread_that_reads_it(db):
    await rows(db, "RETURN 1")
    with anyio.fail_after(15):
        async with anyio.create_task_group() as tasks:
            tasks.start_soon(rows, db, HUGE)
            while not _is_reading():  # noqa: ASYNC110
                await anyio.sleep(0.01)
            tasks.cancel_scope.cancel()
        while _is_reading():  # noqa: ASYNC110
            await anyio.sleep(0.01)


async def test_max_runtime_covers_planning(db):
    with raises(1500, "planning"):
        await db.aql.execute(HUGE, max_runtime=0.05)


@one_loop
async def test_remembered_queries_take_bounded_memory(db):
    async def objects_after(batch):
        for number in range(15):
            await rows(db, f"RETURN [{batch}, {number}, {'[], ' * 50}]".ljust(19_000))
        gc.collect()
        return len(gc.get_objects())

    await rows(db, "RETURN 1")
    full = await objects_after(1)
    # Each query that stays has over a hundred objects.
    assert await objects_after(2) - full < 500


async def test_options_may_search_a_long_array(trains):
    query = "FOR d IN places OPTIONS {disableIndex: 5 IN @many} FILTER d._key == 'York' RETURN d.label"
    assert await rows(trains, query, many=list(range(1000))) == ["York"]
