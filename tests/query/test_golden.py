"""Golden scripts, and the examples in docs/: commands, each followed by its recorded output.

A script in golden/ starts with an empty database. Blank lines separate its blocks. A block has comments and a command,
and if there is output, a line `---` and that. A command is a query, or one of these:

    .example NAME                   load an example graph
    .collection NAME [OPTIONS]      create a collection
    .index COLLECTION OPTIONS       add an index
    .execute [OPTIONS]              run the query on the next lines
    .statistics [OPTIONS]           the same, and show the figures that are not 0
    .profile [OPTIONS]              the same, and show each step's rows
    .explain [OPTIONS]              show the plan of the query, without running it
    .optimize [OPTIONS]             show the plan without and with the optimizer, and the rows, on which both must agree

OPTIONS is a JSON object of keyword arguments. In docs/, a block of `aql` that has a block of `jsonl` after it is run on
the example graphs. To record again: `RECORD=1 make test ARGS=tests/query/test_golden.py`, then read `git diff`.
"""

import json
import os
import re
from pathlib import Path

import pytest

import aqlite

TESTS = Path(__file__).parent
EXAMPLE = re.compile(r"```aql\n(?P<query>(?:(?!```).*\n)+)```\n\n```jsonl\n(?P<output>(?:(?!```).*\n)*)```")
SCRIPTS = sorted(TESTS.glob("golden/*.aql"))
PAGES = [page for page in sorted(TESTS.parents[1].glob("docs/*.md")) if EXAMPLE.search(page.read_text("utf-8"))]
REVISION = re.compile(r"""(?:(?<="_rev": ")|(?<=revision '))[\w-]+""")
UNSTEADY_FIGURES = ("execution_time", "peak_memory_usage")


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.stem)
async def test_script(db, script):
    blocks = []
    for block in script.read_text("utf-8").strip().split("\n\n"):
        written = block.partition("\n---")[0]
        command = re.sub(r"\A(//.*\n?)*", "", written)
        output = await output_of(db, command) if command else []
        blocks.append("\n".join([written, "---", *output]) if output else written)
    compare(script, "\n\n".join(blocks) + "\n")


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.stem)
async def test_examples_in_docs(trains, page):
    text = page.read_text("utf-8")
    outputs = iter([await output_of(trains, example["query"]) for example in EXAMPLE.finditer(text)])

    def with_output(example):
        return "\n".join([f"```aql\n{example['query']}```", "", "```jsonl", *next(outputs), "```"])

    compare(page, EXAMPLE.sub(with_output, text))


def compare(path, actual):
    if os.environ.get("RECORD") == "1":
        path.write_text(actual, "utf-8")
    assert actual == path.read_text("utf-8")


async def output_of(db, command):
    head, _, query = command.partition("\n") if command.startswith(".") else (".execute", "", command)
    words, brace, options = head.partition("{")
    name, *arguments = words.split()
    try:
        lines = await COMMANDS[name](db, *arguments or [query], **json.loads(brace + options or "{}"))
    except aqlite.Error as error:
        lines = f"error {error.error_code}: {error}".splitlines()
    return [REVISION.sub("...", line) for line in lines if line]


async def example(db, name):
    await aqlite.load_example(db, name)
    return []


async def collection(db, name, **options):
    await db.create_collection(name, **options)
    return []


async def index(db, name, /, **options):
    await db.collection(name).add_index(**options)
    return []


async def execute(db, query, **options):
    return await results(await db.aql.execute(query, **options))


async def statistics(db, query, **options):
    cursor = await db.aql.execute(query, **options)
    lines = await results(cursor)
    figures = sorted(cursor.statistics.items())
    return lines + [f"{name}: {figure}" for name, figure in figures if figure and name not in UNSTEADY_FIGURES]


async def profile(db, query, **options):
    cursor = await db.aql.execute(query, profile=True, **options)
    lines = await results(cursor)
    return lines + [f"{step['rows']:4} rows  {step_line(step)}" for step in cursor.profile]


async def explain(db, query, **options):
    plan = await db.aql.explain(query, **options)
    facts = [f"{name}: {json.dumps(plan[name])}" for name in ("rules", "collections", "writes") if plan[name]]
    return [*map(step_line, plan["nodes"]), *facts, *map(warning_line, plan["warnings"])]


async def optimize(db, query, **options):
    unoptimized = options | {"optimizer_rules": ["-all"]}
    rows = await execute(db, query, **options)
    assert sorted(rows) == sorted(await execute(db, query, **unoptimized)), query
    before, after = await db.aql.explain(query, **unoptimized), await db.aql.explain(query, **options)
    lines = ["as written:", *(f"  {step_line(node)}" for node in before["nodes"])]
    if after["rules"]:
        lines += [f"after {', '.join(after['rules'])}:", *(f"  {step_line(node)}" for node in after["nodes"])]
    return [*lines, *rows]


async def results(cursor):
    lines = [json.dumps(row, ensure_ascii=False) async for row in cursor]
    count = [] if cursor.count is None else [f"count: {cursor.count}"]
    return [*lines, *count, *map(warning_line, cursor.warnings)]


def step_line(step):
    return f"{step['type']:24}{'  ' * step['depth']}{step['text']}"


def warning_line(warning):
    return f"warning {warning['code']}: {warning['message']}"


COMMANDS = {
    f".{command.__name__}": command
    for command in (example, collection, index, execute, statistics, profile, explain, optimize)
}
