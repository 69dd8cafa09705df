"""A query has one answer, whatever the batch size, the optimizer's rules and the indexes present.

Each random query runs without rules on a database without indexes, and then in other ways. To leave ties their
freedom, a LIMIT comes only after a SORT that leaves no doubt about what is returned. A failure names its seed; set
AQLITE_SEEDS to a number to try that many.
"""

import json
import os
import random
from collections import Counter
from dataclasses import dataclass

import pytest

import aqlite

RULES = [
    "replace-or-with-in",
    "move-filters-up",
    "use-indexes",
    "remove-unused-lets",
    "project-graph-outputs",
    "sort-limit",
    "move-path-conditions",
    "bound-path-searches",
]
LONG = "long" * 300
# No two of these are equal in AQL, so a tie in a SORT is between values that look the same.
VALUES = [
    None,
    False,
    True,
    -1,
    0,
    1,
    1.5,
    2,
    3,
    "",
    "a",
    "A",
    "b",
    LONG + "a",
    LONG + "b",
    [],
    [1],
    [1, "a"],
    {"k": 1},
]
ATTRIBUTES = ["a", "b", "c.d"]
INDEXES = [
    ["a"],
    ["b"],
    ["c.d"],
    ["a", "b"],
    ["b", "c.d", "a"],
    ["tags[*]"],
    ["a", "tags[*]"],
    ["tags[*]", "b"],
    ["items[*].k"],
    ["n"],
    ["a", "n"],
]
SIZE = 24
QUERIES = 60


@pytest.fixture
def anyio_backend():
    """The event loop has no bearing on a plan."""
    return "asyncio"


def value(rng):
    return rng.choice(VALUES if rng.random() < 0.5 else [None, 1, 2, "a"])


def document(rng, number):
    attributes = {
        "a": value(rng),
        "b": value(rng),
        "c": rng.choice([{"d": value(rng)}, {"d": value(rng)}, value(rng)]),
        "tags": rng.choice([[value(rng) for _ in range(rng.randrange(5))]] * 3 + [value(rng)]),
        "items": [rng.choice([{"k": value(rng)}, value(rng)]) for _ in range(rng.randrange(3))],
    }
    return {"_key": f"k{number}", "n": number} | {name: each for name, each in attributes.items() if rng.random() < 0.9}


def vertex_id(rng):
    return f"things/k{rng.randrange(SIZE // 2)}"


async def fill(db, seed):
    rng = random.Random(seed)
    things, links = await db.create_collection("things"), await db.create_collection("links", edge=True)
    await things.insert_many([document(rng, number) for number in range(SIZE)])
    await links.insert_many([document(rng, n) | {"_from": vertex_id(rng), "_to": vertex_id(rng)} for n in range(SIZE)])


async def revise(db, seed):
    rng = random.Random(-seed - 1)
    for name in ("things", "links"):
        await db.collection(name).update_many([document(rng, number) for number in rng.sample(range(SIZE), 8)])
        await db.collection(name).delete_many([f"k{number}" for number in rng.sample(range(SIZE), 3)])


async def add_indexes(db, rng, share):
    for name, choices in [("things", INDEXES), ("links", [*INDEXES, ["_from", "a"], ["_to", "b"]])]:
        for fields in rng.sample(choices, round(share * len(choices))):
            unique = "n" in fields and rng.random() < 0.5
            await db.collection(name).add_index(fields=fields, unique=unique, sparse=rng.random() < 0.4)


@dataclass
class Query:
    text: str
    binds: dict
    is_ordered: bool


class QueryMaker:
    def __init__(self, rng):
        self.rng = rng
        self.binds = {}

    def query(self):
        rng = self.rng
        variables, text = ["x"], self.loop("x", [])
        if rng.random() < 0.2:
            text = f"FOR round IN 1..2 {text}"
        if rng.random() < 0.4:
            text += " " + rng.choice([self.join, self.join, self.walk, self.subquery])()
            variables.append("y")
        if rng.random() < 0.2:
            text += f" LET alias = {self.attribute('x')} FILTER alias {self.comparator()} {self.constant()}"
        ending, is_ordered = rng.choice([self.unsorted, self.by_keys, self.by_keys, self.total, self.grouped])(
            variables
        )
        return Query(f"{text} {ending}", self.binds, is_ordered)

    def loop(self, variable, outer):
        collection = self.rng.choice(["things", "links"])
        conditions = [self.condition(variable, outer) for _ in range(self.rng.choice([0, 1, 1, 1, 2, 2, 3]))]
        filters = "FILTER " + self.rng.choice([" AND ", " FILTER "]).join(conditions) if conditions else ""
        return f"FOR {variable} IN {collection} {filters}"

    def join(self):
        return self.loop("y", ["x"])

    def walk(self):
        direction = self.rng.choice(["OUTBOUND", "INBOUND"])
        step = self.rng.choice([f"1..2 {direction} x", "1 ANY x", f"0..1 {direction} x"])
        return f"FOR y IN {step} links FILTER {self.condition('y', ['x'])}"

    def subquery(self):
        key = self.attribute("z")
        keys = f"({self.loop('z', ['x'])} SORT {key} {self.direction()} LIMIT 3 RETURN {key})"
        return f"LET y = {{_id: 'none', a: {keys}, b: 1}}"

    def unsorted(self, variables):
        return f"RETURN [{', '.join(f'{each}._id, {each}.a' for each in variables)}]", False

    def by_keys(self, variables):
        """Rows that tie are the same, since only their keys are returned."""
        rng = self.rng
        fields = rng.choice([["a"], ["b"], ["c.d"], ["n"], ["a", "b"], ["b", "c.d"], ["a", "n"], ["b", "a"]])
        keys = [f"{rng.choice(['x', *variables])}.{field}" for field in fields]
        usual = self.direction()
        order = ", ".join(f"{key} {usual if rng.random() < 0.8 else self.direction()}" for key in keys)
        late = f"FILTER {self.condition('x', [])}" if rng.random() < 0.2 else ""
        return f"SORT {order} {late} {self.limit()} RETURN [{', '.join(keys)}]", True

    def total(self, variables):
        ids = ", ".join(f"{each}._id" for each in variables)
        late = f"FILTER {self.condition('x', [])}" if self.rng.random() < 0.3 else ""
        return f"SORT {self.attribute('x')} {self.direction()}, {ids} {self.limit()} {late} RETURN [{ids}]", True

    def grouped(self, variables):
        key, other = (self.attribute(self.rng.choice(variables)) for _ in range(2))
        totals = self.rng.choice(["WITH COUNT INTO total", f"AGGREGATE total = MAX({other})"])
        return f"COLLECT key = {key} {totals} {self.limit()} RETURN [key, total]", True

    def limit(self):
        return self.rng.choice(["", "", "LIMIT 1", "LIMIT 5", "LIMIT 2, 3", "LIMIT 4, 100"])

    def condition(self, variable, outer):
        rng = self.rng
        field = self.attribute(variable)

        def operand():
            return self.attribute(rng.choice(outer)) if outer and rng.random() < 0.6 else self.constant()

        def several():
            if outer and rng.random() < 0.5:
                return f"{rng.choice(outer)}.tags"
            return self.written([value(rng) for _ in range(rng.randrange(5))])

        def handle():
            name = rng.choice(["_id", "_from", "_to"])
            if outer:
                return f"{variable}.{name} == {rng.choice(outer)}.{rng.choice(['_id', '_from', '_to'])}"
            ids = [vertex_id(rng) for _ in range(4)]
            return f"{variable}.{name} IN {self.written([*ids, ids[0], 1, 'things/none'])}"

        elements = f"{variable}.{rng.choice(['tags', 'tags[*]', 'items[*].k'])}"
        forms = [
            lambda: f"{field} == {operand()}",
            lambda: f"{operand()} == {field}",
            lambda: f"{field} {self.comparator()} {operand()}",
            lambda: f"{operand()} {self.comparator()} {field}",
            lambda: f"{field} {rng.choice(['>', '>='])} {operand()} AND {field} {rng.choice(['<', '<='])} {operand()}",
            lambda: f"{field} != null",
            lambda: f"{field} {rng.choice(['IN', 'IN', 'NOT IN'])} {several()}",
            lambda: f"{field} IN {rng.randrange(4)}..{rng.randrange(4)}",
            lambda: f"({field} == {operand()} OR {rng.choice([field, self.attribute(variable)])} == {operand()})",
            lambda: f"{operand()} IN {elements}",
            lambda: f"{elements} {rng.choice(['ANY', 'ANY', 'ALL', 'NONE', ''])} == {operand()}",
            lambda: f"{elements} ANY IN {several()}",
            lambda: f"{field} == {self.attribute(variable)}",
            handle,
        ]
        return rng.choice(forms)()

    def attribute(self, variable):
        return f"{variable}.{self.rng.choice(ATTRIBUTES)}"

    def comparator(self):
        return self.rng.choice(["==", "!=", "<", "<=", ">", ">="])

    def direction(self):
        return self.rng.choice(["ASC", "DESC"])

    def constant(self):
        return self.written(value(self.rng))

    def written(self, constant):
        if self.rng.random() < 0.5:
            return json.dumps(constant)
        name = f"v{len(self.binds)}"
        self.binds[name] = constant
        return f"@{name}"


async def answer(db, query, **options):
    cursor = await db.aql.execute(query.text, bind_vars=query.binds, **options)
    rows = [json.dumps(row, sort_keys=True) for row in await cursor.to_list()]
    return (rows if query.is_ordered else sorted(rows)), cursor.statistics


@pytest.mark.parametrize("seed", range(int(os.environ.get("AQLITE_SEEDS", "4"))))
async def test_a_query_has_one_answer(db, seed):
    rng = random.Random(seed)
    async with aqlite.connect(sync=False) as few, aqlite.connect(sync=False) as many:
        for each in (db, few, many):
            await fill(each, seed)
        await add_indexes(few, rng, 0.3)
        await add_indexes(many, rng, 0.8)
        for each in (db, few, many):
            await revise(each, seed)

        seen = Counter()
        for _ in range(QUERIES):
            query = QueryMaker(rng).query()
            expected, plain = await answer(db, query, optimizer_rules=["-all"])
            some_off = [f"-{rule}" for rule in rng.sample(RULES, rng.randrange(1, 4))]
            for database, rules in [(db, []), (few, []), (many, some_off), (many, [])]:
                batch_size = rng.choice([1, 2, 7, 1000])
                found, figures = await answer(database, query, optimizer_rules=rules, batch_size=batch_size)
                assert found == expected, f"seed {seed}, rules {rules}, batches of {batch_size}: {query}"
            seen["rows"] += bool(expected)
            seen["indexed"] += figures["scanned_full"] < plain["scanned_full"]
    # Agreement would prove little if most answers were empty, or no index were used.
    assert min(seen["rows"], seen["indexed"]) > QUERIES / 5, seen
