"""KeyboardInterrupt can arrive at any line. The program catches it, and goes on with the same handle."""

import asyncio
import gc
import os
import random
import sys
import traceback

import anyio
import pytest

import aqlite
from tests.reliability.interrupts import shrink
from tests.support.helpers import rows

pytestmark = pytest.mark.slow

PACKAGE = os.path.dirname(aqlite.__file__)
REACHED = "FOR v IN OUTBOUND 'v/hub' e SORT v._key RETURN v._key"


class CtrlC:
    """Once a function in `first` has begun, raises KeyboardInterrupt at a line of aqlite that is not `tried` yet.

    Only functions whose qualified names begin with one of `prefixes` are interrupted.
    """

    def __init__(self, first, prefixes, tried):
        self.place, self._prefixes = None, prefixes
        self._first, self._tried, self._is_armed = first, tried, False

    def __enter__(self):
        sys.settrace(self._on_call)
        return self

    def __exit__(self, kind, *_):
        sys.settrace(None)
        return kind is KeyboardInterrupt

    def _on_call(self, frame, *_):
        code = frame.f_code
        self._is_armed |= code.co_qualname in self._first
        if not self._is_armed or not code.co_qualname.startswith(self._prefixes):
            return None
        # Python ignores an exception in a finalizer.
        is_finalizer = any(each.f_code.co_name == "__del__" for each, _ in traceback.walk_stack(frame))
        return self._on_line if code.co_filename.startswith(PACKAGE) and not is_finalizer else None

    def _on_line(self, frame, event, _):
        place = frame.f_code.co_qualname, frame.f_lineno
        if event == "line" and self.place is None and place not in self._tried:
            self.place = place
            self._tried.add(place)
            raise KeyboardInterrupt
        return self._on_line


class Workload:
    """Each write moves the hub's one edge to a new vertex, so a stale cache or catalog gives a wrong answer."""

    def __init__(self, db):
        self.db, self.chance = db, random.Random(12)
        self.end, self.vertices, self.names = "start", 2, {"e", "v"}
        self.round = 0

    async def set_up(self):
        await (await self.db.create_collection("v")).insert_many([{"_key": "hub"}, {"_key": "start"}])
        edges = await self.db.create_collection("e", edge=True)
        await edges.insert({"_key": "only", "_from": "v/hub", "_to": "v/start"})

    async def query(self):
        query = "INSERT {_key: @key} INTO v UPDATE 'only' WITH {_to: CONCAT('v/', @key)} IN e"
        await self.db.aql.execute(query, bind_vars={"key": self.key})

    async def transaction(self):
        self.tx = await self.db.transaction()
        await self.tx.collection("v").insert({"_key": self.key})
        await self.tx.collection("e").update({"_key": "only", "_to": f"v/{self.key}"})
        await self.tx.create_collection(self.key, edge=True)
        await self.load()
        await self.tx.commit()

    async def load(self):
        """This spills, and numbers new vertices."""
        ends = [f"v/{self.chance.random()}" for _ in range(3)]
        await self.tx.collection(self.key).insert_many([{"_from": end, "_to": end} for end in ends])

    def next_round(self):
        self.round += 1
        self.key, self.tx = f"k{self.round}", None

    async def go_on(self):
        """A transaction that survives the interrupt may still commit."""
        if self.tx is not None:
            try:
                await self.load()
                await self.tx.commit()
            except aqlite.Error as error:
                assert error.error_code in (1457, 1465, 1653), error
            await self.tx.abort()
        db = self.db
        if self.chance.random() < 0.5:
            # Sometimes a writer is the first to meet the interrupted commit, and stores its own catalog.
            await self._change_catalog()
        await db.flush()
        if await db.collection("v").has(self.key):
            self.end, self.vertices = self.key, self.vertices + 1
            if self.tx is not None:
                assert await db.collection(self.key).count() in (3, 6)
                await db.delete_collection(self.key)
        await self._change_catalog()
        await self.compare(db)

    async def compare(self, db):
        assert {each["name"] for each in await db.collections()} == self.names
        assert await db.collection("v").count() == self.vertices
        assert (await db.collection("e").get("only"))["_to"] == f"v/{self.end}"
        assert await rows(db, REACHED) == [self.end]

    async def _change_catalog(self):
        await (self.db.delete_collection if "other" in self.names else self.db.create_collection)("other")
        self.names ^= {"other"}


SCOPES = {
    "query": ({"Storage.commit"}, ("",)),
    # The query covers what these call.
    "transaction": (
        {"Storage.spill"},
        ("TransactionSession.", "Storage.", "Writer.", "Draft.", "Layer.", "RocksStore.", "PostgresStore."),
    ),
}


# An interrupt can fall between making a coroutine and awaiting it.
@pytest.mark.filterwarnings("ignore:coroutine .* was never awaited")
@pytest.mark.parametrize("kind", SCOPES)
def test_an_interrupt_at_each_line_of_a_commit_or_spill(location, kind, monkeypatch):
    shrink(monkeypatch)
    tried = set()

    async def interrupted(work):
        with CtrlC(*SCOPES[kind], tried) as ctrl_c:
            await getattr(work, kind)()
        return ctrl_c.place

    async def main():
        async with aqlite.connect(location, lock_timeout=5) as db:
            work, place = Workload(db), True
            await work.set_up()
            while place:
                work.next_round()
                await work.compare(db)
                place = await interrupted(work)
                try:
                    await work.go_on()
                except BaseException as fault:
                    fault.add_note(f"after an interrupt at {place}")
                    raise
        async with aqlite.connect(location) as db:
            await work.compare(db)
            assert (await aqlite.check(db))["problems"] == []

    # Each store and each kind meets both event loops.
    if location.startswith("postgres") == (kind == "query"):
        anyio.run(main, backend="trio")
    else:
        _run_past_interrupts(main)
    gc.collect()
    assert len(tried) > 100
    assert {"Storage._apply", "Storage._publish"} <= {function for function, _ in tried}


def _run_past_interrupts(main):
    """asyncio stops its loop when any task raises KeyboardInterrupt."""
    with asyncio.Runner() as runner:
        task = runner.get_loop().create_task(main())
        while not task.done():
            try:
                runner.get_loop().run_until_complete(task)
            except KeyboardInterrupt:
                continue
        task.result()
