"""Expressions share the event loop, stop when told to, and keep within the memory limit."""

import json
import subprocess
import sys
import threading

import anyio
import pytest

import aqlite
from tests.support.helpers import raises, rows

BACKTRACKING = "CONCAT(REPEAT('a', 80), 'b') =~ '^(a|aa)+$'"
ENDLESS = [
    BACKTRACKING,
    "REGEX_REPLACE(CONCAT('aa ', REPEAT('a', 80), 'b'), '(a|aa)+( |$)', '')",
    "REPEAT('a', 1e6) LIKE CONCAT('%', REPEAT('a_', 5000), 'b')",
    # Without NOOPT, the inner loops would be computed once.
    "a[* RETURN LENGTH(a[* FILTER LENGTH(NOOPT(a)[* FILTER false])])]",
    "a[? ANY FILTER a[? ANY FILTER NOOPT(a) ANY == -1]]",
    "LEVENSHTEIN_DISTANCE(REPEAT('ab', 1e6), REPEAT('ba', 1e6))",
    f"(RETURN 1) AND {BACKTRACKING}",
    f"DOCUMENT({BACKTRACKING})",
    "CALL('REGEX_TEST', CONCAT(REPEAT('a', 80), 'b'), '^(a|aa)+$')",
]

# Runs the queries on its input under a cap on memory, and prints the number of the error that each one ends in.
CAPPED = """
import asyncio, json, resource, sys
import aqlite

async def main():
    async with aqlite.connect(sys.argv[1]) as db:
        resource.setrlimit(resource.RLIMIT_AS, (3 << 30, 3 << 30))
        for query, options in json.load(sys.stdin):
            try:
                await (await db.aql.execute(query, **options)).to_list()
                print(json.dumps([None, ""]))
            except aqlite.Error as error:
                print(json.dumps([error.error_code, str(error)]))

asyncio.run(main())
"""


def capped(folder, queries):
    command = [sys.executable, "-c", CAPPED, str(folder / "db")]
    done = subprocess.run(command, input=json.dumps(queries), capture_output=True, text=True, timeout=120, check=True)
    return [json.loads(line) for line in done.stdout.splitlines()]


def chained(times, step, first="[1]"):
    """LETs that end in `v`, each made by `step` of the one before."""
    lets = [f"LET v{index + 1} = {step.replace('#', f'v{index}')}" for index in range(times)]
    return f"LET v0 = NOOPT({first}) {' '.join(lets)} LET v = v{times} "


def working():
    return any(thread.name == "aqlite expression" for thread in threading.enumerate())


async def until(condition):
    with anyio.fail_after(60):
        while not condition():  # noqa: ASYNC110 (a thread sets no event)
            await anyio.sleep(0.002)


async def endless(db, expression, **options):
    cursor = await db.aql.execute(f"LET a = 1..5000 RETURN {expression}", **options)
    return await cursor.to_list()


@pytest.mark.parametrize("expression", ENDLESS)
async def test_another_task_can_cancel_an_endless_expression(db, expression):
    async with anyio.create_task_group() as tasks:
        tasks.start_soon(endless, db, expression)
        await until(working)
        assert await rows(db, "RETURN 1") == [1]
        tasks.cancel_scope.cancel()
    await until(lambda: not working())


async def test_max_runtime_stops_an_endless_expression(db):
    for expression in ENDLESS:
        with raises(1500, "max_runtime"):
            await endless(db, expression, max_runtime=0.02)
    await until(lambda: not working())


async def test_closing_the_cursor_stops_a_pattern(db):
    cursor = await db.aql.execute(f"FOR i IN 1..2 RETURN i == 1 OR {BACKTRACKING}", batch_size=1)
    assert await cursor.next() is True

    async def close():
        await until(working)
        await cursor.close()

    async with anyio.create_task_group() as tasks:
        tasks.start_soon(close)
        with pytest.raises(aqlite.Error, match="closed"):
            await cursor.next()
    await until(lambda: not working())


async def test_an_expression_that_starts_again_warns_once_and_writes_once(db):
    await db.create_collection("log")
    slow = "LENGTH((1..40000)[* RETURN -CURRENT])"
    query = f"FOR i IN 1..2 LET x = [WARN(false, TO_STRING(i)), {slow}] RETURN [x, (INSERT {{}} INTO log), {slow}]"
    cursor = await db.aql.execute(query)
    assert await cursor.to_list() == [[[False, 40000], [], 40000]] * 2
    assert [warning["message"] for warning in cursor.warnings] == ["1", "2"]
    assert await rows(db, "RETURN LENGTH(log)") == [2]


async def test_work_that_is_done_in_parts_gives_the_whole_answer(db):
    numbers = [index * 7919 % 5003 for index in range(9000)]
    pairs = [[number] for number in numbers]
    text = "".join("a" * (number % 7) + "b" for number in numbers * 2)
    words = ["é" * 600 + "b", "é" * 600 + "A", "e" * 601]
    query = """RETURN [SORTED(@n), SORTED(@p), UNIQUE(@p), MEDIAN(@n), SPLIT(@t, 'aa'), SPLIT(@t, 'aa', 12000),
        REGEX_REPLACE(@t, 'b', 'c'), SORTED(@w), @p == APPEND(@p, [null])]"""
    (actual,) = await rows(db, query, n=numbers, p=pairs, t=text, w=words)
    assert actual == [
        sorted(numbers),
        sorted(pairs),
        [[number] for number in dict.fromkeys(numbers)],
        sum(sorted(numbers)[4499:4501]) / 2,
        text.split("aa"),
        text.split("aa")[:12000],
        text.replace("b", "c"),
        [words[1], words[0], words[2]],
        True,
    ]


async def test_values_that_are_no_longer_in_use_do_not_count(db):
    cursor = await db.aql.execute("FOR i IN 1..200 RETURN LENGTH(REPEAT('x', 100000 + i))", memory_limit=500_000)
    assert await cursor.to_list() == list(range(100001, 100201))


async def test_temporary_values_of_an_inline_projection_do_not_add_up(db):
    query = "RETURN (1..200)[* RETURN LENGTH(REPEAT('x', 100000 + CURRENT))]"
    assert await (await db.aql.execute(query, memory_limit=500_000)).to_list() == [list(range(100001, 100201))]


async def test_values_that_a_batch_keeps_add_up(db):
    query = "FOR i IN 1..20 " + chained(20, "UPPER(#)", "REPEAT('a', 50000 + i)") + "RETURN LENGTH(v)"
    with raises(32, "memory_limit"):
        await (await db.aql.execute(query, memory_limit=5_000_000)).to_list()


def test_runaway_values_are_refused(tmp_path):
    uses = ["RETURN v", "RETURN v == v", "RETURN v < v", "RETURN CONCAT(v, 1)", "RETURN UPPER(v)", "RETURN HASH(v)"]
    uses += ["RETURN UNIQUE([v])", "RETURN {[v]: 1}", "FOR i IN 1..2 SORT v RETURN 1", "COLLECT w = v RETURN 1"]
    huge = ["RETURN 1..1e12", "RETURN RANGE(0, 1e12, 0.5)", "RETURN REPLACE_NTH([], 1e12, 1, 0)"]
    huge += [chained(40, step) + use for step in ("[#, #]", "{a: #, b: #}") for use in uses]
    growing = [
        chained(60, "CONCAT(#, #)", "'ab'") + "RETURN LENGTH(v)",
        chained(60, "APPEND(#, #)") + "RETURN LENGTH(v)",
        chained(100, "UPPER(#)", "REPEAT('a', 1e6)") + "RETURN LENGTH(v)",
        "RETURN LENGTH([" + ", ".join(["REPEAT('a', 1e6)"] * 100) + "])",
        "LET a = 1..100 RETURN LENGTH(a[* RETURN a[* RETURN a[* RETURN a[* RETURN a[* RETURN -CURRENT]]]]])",
    ]
    queries = [(query, {}) for query in huge] + [(query, {"memory_limit": 5_000_000}) for query in growing]
    for (query, _), (code, message) in zip(queries, capped(tmp_path, queries), strict=True):
        assert code == 32, query[-80:]
        assert "memory_limit" in message, query[-80:]


def test_values_that_are_nested_too_deeply_are_refused(tmp_path):
    uses = ["RETURN v", "RETURN v == v", "RETURN v < v", "RETURN TO_STRING(v)", "RETURN UNSET_RECURSIVE({v}, 'x')"]
    queries = [(chained(7, "[{a: " * 20 + "#" + "}]" * 20) + use, {}) for use in uses]
    messages = [message for _, message in capped(tmp_path, queries)]
    assert len(messages) == len(uses)
    assert all("nested more than 256 levels" in message for message in messages), messages
