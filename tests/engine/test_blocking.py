"""`connect_sync`: the same calls without `await`."""

import inspect
import io
import pickle
import runpy
import signal
import sqlite3
import subprocess
import sys
import textwrap
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest

import aqlite

ROOT = Path(__file__).parents[2]
ENDLESS = "FOR a IN 1..100000 FOR b IN 1..100000 FILTER a + b < 0 RETURN a"


@pytest.fixture
def db(db_location):
    with aqlite.connect_sync(db_location, sync=False, lock_timeout=20) as database:
        database.create_collection("c")
        yield database


def error_of(call, *arguments):
    with pytest.raises(aqlite.Error) as caught:
        call(*arguments)
    return caught.value.error_code


def started(program, *arguments):
    source = "import aqlite, asyncio, os, sys, threading, time\n" + textwrap.dedent(program)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-c", source, *arguments], **pipes)


def output(program, *arguments):
    with started(program, *arguments) as process:
        try:
            printed, errors = process.communicate(timeout=60)
        finally:
            process.kill()
    assert (process.returncode, errors) == (0, "")
    return printed.splitlines()


def test_a_script_on_each_store(location):
    before = set(threading.enumerate())
    with aqlite.connect_sync(location) as db:
        graph = db.create_graph("g", edge_definitions=[{"collection": "e", "from": ["v"], "to": ["v"]}])
        with db.snapshot() as earlier:
            with db.transaction() as tx:
                tx.collection("v").insert_many({"_key": key} for key in "ab")
            assert earlier.collection("v").count() == 0
        with pytest.raises(ZeroDivisionError), db.transaction() as tx:
            tx.collection("v").insert({"n": tx.collection("v").insert({}) and 1 / 0})
        graph.link("e", "v/a", "v/b")
        assert isinstance(graph, aqlite.sync.Graph)
        assert list(db.aql.execute("FOR v IN OUTBOUND 'v/a' GRAPH 'g' RETURN v._key")) == ["b"]
        computed, vertices = db.aql.execute("FOR v IN v RETURN v._key", count=True), db.collection("v")
    assert (list(computed), error_of(vertices.count), db.close()) == (["a", "b"], 30, None)
    assert [each for each in set(threading.enumerate()) - before if each.name.startswith("aqlite")] == []


@pytest.mark.parametrize("name", aqlite.sync.__all__)
def test_every_member_comes_through(name):
    members = [{each for each in dir(getattr(module, name)) if each[0] != "_"} for module in (aqlite, aqlite.sync)]
    assert members[0] == members[1]


def test_a_cursor_is_lazy_and_its_ways_of_reading_mix(db):
    with db.aql.execute("FOR i IN 1..1000000000 RETURN i", batch_size=3) as cursor:
        assert [next(cursor), cursor.next(), cursor.fetch(), next(cursor)] == [1, 2, [3, 4, 5], 6]
    assert error_of(next, cursor) == error_of(cursor.to_list)
    cursor = db.aql.execute("FOR i IN 1..5 RETURN i", batch_size=2)
    assert (next(cursor), cursor.to_list(), list(cursor)) == (1, [2, 3, 4, 5], [])


def test_threads_share_a_handle(db):
    db.collection("c").insert({"_key": "n", "n": 0})

    def add(_):
        with db.transaction() as tx:
            tx.collection("c").update({"_key": "n", "n": tx.collection("c").get("n")["n"] + 1})
        return sum(db.aql.execute("FOR i IN 1..20 RETURN i", batch_size=7))

    with ThreadPoolExecutor(8) as pool:
        assert set(pool.map(add, range(80))) == {210}
    assert db.collection("c").get("n")["n"] == 80


async def test_inside_a_running_loop():
    with aqlite.connect_sync() as db, db.transaction() as tx:
        tx.create_collection("c").insert_many({"n": n} for n in db.aql.execute("FOR i IN 1..3 RETURN i"))
        assert (tx.collection("c").count(), error_of(db.create_collection, "d")) == (3, 1651)


def test_a_write_beside_a_transaction_raises_in_its_thread_and_waits_in_another(db):
    with ThreadPoolExecutor(1) as pool:
        with db.transaction() as tx:
            assert error_of(db.collection("c").insert, {}) == error_of(db.transaction) == 1651
            other = pool.submit(db.collection("c").insert, {})
            with pytest.raises(TimeoutError):
                other.result(0.1)
            first = tx.collection("c").insert({})
        assert int(other.result()["_key"]) > int(first["_key"])


def test_what_is_dropped_is_released(tmp_path):
    db = aqlite.connect_sync(tmp_path / "db", lock_timeout=5)
    db.transaction().create_collection("c").insert({})
    db.create_collection("c").insert_many([{}, {}])
    next(db.aql.execute("FOR d IN c RETURN d", batch_size=1))
    del db
    with aqlite.connect_sync(tmp_path / "db") as db:
        assert db.collection("c").count() == 2


def test_iterables_run_in_the_callers_thread(db):
    documents, reused = db.collection("c"), {}
    with closing(sqlite3.connect(":memory:")) as source:
        source.row_factory = lambda _, row: reused.update(_key=row[0], n=row[1]) or reused
        documents.insert_many(source.execute("VALUES ('a', 1), ('b', 2)"))
        documents.update_many(source.execute("VALUES ('a', 3), ('b', 4)"))
    assert [each["n"] for each in documents.get_many(key for key in "ab")] == [3, 4]
    rows = db.aql.execute("FOR i IN 1..2500 RETURN {i}", batch_size=700)
    documents.insert_many((row | {"seen": documents.count() if row["i"] > 2490 else 2} for row in rows), silent=True)
    assert db.aql.execute("FOR d IN c FILTER d.seen == 2 COLLECT WITH COUNT INTO n RETURN n").next() == 2500


def test_dataframes_go_in_and_out(db):
    import pandas

    db.collection("c").insert_many(pandas.DataFrame({"_key": ["a", "b", "c"], "n": [1, 2, 3]}))
    cursor = db.aql.execute("FOR d IN c SORT d.n RETURN {n: d.n}")
    assert (next(cursor), cursor.to_pandas().to_dict("list")) == ({"n": 1}, {"n": [2, 3]})


def test_a_generator_that_fails_stores_nothing(db):
    async def on_the_loop():
        yield {"n": db.collection("c").count()}

    with db.transaction() as tx:
        documents = tx.collection("c")
        with pytest.raises(ZeroDivisionError):
            documents.insert_many({"n": 1 / n} for n in range(-2500, 1))
        assert error_of(documents.insert_many, (documents.insert({}) for _ in "a")) == 1651
        assert error_of(documents.insert_many, on_the_loop()) == 28
        results = documents.insert_many(({"n": n} for n in (1, threading.Lock(), 2)), atomic=False)
        assert [isinstance(each, aqlite.Error) for each in results] == [False, True, False]
    assert db.collection("c").count() == 2


def test_functions_take_a_blocking_handle(db, tmp_path):
    seen = set()

    def progress(*_):
        seen.add((threading.get_ident(), db.has_collection("c")))

    aqlite.load_example(db, "traversalGraph")
    aqlite.import_file(db, io.StringIO("a,b\n1,2\n"), collection="t", format="csv", progress=progress)
    aqlite.dump(db, tmp_path / "dump.sqlite", progress=progress)
    assert seen == {(threading.get_ident(), True)}
    with aqlite.connect_sync() as other:
        with pytest.raises(ZeroDivisionError):
            aqlite.restore(other, tmp_path / "dump.sqlite", progress=lambda *_: 1 / 0)
        assert other.collections() == []
        aqlite.restore(db=other, source=tmp_path / "dump.sqlite")
        assert aqlite.export(other, io.BytesIO(), collection="t", format="jsonl")["count"] == 1
        assert aqlite.check(other)["ok"]


def test_functions_are_still_async_to_frameworks():
    assert inspect.iscoroutinefunction(aqlite.dump)
    assert pickle.loads(pickle.dumps(aqlite.dump)) is aqlite.dump


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
@pytest.mark.parametrize("start", ["write()", "asyncio.run(in_loop())"])
def test_ctrl_c_cancels_the_call(start):
    program = f"""
    import signal
    signal.signal(signal.SIGINT, signal.default_int_handler)
    db = aqlite.connect_sync(lock_timeout=5)
    c = db.create_collection("c")
    def write():
        with db.transaction() as tx:
            tx.collection("c").insert({{}})
            threading.Timer(0.2, print, ["running"], {{"flush": True}}).start()
            tx.aql.execute({ENDLESS!r}).to_list()
    async def in_loop():
        write()
    try:
        {start}
    except KeyboardInterrupt:
        c.insert({{}})
        print(c.count())
    """
    with started(program) as process:
        try:
            assert process.stdout.readline() == "running\n"
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=30) == ("1\n", "")
        finally:
            process.kill()


def test_ctrl_c_between_calls_stops_the_next_one_under_asyncio_run():
    program = """
    import signal
    signal.signal(signal.SIGINT, signal.default_int_handler)
    async def main():
        with aqlite.connect_sync() as db:
            try:
                signal.raise_signal(signal.SIGINT)
                db.collections()
                print("went on")
            finally:
                print(db.create_collection("c").name)
    try:
        asyncio.run(main())
    except KeyboardInterrupt:
        print("stopped")
    """
    assert output(program) == ["c", "stopped"]


def test_a_program_that_never_closes_exits_cleanly(location):
    program = f"""
    db = aqlite.connect_sync(sys.argv[1])
    db.create_collection("c").insert({{}})
    cursor = db.aql.execute("FOR i IN 1..100000 RETURN i")
    next(cursor)
    tx = db.transaction()
    tx.collection("c").insert({{}})
    threading.Thread(target=db.aql.execute({ENDLESS!r}).to_list, daemon=True).start()
    time.sleep(0.1)
    """
    assert output(program, location) == []
    with aqlite.connect_sync(location) as db:
        assert db.collection("c").count() == 1


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
def test_a_forked_child_is_refused(location):
    program = """
    import signal, warnings
    warnings.simplefilter("ignore", DeprecationWarning)
    with aqlite.connect_sync(sys.argv[1]) as db:
        c = db.create_collection("c")
        if not (child := os.fork()):
            signal.alarm(30)
            try:
                c.insert({})
            except aqlite.StateError as error:
                print(error.error_code, "fork" in str(error))
            with aqlite.connect_sync(sys.argv[1], read_only=True) as own:
                sys.exit(own.collection("c").count())
        print(os.waitpid(child, 0)[1], c.insert({})["_key"])
    """
    assert output(program, location) == ["30 True", "0 1"]


def test_importing_aqlite_loads_none_of_it():
    assert output("print([name for name in sys.modules if name.startswith('aqlite.engine.blocking')])") == ["[]"]


def test_stubs_are_up_to_date():
    for name, stub in runpy.run_path(str(ROOT / "docs/stubs.py"))["STUBS"].items():
        assert (ROOT / "api" / name).read_text("utf-8") == stub(), "run docs/generate.py"


def test_a_users_script_is_typed(tmp_path):
    script = """
    from typing import Any, assert_type
    import aqlite

    with aqlite.connect_sync("a", read_only=True) as db, db.transaction() as tx:
        assert_type(tx.create_collection("c"), aqlite.sync.Collection)
        assert_type(list(db.aql.execute("RETURN 1")), list[Any])
        assert_type(aqlite.dump(db, "b"), dict[str, Any])
        db.collection("c").insert({}, overwrite_mode="never")  # type: ignore[arg-type]

    async def main(db: aqlite.Database) -> None:
        assert_type(await aqlite.dump(db, "b"), dict[str, Any])
    """
    (tmp_path / "script.py").write_text(textwrap.dedent(script))
    # Only the stubs and the classes that they name are read, which keeps this quick.
    (tmp_path / "mypy.ini").write_text(
        "[mypy]\nstrict = True\nfollow_imports = skip\n"
        "[mypy-aqlite,aqlite.sync,aqlite.core,aqlite.engine.database,aqlite.storage.write.options]\n"
        "follow_imports = silent\n"
    )
    done = subprocess.run([sys.executable, "-m", "mypy", "script.py"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
