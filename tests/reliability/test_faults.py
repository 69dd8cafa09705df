"""A failing disk, damaged files and other processes: each gives a clear error, and harms nothing."""

import asyncio
import errno
import shutil
import subprocess
import sys
from contextlib import suppress
from random import Random

import pytest

import aqlite
from tests.support.helpers import raises, rows

COMMITS = 40
CHAIN = 1500


def files(folder):
    """All but RocksDB's notes on what it did, which record a failed opening too."""
    return {path.name: path.read_bytes() for path in folder.iterdir() if not path.name.startswith("LOG")}


def only(folder, pattern):
    (path,) = folder.glob(pattern)
    return path


def overwrite(path, offset, data):
    content = path.read_bytes()
    path.write_bytes(content[:offset] + data + content[offset + len(data) :])


def flip(path, offset):
    overwrite(path, offset, bytes([path.read_bytes()[offset] ^ 0x55]))


async def numbers(folder, **options):
    async with aqlite.connect(folder, sync=False, **options) as db:
        return await rows(db, "FOR t IN things RETURN t.n")


async def assert_refused_untouched(folder, code, message):
    before = files(folder)
    for options in ({}, {"create": False}, {"read_only": True}):
        with raises(code, message):
            await aqlite.connect(folder, **options)
    assert files(folder) == before


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    """A database with a commit in a table and many in its log: as a kill leaves it, and closed."""
    home = tmp_path_factory.mktemp("originals")

    async def build():
        async with aqlite.connect(home / "closed", sync=False) as db:
            await (await db.create_collection("things")).insert({"n": 0})
        async with aqlite.connect(home / "closed", sync=False) as db:
            for n in range(1, COMMITS):
                # The log has blocks of 32 KiB, and one commit fills some.
                await db.collection("things").insert({"n": n, "text": "x" * (100_000 if n == 20 else 1000)})
            shutil.copytree(home / "closed", home / "killed")

    asyncio.run(build())
    return home


@pytest.fixture
def copy_of(originals, tmp_path):
    def copy(name):
        shutil.rmtree(tmp_path / "db", ignore_errors=True)
        return shutil.copytree(originals / name, tmp_path / "db")

    return copy


@pytest.fixture
def anyio_backend():
    """Files are checked in a thread, the same under either loop."""
    return "asyncio"


async def test_damage_amid_the_log_is_refused(copy_of):
    log = only(folder := copy_of("killed"), "*.log")
    intact = log.read_bytes()
    last_but_one = intact.rindex(b"\xa1n%c" % (COMMITS - 2))
    starts = [0, 32768, 7 + int.from_bytes(intact[4:6], "little")]
    headers = [start + place for start in starts for place in range(8)]
    for offset in [*headers, *Random(1).sample(range(last_but_one), 15), last_but_one]:
        flip(log, offset)
        await assert_refused_untouched(folder, 1100, "log has commits after.*AQLITE-SALVAGE")
        log.write_bytes(intact)
    for offset in (0, 4096, 32768, 131072):
        overwrite(log, offset, bytes(4096))
        await assert_refused_untouched(folder, 1100, "log has commits after")
        log.write_bytes(intact)
    assert await numbers(folder) == list(range(COMMITS))


@pytest.mark.parametrize("filler", [b"", bytes(5000), Random(1).randbytes(5000)], ids=["cut", "zeros", "noise"])
async def test_a_torn_tail_opens_with_every_whole_commit(copy_of, filler):
    intact = only(copy_of("killed"), "*.log").read_bytes()
    for n, into in [(1, 0), (19, 500), (20, 70_000), (COMMITS - 1, 900)]:
        folder = copy_of("killed")
        only(folder, "*.log").write_bytes(intact[: intact.index(b"\xa1n%c\xa4text" % n) + into] + filler)
        assert await numbers(folder, read_only=True) == await numbers(folder) == list(range(n))


async def test_salvage_gives_what_came_before_the_damage(copy_of):
    log = only(folder := copy_of("killed"), "*.log")
    flip(log, log.read_bytes().index(b"\xa1n\x0a\xa4text"))
    (folder / "AQLITE-SALVAGE").touch()
    assert await numbers(folder, read_only=True) == await numbers(folder) == list(range(10))
    assert not (folder / "AQLITE-SALVAGE").exists()
    assert await numbers(folder) == list(range(10))


HARMS = {
    "missing": lambda path: path.unlink(),
    "emptied": lambda path: path.write_bytes(b""),
    "halved": lambda path: path.write_bytes(path.read_bytes()[: path.stat().st_size // 2]),
    "shortened": lambda path: path.write_bytes(path.read_bytes()[:-1]),
    "noise": lambda path: path.write_bytes(Random(1).randbytes(path.stat().st_size)),
}


@pytest.mark.parametrize("harm", HARMS)
@pytest.mark.parametrize("pattern", ["AQLITE", "CURRENT", "MANIFEST-*", "*.sst"])
async def test_a_damaged_file_is_refused(copy_of, pattern, harm):
    for state in ("closed", "killed"):
        HARMS[harm](max((folder := copy_of(state)).glob(pattern)))
        await assert_refused_untouched(folder, 1106 if (pattern, harm) == ("AQLITE", "missing") else 1100, None)


@pytest.mark.parametrize("harm", HARMS)
async def test_files_that_hold_no_data_may_be_damaged(copy_of, harm):
    folder = copy_of("closed")
    for pattern in ("OPTIONS-*", "LOG", "LOCK", "IDENTITY", "*.json", "*.log", "AQLITE-SEAL"):
        for path in folder.glob(pattern):
            HARMS[harm](path)
    assert await numbers(folder, read_only=True) == await numbers(folder) == list(range(COMMITS))


async def test_a_missing_log_is_refused(copy_of):
    only(folder := copy_of("killed"), "*.log").unlink()
    await assert_refused_untouched(folder, 1100, "log.*is missing")


async def test_old_data_is_never_taken_for_an_interrupted_creation(copy_of):
    for state, gone in [("closed", "*.log"), ("killed", "*.sst")]:
        folder = copy_of(state)
        (folder / "AQLITE").write_bytes(b"")
        for path in [folder / "CURRENT", *folder.glob(gone)]:
            path.unlink()
        await assert_refused_untouched(folder, 1100, "empty, but the folder holds data")


async def test_a_newer_format_is_refused(copy_of):
    ((folder := copy_of("killed")) / "AQLITE").write_text("aqlite format 999\n")
    await assert_refused_untouched(folder, 1106, "format 999.*upgrade")


async def test_foreign_files_are_left_alone(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    for path, code in [(tmp_path, 1106), (tmp_path / "notes.txt", 1106), (tmp_path / "notes.txt" / "db", 1305)]:
        with raises(code):
            await aqlite.connect(path)
    assert files(tmp_path) == {"notes.txt": b"mine"}


READS = [
    "FOR t IN things RETURN t.n",
    "FOR t IN things FILTER t.n >= 0 SORT t.n RETURN t._key",
    "FOR t IN things SORT t.n DESC RETURN t._key",
    "FOR t IN things FILTER t.n >= 0 COLLECT WITH COUNT INTO n RETURN n",
    "RETURN [LENGTH(things), LENGTH(links)]",
    f"FOR n IN 1..{CHAIN} RETURN DOCUMENT('things', TO_STRING(n)).n",
    f"FOR v, e IN 1..{CHAIN} OUTBOUND 'things/1' links RETURN [v.n, e._key]",
    f"FOR v IN INBOUND SHORTEST_PATH 'things/{CHAIN}' TO 'things/1' links RETURN v._key",
]


@pytest.mark.slow
async def test_a_damaged_block_never_looks_like_a_shorter_result(tmp_path):
    async with aqlite.connect(tmp_path / "intact", sync=False) as db:
        things, links = await db.create_collection("things"), await db.create_collection("links", edge=True)
        await things.add_index(fields=["n"])
        await things.insert_many({"n": n} for n in range(CHAIN))
        await links.insert_many({"_from": f"things/{n}", "_to": f"things/{n + 1}"} for n in range(1, CHAIN))
        answers = {query: await rows(db, query) for query in READS}
    refused, size = set(), only(tmp_path / "intact", "*.sst").stat().st_size
    for number, offset in enumerate(range(0, size, size // 10)):
        folder = shutil.copytree(tmp_path / "intact", tmp_path / str(offset))
        flip(only(folder, "*.sst"), offset)
        with suppress(aqlite.StorageError):
            async with aqlite.connect(folder, sync=False) as db, db.snapshot() as snapshot:
                if number % 2:
                    # A snapshot that a write has passed reads in another way.
                    await db.create_collection("later")
                for query in READS:
                    try:
                        assert await rows(snapshot, query) == answers[query]
                    except aqlite.StorageError as error:
                        assert error.error_code == 1100
                        refused.add(query)
    assert refused >= set(READS) - {READS[4]}


async def fail_while_writing(disk, home):
    for call, error, code in [("write", errno.ENOSPC, 1104), ("write", errno.EIO, 1305), ("sync", errno.EIO, 1305)]:
        folder = home / f"{call}{error}"
        async with aqlite.connect(folder) as db:
            things = await db.create_collection("things")
            await things.insert({"n": 0})
            disk.fail(call, folder / "*", error)
            with raises(code, "write failed" if call == "write" else "may not have reached the disk"):
                await things.insert_many([{"n": 1}, {"n": 2}])
            disk.mend()
            with raises(code, "open it again"):
                await things.insert({"n": 3})
            assert await things.count() == (1 if call == "write" else 3)
        assert await numbers(folder) == ([0] if call == "write" else [0, 1, 2])


def test_a_failed_write_or_sync_stops_writes_until_the_next_opening(on_test_disk):
    on_test_disk(fail_while_writing)


async def fill_the_disk(disk, home):
    for number, pattern in enumerate(["*", "*.sst", "MANIFEST-*", "*.dbtmp", "AQLITE*"]):
        folder = home / str(number)
        disk.fail("write", folder / pattern, errno.ENOSPC)
        if pattern != "*.sst":
            with raises(1104, "No space"):
                await aqlite.connect(folder)
        disk.mend()
        db = await aqlite.connect(folder, sync=False)
        await (await db.create_collection("things")).insert({"n": 0})
        disk.fail("write", folder / pattern, errno.ENOSPC)
        for attempt in (db.close, lambda folder=folder: numbers(folder)):
            try:
                await attempt()
            except aqlite.Error as error:
                assert error.error_code == 1104, error
        assert await numbers(folder, read_only=True) == [0]
        disk.mend()
        assert await numbers(folder) == [0]


@pytest.mark.slow
def test_a_full_disk_harms_no_creation_closing_or_opening_and_can_be_read(on_test_disk):
    on_test_disk(fill_the_disk)


async def lose_the_right_to_write(disk, folder):
    async with aqlite.connect(folder, sync=False) as db:
        await (await db.create_collection("things")).insert({"n": 0})
    # Permissions would not stop root.
    disk.fail("write", folder / "*", errno.EROFS)
    with raises(1224, "Read-only file system"):
        await aqlite.connect(folder)
    assert await numbers(folder, read_only=True) == [0]


def test_a_folder_that_cannot_be_written_can_be_read(on_test_disk):
    on_test_disk(lose_the_right_to_write)


async def tear_a_write(_, folder):
    import resource

    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    async with aqlite.connect(folder, sync=False) as db:
        things = await db.create_collection("things")
        await things.insert({"n": 0})
        resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, limits[1]))
        with raises(1305, "File too large"):
            await things.insert_many({"n": n, "text": "x" * 1000} for n in range(500))
        assert only(folder, "*.log").stat().st_size == 200_000
    resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert await numbers(folder) == [0]


def test_a_write_that_stops_half_way_leaves_nothing(on_test_disk):
    on_test_disk(tear_a_write)


# Each opening flushes the log to a table, replaces the manifest and may start a compaction.
WRITER = """
import asyncio, itertools, sys, aqlite
async def main():
    numbers = itertools.count(int(sys.argv[2]))
    while True:
        async with aqlite.connect(sys.argv[1], sync=False) as db:
            for n in itertools.islice(numbers, 5):
                await db.collection("things").insert({"n": n})
                print(n, flush=True)
                sys.stdin.readline()
asyncio.run(main())
"""


@pytest.fixture
def writer(copy_of):
    """Another process that writes to a database, once at first and once more for each line that it is sent."""
    command = [sys.executable, "-c", WRITER, folder := copy_of("closed"), str(COMMITS)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as process:
        try:
            assert int(process.stdout.readline()) == COMMITS
            yield process, folder
        finally:
            process.kill()


async def test_a_writer_in_another_process_holds_the_lock_until_it_dies(writer, tmp_path):
    process, folder = writer
    (tmp_path / "alias").symlink_to(folder)
    for path in (folder, tmp_path / "alias", f"{folder}/../db/"):
        with raises(1107, "open for writing"):
            await aqlite.connect(path)
    process.kill()
    process.wait()
    assert await numbers(folder) == list(range(COMMITS + 1))


async def test_a_reader_beside_a_running_writer_sees_all_that_was_acknowledged(writer):
    process, folder = writer
    process.stdin.write(b"\n" * 6)
    for _ in range(25):
        process.stdin.write(b"\n" * 6)
        acknowledged = max(int(process.stdout.readline()) for _ in range(6))
        seen = await numbers(folder, read_only=True)
        assert seen == list(range(len(seen))) and acknowledged in seen
