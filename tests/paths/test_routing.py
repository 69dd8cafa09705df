"""With a routing index, searches agree with the oracle on random multigraphs that change under them.

For a longer run: make test ARGS='tests/paths/test_routing.py --hypothesis-profile thorough --timeout 0'
"""

import json
import math
from copy import deepcopy
from itertools import cycle
from random import Random

import anyio
import hypothesis
import pytest
from hypothesis import given, note
from hypothesis import strategies as st

import aqlite
from aqlite.engine.paths.routing import state
from aqlite.storage.tuning import TUNING
from tests.paths.graphs import build, edge, grid
from tests.paths.mirror import WEIGHTS, Mirror
from tests.paths.oracle import Weighing, cheapest, collection_of
from tests.paths.random_queries import DIRECTIONS, Asker, Question
from tests.paths.test_oracle import Reading
from tests.support.helpers import rows

FIELDS = ([], ["length"], ["cost.hours"])
# How to connect, and the seconds for which a search may catch up. The tight cache holds the indexes and little else.
MODES = {
    "at once": ({}, math.inf),
    "in steps": ({}, 0),
    "tight cache": ({"edge_cache_bytes": 16_000}, math.inf),
    "tiny cache": ({"edge_cache_bytes": 400}, math.inf),
}
ROUNDS = 3
# A smaller seed is no simpler a case.
NO_SHRINKING = [hypothesis.Phase.explicit, hypothesis.Phase.generate]
ROAD_KINDS = "abcddddd"


def set_pace(patch, seconds):
    """No clock decides how far a search gets: it does all that is needed, or one small step.

    Only every other search may work on its filter's own metric, so that searches also run without one.
    """
    turns = cycle([seconds, None])
    patch.setattr(state.RoutingState, "allowance", lambda _, key: seconds if key[2] is None else next(turns))
    if not seconds:
        patch.setattr(state, "_BUDGET", 200)
        patch.setattr(state, "_VERTICES_AT_ONCE", 3)


class RoadMirror(Mirror):
    """Most writes go to `roads`, and many leave the same vertices joined, which the index takes without a new shape."""

    async def populate(self):
        await super().populate()
        await self._insert_edges("roads", len(self.ids))
        for fields in FIELDS:
            await self.db.collection("roads").add_index("routing", fields=fields)

    async def change(self):
        rng = self.rng
        roads = [each for each in self.graph.edges if collection_of(each) == "roads"]
        (kind,) = rng.choices(["weight", "close", "delete", "insert", "move", "truncate", "any"], [9, 5, 5, 5, 3, 1, 7])
        if kind == "any":
            await super().change()
        elif kind == "insert" or not roads:
            await self._insert_edges("roads", rng.randint(1, 2))
        elif kind == "truncate":
            await self._truncate("roads")
            await self._insert_edges("roads", rng.choice([1, len(self.ids)]))
        elif kind == "delete":
            await self._delete(rng.choice(roads))
        elif kind == "close":
            road = rng.choice(roads)
            await self._write("update", road, {"open": not self.graph.edges[road]["open"]})
        elif kind == "move":
            await self._write("replace", rng.choice(roads), self._edge())
        else:
            weights = {"length": rng.choice(WEIGHTS), "cost": {"hours": rng.choice(WEIGHTS)}}
            await self._write("update", rng.choice(roads), weights)


class RoadAsker(Asker):
    def __init__(self, mirror):
        super().__init__(mirror, use_cache=True)
        self.ids = mirror.ids
        self.over, self.directions = "roads", {"roads": self.direction}

    def distances(self):
        """A table, with the search in a subquery or directly in the loops."""
        starts, targets = self.rng.sample(self.ids, 2), self.rng.sample(self.ids, 3)
        table = [
            [self._path_weight(path) for path in cheapest(self.graph.paths(a, b, self.directions), self._path_weight)]
            for a in starts
            for b in targets
        ]
        loops = f"FOR a IN {starts} FOR b IN {targets}"
        ends = f"a TO b roads OPTIONS {json.dumps(self.options)}"
        if self.rng.random() < 0.7:
            most = self.rng.choice([None, None, 2])
            bound = "" if most is None else f"FILTER p.weight <= {most}"
            text = f"{loops} RETURN (FOR p IN {self.direction} K_SHORTEST_PATHS {ends} {bound} LIMIT 1 RETURN p.weight)"
            expected = [[weight for weight in cell[:1] if most is None or weight <= most] for cell in table]
        else:
            last = f"FOR v, e IN {self.direction} SHORTEST_PATH {ends} FILTER e == null"
            text = f"{loops} {last} RETURN [a, b]"
            pairs = [[a, b] for a in starts for b in targets]
            expected = [pair for pair, cell in zip(pairs, table, strict=True) if cell]

        def check(found):
            assert found == expected

        return Question(text, check)


KINDS = [RoadAsker.shortest_path, RoadAsker.k_shortest_paths, RoadAsker.distances]


class Trial:
    """Asks `db` questions, while each change goes through one of `writers`."""

    def __init__(self, db, writers, mode, rng):
        self.db, self.writers, self.mode, self.rng = db, writers, mode, rng
        self.mirror = RoadMirror(db, rng, rng.randint(3, 7))
        self.searches = 0

    async def run(self):
        await self.mirror.populate()
        for _ in range(ROUNDS):
            for scene in self.rng.sample([self.under_cursors, self.in_a_snapshot, self.in_a_transaction], 3):
                await scene()
                await self.ask_each_kind(self.db, is_current=True)
        if self.mode == "in steps":
            await self.ask_until_the_index_answers()
        # A tiny cache has room only for the index of an empty collection.
        assert self.searches or self.mode == "tiny cache"

    async def under_cursors(self):
        older = [await self.begin(self.db, kind(RoadAsker(self.mirror))) for kind in self.rng.sample(KINDS, 2)]
        await older[0].advance(self.rng.randint(0, 2))
        for reading in older:
            await self.change(self.rng.choice(self.writers))
            await self.ask_each_kind(self.db, is_current=True)
            await self.finish(reading)

    async def in_a_snapshot(self):
        async with self.db.snapshot() as snapshot:
            questions = [kind(RoadAsker(self.mirror)) for kind in KINDS]
            for question in questions:
                await self.finish(await self.begin(snapshot, question))
                await self.change(self.rng.choice(self.writers))
                if self.rng.random() < 0.5:
                    await self.ask_each_kind(self.db, is_current=True)
                await self.finish(await self.begin(snapshot, question))

    async def in_a_transaction(self):
        before = deepcopy(self.mirror.graph)
        outside = [kind(RoadAsker(self.mirror)) for kind in KINDS]
        transaction = await self.rng.choice(self.writers).transaction()
        older = await self.begin(transaction, self.rng.choice(outside))
        await older.advance(self.rng.randint(0, 1))
        await self.change(transaction)
        await self.finish(older)
        await self.ask_each_kind(transaction)
        await self.finish(await self.begin(self.db, self.rng.choice(outside)))
        if self.rng.random() < 0.5:
            await transaction.commit()
        else:
            note("abort")
            await transaction.abort()
            self.mirror.graph = before

    async def ask_until_the_index_answers(self):
        """Every state on the way there gives the right answer."""
        await self.change(self.db)
        for vertex in self.mirror.ids:
            await self.mirror._put_vertex(vertex)
        await self.mirror._insert_edges("roads", len(self.mirror.ids))
        asker = RoadAsker(self.mirror)
        while asker.start == asker.target or not asker._paths():
            asker = RoadAsker(self.mirror)
        question = asker.shortest_path()
        for _ in range(100):
            if await self.finish(await self.begin(self.db, question)):
                return
        pytest.fail("the index did not catch up")

    async def change(self, writer):
        self.mirror.db = writer
        for _ in range(self.rng.randint(1, 2)):
            await self.mirror.change()

    async def ask_each_kind(self, session, is_current=False):
        for kind in KINDS:
            asker = RoadAsker(self.mirror)
            searches = await self.finish(await self.begin(session, kind(asker)))
            if is_current and self.mode == "at once" and kind is RoadAsker.shortest_path:
                assert searches == 1 or not asker._paths()

    async def begin(self, session, question):
        note(f"begin {question.text}")
        return Reading(question, await session.aql.execute(question.text, batch_size=self.rng.choice([1, 1, 2, 1000])))

    async def finish(self, reading):
        await reading.finish()
        stats = self.db.edge_cache_stats()
        assert stats["bytes"] <= stats["limit_bytes"]
        searches = reading.cursor.statistics["routing_searches"]
        self.searches += searches
        return searches


each_mode = pytest.mark.parametrize(
    ("mode", "anyio_backend"), [(mode, ("asyncio", "trio")[place % 2]) for place, mode in enumerate(MODES)]
)


@each_mode
@hypothesis.settings(max_examples=hypothesis.settings().max_examples // 5, phases=NO_SHRINKING)
@given(seed=st.integers())
async def test_answers_match_enumeration(mode, seed):
    settings, seconds = MODES[mode]
    with pytest.MonkeyPatch.context() as patch:
        set_pace(patch, seconds)
        async with aqlite.connect(sync=False, **settings) as db:
            await Trial(db, [db], mode, Random(f"{mode} {seed}")).run()


@pytest.mark.slow
@each_mode
@hypothesis.settings(max_examples=hypothesis.settings().max_examples // 15, phases=NO_SHRINKING)
@given(seed=st.integers())
async def test_answers_match_enumeration_on_postgres_with_a_second_writer(postgres, mode, seed):
    settings, seconds = MODES[mode]
    with pytest.MonkeyPatch.context() as patch, postgres.database() as url:
        set_pace(patch, seconds)
        async with aqlite.connect(url, sync=False, **settings) as db, aqlite.connect(url, sync=False) as other:
            await Trial(db, [db, other], mode, Random(f"postgres {mode} {seed}")).run()


def distances_from(start, edges, direction):
    """Bellman and Ford's method, for graphs that have too many paths to list."""
    steps = [(each["_from"], each["_to"], Weighing("w").of_edge(each)) for each in edges]
    steps = steps * (direction != "INBOUND") + [(b, a, w) for a, b, w in steps] * (direction != "OUTBOUND")
    best, is_settled = {start: 0}, False
    while not is_settled:
        is_settled = True
        for a, b, weight in steps:
            if a in best and best[a] + weight < best.get(b, math.inf):
                best[b], is_settled = best[a] + weight, False
    return best


async def check_route(session, rng, side, direction):
    """Compare a route, and the next best ones, with the edges that the session sees. Gives the index's searches."""
    start, target = (f"v/{rng.randrange(side)}-{rng.randrange(side)}" for _ in range(2))
    closed = rng.choice([None, None, "a", "a", "b", "c"])
    edges = [each for each in await rows(session, "FOR x IN e RETURN x") if not closed or each.get("kind") != closed]
    tail = f"FILTER p.edges[*].kind NONE == '{closed}' LIMIT 4" if closed else "LIMIT 4"
    best = distances_from(start, edges, direction).get(target)
    head = f"FOR p IN {direction} K_SHORTEST_PATHS '{start}' TO '{target}' e OPTIONS {{weightAttribute: 'w'"
    cursor = await session.aql.execute(f"{head}}} {tail} RETURN p")
    paths = await cursor.to_list()
    weights = [path["weight"] for path in paths]
    assert weights[:1] == ([] if best is None else [best])
    assert weights == await rows(session, f"{head}, useCache: false}} {tail} RETURN p.weight")
    for path in paths:
        ids = [vertex["_id"] for vertex in path["vertices"]]
        assert (ids[0], ids[-1], len(set(ids))) == (start, target, len(ids))
        assert sum(map(Weighing("w").of_edge, path["edges"])) == path["weight"]
        for a, b, each in zip(ids, ids[1:], path["edges"], strict=False):
            ways = {"OUTBOUND": [(a, b)], "INBOUND": [(b, a)], "ANY": [(a, b), (b, a)]}[direction]
            assert (each["_from"], each["_to"]) in ways
            assert each in edges
    return cursor.statistics["routing_searches"]


async def change_grid(session, rng, side):
    keys = await rows(session, "FOR x IN e RETURN x._key")
    (kind,) = rng.choices(["w", "kind", "delete", "insert"], [5, 4, 3, 1])
    if kind in ("w", "kind"):
        values = WEIGHTS if kind == "w" else ROAD_KINDS
        await session.collection("e").update_many(
            [{"_key": key, kind: rng.choice(values)} for key in rng.sample(keys, 9)]
        )
    elif kind == "delete":
        await session.collection("e").delete(rng.choice(keys))
    else:
        ends = (f"{rng.randrange(side)}-{rng.randrange(side)}" for _ in range(2))
        await session.collection("e").insert(edge(*ends, {"w": rng.choice(WEIGHTS)}))


async def build_grid(db, rng, side):
    await build(db, [(a, b, {"w": rng.choice(WEIGHTS), "kind": rng.choice(ROAD_KINDS)}) for a, b in grid(side)])
    await db.collection("e").add_index("routing", fields=["w"])


async def test_deep_hierarchy_follows_changes(db, monkeypatch, anyio_backend):
    set_pace(monkeypatch, math.inf)
    rng, side = Random(anyio_backend), 8
    await build_grid(db, rng, side)
    for _ in range(20):
        await change_grid(db, rng, side)
        for direction in rng.sample(DIRECTIONS, 2):
            assert await check_route(db, rng, side, direction) == 1


@pytest.mark.parametrize("anyio_backend", ["asyncio"])
async def test_tasks_catch_up_while_others_commit_and_abort(db, monkeypatch):
    set_pace(monkeypatch, math.inf)
    monkeypatch.setattr(TUNING, "turn_seconds", 0)
    monkeypatch.setattr(state, "_BUDGET", 300)
    monkeypatch.setattr(state, "_VERTICES_AT_ONCE", 3)
    side = 5
    await build_grid(db, Random(1), side)

    async def read(rng):
        for _ in range(10):
            async with db.snapshot() as snapshot:
                await check_route(snapshot, rng, side, rng.choice(DIRECTIONS))

    async def write(rng):
        search = "FOR x IN OUTBOUND SHORTEST_PATH 'v/0-0' TO 'v/4-4' e OPTIONS {weightAttribute: 'w'} RETURN 1"
        for _ in range(8):
            await change_grid(db, rng, side)
            transaction = await db.transaction()
            # This search begins to catch up before its transaction writes, and must not pass those writes on.
            async with anyio.create_task_group() as tasks:
                tasks.start_soon(rows, transaction, search)
                tasks.start_soon(rows, transaction, "FOR x IN e UPDATE x WITH {w: 100} IN e")
            await transaction.abort()

    async with anyio.create_task_group() as tasks:
        for seed, task in enumerate([read, read, write]):
            tasks.start_soon(task, Random(seed))
    for direction in DIRECTIONS:
        assert await check_route(db, Random(direction), side, direction) == 1


async def test_commit_while_the_index_reads_the_same_edges_is_not_lost(db, monkeypatch):
    set_pace(monkeypatch, math.inf)
    await build(db, [("a", "b", {"_key": "ab", "w": 1})])
    await db.collection("e").add_index("routing", fields=["w"])
    await db.collection("e").update({"_key": "ab", "w": 2})
    query = "FOR p IN OUTBOUND K_SHORTEST_PATHS 'v/a' TO 'v/b' e OPTIONS {weightAttribute: 'w'} RETURN p.weight"
    read_lists = state.read_lists

    async def read_and_commit(*arguments, **options):
        lists = await read_lists(*arguments, **options)
        await db.collection("e").update({"_key": "ab", "w": 3})
        return lists

    with monkeypatch.context() as patch:
        patch.setattr(state, "read_lists", read_and_commit)
        assert await rows(db, query) == [2]
    cursor = await db.aql.execute(query)
    assert (await cursor.to_list(), cursor.statistics["routing_searches"]) == ([3], 1)


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize("kind", ["SHORTEST_PATH", "K_SHORTEST_PATHS"])
@pytest.mark.parametrize("anyio_backend", ["asyncio"])
async def test_negative_weight_fails_only_the_searches_that_meet_it(db, monkeypatch, kind, direction):
    set_pace(monkeypatch, math.inf)
    await build(db, [("a", "b", {"_key": "near", "w": -1}), ("b", "c", {"w": 2}), ("x", "y", {"_key": "far", "w": 1})])
    await db.collection("e").add_index("routing", fields=["w"])
    ends = "'v/c' TO 'v/a'" if direction == "INBOUND" else "'v/a' TO 'v/c'"
    head = f"FOR x IN {direction} {kind} {ends} e OPTIONS {{weightAttribute: 'w'"

    async def outcome(options=""):
        try:
            cursor = await db.aql.execute(f"{head}{options}}} RETURN x")
            return await cursor.to_list(), cursor.statistics["routing_searches"]
        except aqlite.Error as error:
            return str(error), 0

    for near, far, searches in [(-1, 1, 0), (1, 1, 1), (1, -1, 0), (0, 0, 1), (-0.5, 0, 0)]:
        await db.collection("e").update_many([{"_key": "near", "w": near}, {"_key": "far", "w": far}])
        expected, _ = await outcome(", useCache: false")
        assert ("negative" in expected) == (near < 0)
        assert await outcome() == (expected, searches)
