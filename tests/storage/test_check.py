"""`check` finds each kind of damage in a real database, and a repair makes it answer like an undamaged twin."""

import random
import shutil
import struct
from contextlib import contextmanager

import anyio
import msgpack
import pytest
import rocksdict
from click.testing import CliRunner

import aqlite
from aqlite.storage.tuning import TUNING
from aqlite.tools.cli import main
from tests.support.helpers import raises, rows

CORRUPTED = 1100
QUERIES = [
    "FOR d IN towns RETURN d",
    "FOR d IN roads RETURN d",
    "RETURN [LENGTH(towns), LENGTH(roads)]",
    "FOR t IN ['0', '1', '5'] FOR v, e IN ANY CONCAT('towns/t', t) roads SORT t, e._key RETURN [v._key, e]",
    """FOR t IN 1..9 FOR p IN OUTBOUND K_SHORTEST_PATHS 'towns/t0' TO CONCAT('towns/t', t) roads
       OPTIONS {weightAttribute: 'km'} LIMIT 20 RETURN p.weight""",
    "FOR c IN 0..30 FOR d IN towns FILTER d.code == c RETURN d._key",
    "FOR d IN towns FILTER 'x1' IN d.tags[*] SORT d._key RETURN d._key",
]


class Raw:
    """A database's records, as docs/storage-format.md describes them."""

    def __init__(self, store):
        self.store = store
        catalog = {each["name"]: each for each in self.get(b"\0catalog")["collections"]}
        self.towns, self.roads = (self.space(catalog[name]) for name in ("towns", "roads"))
        self.codes, self.tags = map(self.space, catalog["towns"]["indexes"])
        # Of the hub, which has sealed pages, and of a vertex that has a single page.
        self.hub, self.page = (self.roads + b"\3" + store[b"\1towns/" + key] for key in (b"t0", b"t1"))

    @staticmethod
    def space(entry):
        return b"\3" + entry["space"].to_bytes(6)

    def get(self, key):
        return msgpack.unpackb(self.store[key])

    def amend(self, key, **fields):
        self.store[key] = msgpack.packb(self.get(key) | fields)

    def under(self, prefix):
        return [key for key, _ in self.store.items() if key.startswith(prefix)]

    def put(self, key, value):
        self.store[key] = value

    def delete(self, *keys):
        for key in keys:
            del self.store[key]

    def move(self, key, new_key):
        self.store[new_key] = self.store[key]
        self.delete(key)

    def patch(self, key, at, content):
        value = self.store[key]
        self.store[key] = value[:at] + content + value[at + len(content) :]

    def town(self, key):
        return self.towns + b"\1\xff" + key

    def uncarry(self):
        catalog = self.get(b"\0catalog")
        for each in catalog["collections"]:
            each["carried"] = []
        self.put(b"\0catalog", msgpack.packb(catalog))


@contextmanager
def raw(path):
    options = rocksdict.Options(raw_mode=True)
    store = rocksdict.Rdict(str(path), options, column_families={"default": options})
    try:
        yield Raw(store)
    finally:
        store.close()


async def answers(db):
    return [await rows(db, query) for query in QUERIES]


def kinds(problems):
    return {each["kind"] for each in problems}


@pytest.fixture(scope="module")
def twin(tmp_path_factory):
    """The path of a sound database, and its answers."""
    path = tmp_path_factory.mktemp("check") / "db"

    async def build():
        async with aqlite.connect(path, sync=False) as db:
            towns, roads = await db.create_collection("towns"), await db.create_collection("roads", edge=True)
            await towns.add_index(fields=["code"], unique=True, name="codes")
            await towns.add_index(fields=["tags[*]"], name="tags")
            await towns.insert_many([{"_key": f"t{n}", "code": n, "tags": [f"x{n % 3}", "y"]} for n in range(10)])
            await roads.insert({"_key": "bare", "_from": "towns/t5", "_to": "towns/t5"})
            ends = [(0, 1 + n % 9) for n in range(300)] + [(n, (n + step) % 10) for n in range(10) for step in (1, 3)]
            await roads.insert_many(
                [{"_from": f"towns/t{a}", "_to": f"towns/t{b}", "km": 1 + n % 17} for n, (a, b) in enumerate(ends)]
            )
            await roads.insert({"_key": "ferry", "_from": "towns/t1", "_to": "towns/t5", "km": 0.5})
            return await answers(db)

    return path, anyio.run(build)


@pytest.fixture
def path(twin, tmp_path):
    return shutil.copytree(twin[0], tmp_path / "db")


def word(number):
    return struct.pack("<q", number)


MENDABLE = {
    "missing page": ("edge_index", lambda r: r.delete(r.page)),
    "missing incoming pages": ("edge_index", lambda r: r.delete(*r.under(r.roads + b"\4"))),
    "missing row": ("edge_index", lambda r: r.put(r.page, r.store[r.page][:-24])),
    "surplus row": ("edge_index", lambda r: r.put(r.page, r.store[r.page] + word(1) + word(9999) + word(0))),
    "repeated row": ("edge_index", lambda r: r.put(r.page, r.store[r.page] + r.store[r.page][-24:])),
    "wrong neighbour": ("edge_index", lambda r: r.patch(r.page, 16, word(9))),
    "wrong weight": ("edge_index", lambda r: r.patch(r.page, 32, struct.pack("<d", 0.25))),
    "cut page": ("edge_index", lambda r: r.put(r.page, r.store[r.page][:-3])),
    "no floor": ("edge_index", lambda r: r.patch(r.hub, 8, word(0))),
    "low bound": ("edge_index", lambda r: r.move(r.under(r.hub)[1], r.hub + (5).to_bytes(6))),
    "missing head": ("edge_index", lambda r: r.delete(r.hub)),
    "missing sealed page": ("edge_index", lambda r: r.delete(r.under(r.hub)[1])),
    "weight not carried": ("edge_index", Raw.uncarry),
    "missing edge number": ("edge_number", lambda r: r.delete(r.under(r.roads + b"\2")[0])),
    "wrong edge number": ("edge_number", lambda r: r.put(r.under(r.roads + b"\2")[0], b"ferry")),
    "edge with another's number": ("edge_number", lambda r: r.amend(r.roads + b"\1\0017", _id=8)),
    "vertex with an edge's number": ("edge_number", lambda r: r.amend(r.town(b"t1"), _id=8)),
    "missing vertex number": ("vertex_number", lambda r: r.delete(b"\1towns/t1")),
    "missing vertex id": ("vertex_number", lambda r: r.delete(b"\2" + r.store[b"\1towns/t1"])),
    "no vertex numbers": ("vertex_number", lambda r: r.delete(*r.under(b"\1"), *r.under(b"\2"))),
    "shared vertex number": ("vertex_number", lambda r: r.put(b"\1towns/t1", r.store[b"\1towns/t2"])),
    "huge vertex number": ("vertex_number", lambda r: r.put(b"\1towns/t1", b"\x7f\0\0\0")),
    "garbled vertex id": ("vertex_number", lambda r: r.put(b"\2" + r.store[b"\1towns/t1"], b"\xff")),
    "few vertices": ("counters", lambda r: r.amend(b"\0counters", vertices=2)),
    "few spaces": ("counters", lambda r: r.amend(b"\0counters", spaces=1, published=1)),
    "unpublished spaces": ("counters", lambda r: r.amend(b"\0counters", published=0)),
    "early clock": ("counters", lambda r: r.amend(b"\0counters", tick=1)),
    "no counters": ("counters", lambda r: r.delete(b"\0counters")),
    "missing unique entry": ("index", lambda r: r.delete(r.under(r.codes)[3])),
    "wrong unique entry": ("index", lambda r: r.put(r.under(r.codes)[3], b"t8")),
    "missing entries": ("index", lambda r: r.delete(*r.under(r.tags))),
    "surplus entry": ("index", lambda r: r.put(r.under(r.tags)[0] + b"0", b"t00")),
    "wrong count": ("summary", lambda r: r.amend(r.towns + b"\0", count=11)),
    "low last key": ("summary", lambda r: r.amend(r.roads + b"\0", last_key="7")),
    "few named edges": ("summary", lambda r: r.amend(r.roads + b"\0", named_edges=1)),
    "garbled summary": ("summary", lambda r: r.put(r.roads + b"\0", b"\xc1")),
}


@pytest.mark.parametrize("name", MENDABLE)
def test_damage_is_found_and_mended(name, path, twin):
    kind, damage = MENDABLE[name]
    with raw(path) as records:
        damage(records)

    async def scenario():
        async with aqlite.connect(path, sync=False) as db:
            before = await aqlite.check(db)
            assert not before["ok"]
            assert kind in kinds(before["problems"])
            # These fill the caches with what is wrong, and may fail only with aqlite's own error.
            for query in QUERIES:
                try:
                    await rows(db, query)
                except aqlite.StorageError:
                    continue
            after = await aqlite.check(db, repair=True)
            assert (after["ok"], after["problems"], after["found"]) == (True, [], before["problems"])
            assert await answers(db) == twin[1]
            assert (await db.collection("roads").insert({"_from": "towns/t1", "_to": "towns/new"}))["_key"] == "321"
            await db.collection("roads").insert({"_key": "lane", "_from": "towns/t2", "_to": "towns/t1"})
            assert (await aqlite.check(db))["problems"] == []

    anyio.run(scenario, backend=("asyncio", "trio")[list(MENDABLE).index(name) % 2])


async def test_churn_leaves_no_damage_and_dangling_edges_are_none(db):
    rng = random.Random(5)
    towns, roads = await db.create_collection("towns"), await db.create_collection("roads", edge=True)
    await towns.insert_many([{"_key": "a"}, {"_key": "b"}])
    await roads.add_index(fields=["note"], sparse=True)
    edges = {}
    for turn in range(8):
        batch = {
            rng.choice(["", "k"]) + str(rng.randrange(1, 900)): {
                "_from": f"towns/{rng.choice('aaab')}",
                "_to": f"towns/{rng.choice('abbz')}",
                f"w{rng.randrange(turn + 1)}": rng.choice([1, 2.5, True, 2**63]),
                "note": rng.choice([None, "n" * 700]),
            }
            for _ in range(200)
        }
        await roads.insert_many([{"_key": key} | edge for key, edge in batch.items()], overwrite_mode="replace")
        edges |= batch
        await roads.delete_many([key for key in rng.sample(sorted(edges), 60) if edges.pop(key)])
    report = await aqlite.check(db)
    dangling = {f"roads/{key}" for key, edge in edges.items() if edge["_to"] == "towns/z"}
    assert (report["ok"], report["problems"], report["document_count"]) == (True, [], len(edges) + 2)
    assert report["dangling_edge_count"] == len(dangling) > len(report["dangling_edges"]) == 100
    assert all(each["edge"] in dangling and each["missing"] == ["towns/z"] for each in report["dangling_edges"])


async def test_check_sees_one_state_while_others_write(path):
    async with aqlite.connect(path, sync=False) as db, anyio.create_task_group() as tasks:

        async def write():
            while True:
                await db.collection("roads").insert({"_from": "towns/t0", "_to": "towns/t1", "km": 1})

        tasks.start_soon(write)
        reports = [await aqlite.check(db) for _ in range(5)]
        tasks.cancel_scope.cancel()
    assert [each["problems"] for each in reports] == [[]] * 5
    assert reports[0]["document_count"] < reports[-1]["document_count"]


@pytest.mark.parametrize(
    "garbage", [b"", b"\xc1", b"\x07", b"\x80", msgpack.packb({"_key": "t0", "_id": None, "_rev": ""})]
)
async def test_a_record_that_is_no_document_is_reported_and_kept(path, garbage):
    with raw(path) as records:
        records.put(records.town(b"t9"), garbage)
    async with aqlite.connect(path, sync=False) as db:
        with raises(CORRUPTED):
            await rows(db, "FOR d IN towns RETURN d")
        report = await aqlite.check(db, repair=True)
    assert not report["ok"]
    assert kinds(report["found"]) == {"document", "index"}
    assert [(each["kind"], "'t9'" in each["message"]) for each in report["problems"]] == [("document", True)]
    with raw(path) as records:
        assert records.store[records.town(b"t9")] == garbage


async def test_duplicates_under_a_unique_index_are_reported_and_kept(path):
    with raw(path) as records:
        records.amend(records.town(b"t2"), code=1)
    async with aqlite.connect(path, sync=False) as db:
        report = await aqlite.check(db, repair=True)
        assert [each["message"] for each in report["problems"]] == [
            "the index 'codes' is unique, but 't2' has the same values as 't1'"
        ]
        assert await rows(db, "FOR d IN towns LIMIT 3 RETURN d.code") == [0, 1, 1]


async def test_documents_that_the_catalog_lost_are_reported_and_kept(path):
    with raw(path) as records:
        records.amend(b"\0catalog", collections=[])
    async with aqlite.connect(path, sync=False) as db:
        report = await aqlite.check(db, repair=True)
    assert [each["kind"] for each in report["problems"]] == ["lost_collection"] * 2


@pytest.mark.parametrize("key", [b"\0catalog", b"\0counters"])
async def test_a_garbled_catalog_or_counters_give_a_clear_error(path, key):
    with raw(path) as records:
        records.put(key, b"\x81\xa1x\x01")
    with raises(CORRUPTED, "damaged"):
        async with aqlite.connect(path) as db:
            await db.collection("towns").insert({})


async def test_wide_damage_is_counted_in_a_bounded_list(path):
    with raw(path) as records:
        records.delete(*records.under(records.roads + b"\3"))
        records.amend(records.towns + b"\0", count=0)
    async with aqlite.connect(path, read_only=True) as db:
        report = await aqlite.check(db)
    assert report["problem_count"] == 322 + 1
    assert len(report["problems"]) <= 100
    assert kinds(report["problems"]) == {"edge_index", "summary"}


async def test_checking_goes_on_behind_an_unreadable_block(path):
    rng = random.Random(1)
    # With so few files, RocksDB starts no compaction, which would meet the block and stop all writes.
    with raw(path) as records:
        records.amend(records.towns + b"\0", count=0)
        records.store.compact_range(None, None)
    async with aqlite.connect(path, sync=False) as db:
        notes = await db.create_collection("notes")
        await notes.insert_many([{"text": rng.randbytes(100).hex()} for _ in range(2000)])
    table = max(path.glob("*.sst"), key=lambda each: each.stat().st_size)
    with table.open("r+b") as file:
        file.seek(table.stat().st_size // 2)
        file.write(bytes(8))
    async with aqlite.connect(path, read_only=True) as db:
        report = await aqlite.check(db)
    assert [(each["kind"], each["collection"]) for each in report["problems"]] == [
        ("unreadable", "notes"),
        ("summary", "towns"),
    ]
    assert 2332 - 20 < report["document_count"] < 2332
    async with aqlite.connect(path, sync=False) as db:
        assert kinds((await aqlite.check(db, repair=True))["problems"]) == {"unreadable"}
        assert await db.collection("notes").count() == 2000


async def test_a_repair_that_is_cancelled_after_it_spilled_changes_nothing(path, twin, monkeypatch):
    with raw(path) as records:
        records.delete(records.page)
    async with aqlite.connect(path, sync=False) as db:
        before = await aqlite.check(db)
        spill = aqlite.storage.write.writer.Writer.spill

        async def spill_and_cancel(writer):
            await spill(writer)
            scope.cancel()
            await anyio.lowlevel.checkpoint()

        monkeypatch.setattr(TUNING, "spill_bytes", 1000)
        with monkeypatch.context() as patch, anyio.CancelScope() as scope:
            patch.setattr("aqlite.storage.write.writer.Writer.spill", spill_and_cancel)
            await aqlite.check(db, repair=True)
        assert scope.cancelled_caught
        assert await aqlite.check(db) == before
        assert (await aqlite.check(db, repair=True))["ok"]
        assert await answers(db) == twin[1]


async def test_bad_calls_are_refused(path):
    async with aqlite.connect(path, read_only=True) as db:
        with raises(1004):
            await aqlite.check(db, repair=True)
        with raises(10, "repair"):
            await aqlite.check(db, repair="no")
    with raises(30):
        await aqlite.check(db)
    with raises(10, "connect"):
        await aqlite.check(str(path))


def command(*arguments):
    result = CliRunner().invoke(main, ["check", *map(str, arguments)])
    return result.exit_code, result.output


def test_command_reports_by_its_exit_status(path):
    assert command(path) == (0, f"{path} is sound. Documents checked: 332.\n")
    with raw(path) as records:
        records.delete(records.town(b"t9"))
    status, output = command(path)
    assert (status, "towns: the count is 10, but there are 9 documents" in output) == (1, True)
    status, output = command(path, "--repair")
    assert (status, "is repaired" in output) == (0, True)
    status, output = command(path)
    assert (status, "roads/9: missing towns/t9" in output) == (0, True)


async def test_command_runs_beside_a_writer_unless_it_repairs(path):
    async with aqlite.connect(path):
        assert (await anyio.to_thread.run_sync(command, path))[0] == 0
        assert "[1107]" in (await anyio.to_thread.run_sync(command, path, "--repair"))[1]


@pytest.mark.parametrize("options", [[], ["--repair"]])
def test_command_creates_no_database(tmp_path, options):
    assert command(tmp_path / "absent", *options)[0] == 1
    assert list(tmp_path.iterdir()) == []
