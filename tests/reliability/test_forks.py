"""A forked child leaves its parent's database alone. Each program runs in a new interpreter, which has no threads."""

import subprocess
import sys
import textwrap

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs fork")

PRELUDE = """
import asyncio, gc, os, signal, sys, threading, time, warnings, aqlite
warnings.simplefilter("ignore", DeprecationWarning)
run, location = asyncio.run, sys.argv[1]

def in_child(work):
    sys.stdout.flush()
    if not (pid := os.fork()):
        signal.alarm(60)
        work()
        # A new thread takes the place of one of RocksDB's, which must not be joined at the exit.
        threading.Thread(target=time.sleep, args=[100], daemon=True).start()
        sys.exit(7)
    print("exit", os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))

def attempt(call):
    try:
        print(run(call))
    except aqlite.StateError as error:
        print(error.error_code, *[word for word in ("fork", "spawn") if word in str(error)])

async def count(path, **options):
    async with aqlite.connect(path, **options) as db:
        if not await db.has_collection("c"):
            await (await db.create_collection("c")).insert({})
        return await db.collection("c").count()
"""
OPEN = """
db = run(aqlite.connect(location))
c = run(db.create_collection("c"))
run(c.insert_many([{} for _ in range(3)]))
cursor = run(db.aql.execute("FOR d IN c RETURN d._key", batch_size=1))
snapshot = run(db.snapshot())
run(c.insert({}))
tx = run(db.transaction())
run(tx.collection("c").insert({}))
"""
FINISH = """
run(tx.commit())
print(run(cursor.to_list()), run(snapshot.collection("c").count()))
run(db.close())
print(run(count(location)))
"""
FINISHED = ["exit 7", "['1', '2', '3'] 3", "5"]


def output(location, *parts):
    program = PRELUDE + "".join(map(textwrap.dedent, parts))
    ended = subprocess.run([sys.executable, "-c", program, location], capture_output=True, text=True, check=False)
    assert (ended.returncode, ended.stderr) == (0, "")
    return ended.stdout.splitlines()


def test_all_that_a_child_inherits_refuses_it(location):
    child = """
    def work():
        for call in (c.insert({}), c.count(), cursor.to_list(), snapshot.collections(), tx.commit(), db.compact()):
            attempt(call)
        for call in (cursor.close(), snapshot.close(), tx.abort(), db.close()):
            run(call)
    in_child(work)
    """
    assert output(location, OPEN, child, FINISH) == ["30 fork"] * 6 + FINISHED


@pytest.mark.parametrize("work", ["None", "[globals().pop(name) for name in 'db c cursor snapshot tx'.split()]"])
def test_a_child_may_ignore_or_drop_what_it_inherits(location, work):
    assert output(location, OPEN, f"in_child(lambda: ({work}, None) and gc.collect())", FINISH) == FINISHED


def test_a_child_does_not_keep_the_lock_of_a_parent_that_was_killed(location):
    orphan = """
    if not os.fork():
        os.close(2)
        print("forked", flush=True)
        sys.stdin.read()
        os._exit(0)
    os.kill(os.getpid(), signal.SIGKILL)
    """
    command = [sys.executable, "-c", PRELUDE + OPEN + textwrap.dedent(orphan), location]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as parent:
        assert parent.stdout.readline() == b"forked\n"
        parent.wait()
        assert output(location, "print(run(run(aqlite.connect(location)).collection('c').insert({}))['_key'])") == ["5"]


def test_a_child_opens_a_folder_of_its_own_unless_its_parent_has_one_open(tmp_path):
    program = """
    attempt(count(location + "/parent"))
    in_child(lambda: attempt(count(location + "/child")))
    db = run(aqlite.connect(location + "/parent"))
    in_child(lambda: [attempt(count(location + "/child", read_only=reads)) for reads in (False, True)])
    run(db.collection("c").insert({}))
    run(db.close())
    in_child(lambda: attempt(count(location + "/parent")))
    """
    assert output(str(tmp_path), program) == ["1", "1", "exit 7", "28 fork spawn", "1", "exit 7", "2", "exit 7"]


def test_a_child_connects_to_postgres_by_itself(postgres_url):
    assert output(postgres_url, OPEN, "in_child(lambda: attempt(count(location)))", FINISH) == ["4", *FINISHED]
