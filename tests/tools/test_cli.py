"""The command line. A case starts a process only if it needs one: for its streams, signals or locks."""

import csv
import io
import json
import os
import signal
import subprocess
import sys
from contextlib import suppress
from importlib.metadata import version

import anyio
import pytest
from click.testing import CliRunner

import aqlite
from aqlite.tools.cli import main

COMMAND = [sys.executable, "-m", "aqlite.tools.cli"]
ENVIRONMENT = {name: value for name, value in os.environ.items() if "COLOR" not in name} | {"COLUMNS": "120"}
ENDLESS = "FOR i IN 1..1000000000000 RETURN i"
HOSTILE = "[bold red]x[/] [/y] :smile: \x1b]0;title\x07 \x9b2J \u202e\r"
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals and terminals")


def run(*arguments, stdin=b"", status=0, **environment):
    """The command's standard output and standard error."""
    runner = CliRunner(env=dict.fromkeys(os.environ) | ENVIRONMENT | environment, catch_exceptions=False)
    # Without `color`, click would strip the escape codes that some cases look out for.
    done = runner.invoke(main, list(map(str, arguments)), input=stdin, prog_name="aqlite", color=True)
    assert done.exit_code == status, done.stderr
    return done.stdout_bytes.decode(), done.stderr_bytes.decode()


def spawn(*arguments, stdin=b"", status=0, stdout=subprocess.PIPE, **environment):
    """As `run`, in a process of its own."""
    done = subprocess.run(
        [*COMMAND, *arguments], input=stdin, stdout=stdout, stderr=subprocess.PIPE, env=ENVIRONMENT | environment
    )
    errors = done.stderr.decode()
    assert "Traceback" not in errors
    assert done.returncode == status, errors
    return (done.stdout or b"").decode(), errors


def on_terminal(*arguments, stream="stdout"):
    """What a terminal gets that is one of the command's streams."""
    screen, terminal = os.openpty()
    streams = {"stdout": subprocess.DEVNULL, stream: terminal}
    shown = b""
    with subprocess.Popen([*COMMAND, *arguments], env=ENVIRONMENT | {"TERM": "xterm"}, **streams) as process:
        os.close(terminal)
        # Linux reports the end as an error.
        with open(screen, "rb", buffering=0) as reader, suppress(OSError):
            while piece := reader.read(4096):
                shown += piece
    assert process.returncode == 0
    return shown.decode()


def answer(*arguments, by=run, **options):
    output, errors = by("query", *arguments, **options)
    assert errors == ""
    return json.loads(output)


def start(*arguments):
    # A shell's background job ignores SIGINT. A child would inherit that, but it does not inherit a handler.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        return subprocess.Popen([*COMMAND, *arguments], stdout=subprocess.PIPE, stderr=subprocess.PIPE, env=ENVIRONMENT)
    finally:
        signal.signal(signal.SIGINT, previous)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cli") / "trains.db"
    run("example", folder, "kShortestPathsGraph")
    return folder


def test_version_says_whether_the_kernels_are_compiled():
    output, _ = run("--version")
    assert version("aqlite") in output
    assert ("compiled kernels" if aqlite.COMPILED else "not compiled") in output


@pytest.mark.parametrize("command", main.commands)
def test_help_has_an_example(command):
    assert f"aqlite {command}" in run(command, "--help")[0].partition("Example:")[2]


def test_demo_shows_four_searches_and_leaves_nothing(tmp_path):
    output, errors = spawn("demo", TMPDIR=str(tmp_path))
    for search in ("SHORTEST_PATH", "K_SHORTEST_PATHS", "K_PATHS", "ALL_SHORTEST_PATHS"):
        assert f"OUTBOUND {search} 'places/" in output
    assert "Aberdeen → Leuchars → Edinburgh → York → London" in output
    assert "Carlisle → Birmingham → London" in output
    assert " 8.3 " in output
    assert (errors, list(tmp_path.iterdir())) == ("", [])


def test_example_loads_once_and_drops(tmp_path):
    folder = tmp_path / "db"
    assert "11 vertices in 'circles'" in run("example", folder, "traversalGraph")[0]
    assert "already" in run("example", folder, "traversalGraph", status=1)[1]
    assert len(answer(folder, "FOR c IN circles RETURN c")) == 11
    run("example", folder, "traversalGraph", "--drop")
    assert "circles" in run("query", folder, "FOR c IN circles RETURN c", status=1)[1]


def test_mistakes_create_no_database(tmp_path):
    assert "typo.db" in run("query", tmp_path / "typo.db", "RETURN 1", status=1)[1]
    assert "typo.db" in run("example", tmp_path / "typo.db", "traversalGraph", "--drop", status=1)[1]
    assert "kShortestPathsGraph" in run("example", tmp_path / "new.db", "trains", status=2)[1]
    assert list(tmp_path.iterdir()) == []


def test_query_from_a_file_or_standard_input(path, tmp_path):
    text = "RETURN 'Zürich'".encode("utf-8-sig")
    (tmp_path / "query.aql").write_bytes(text)
    assert answer(path, "--file", tmp_path / "query.aql") == ["Zürich"]
    assert answer(path, by=spawn, stdin=text, PYTHONIOENCODING="ascii") == ["Zürich"]


def test_unusable_query_file(path, tmp_path):
    (tmp_path / "latin.aql").write_bytes("RETURN 'Zürich'".encode("latin-1"))
    assert "not UTF-8" in run("query", path, "--file", tmp_path / "latin.aql", status=1)[1]
    assert "missing.aql" in run("query", path, "--file", tmp_path / "missing.aql", status=1)[1]
    assert "cannot read" in run("query", path, "--file", tmp_path, status=1)[1]
    assert "not both" in run("query", path, "RETURN 1", "--file", tmp_path / "latin.aql", status=2)[1]


def test_bind_takes_json_or_else_text(path):
    given = ["1.5", '"7"', '{"a": [null]}', "places/York", "a=b", "", "NaN", "007"]
    binds = [f"--bind=b{number}={text}" for number, text in enumerate(given)]
    query = f"FOR p IN @@c LIMIT 1 RETURN [{', '.join(f'@b{number}' for number in range(len(given)))}]"
    expected = [1.5, "7", {"a": [None]}, "places/York", "a=b", "", "NaN", "007"]
    assert answer(path, query, "--bind", "@c=places", *binds) == [expected]


@pytest.mark.parametrize(
    ("binds", "message"), [(["a"], "NAME=VALUE"), (["a=1", "a=2"], "twice"), (["a=" + "[" * 30_000], "too deeply")]
)
def test_bad_bind(path, binds, message):
    assert message in run("query", path, "RETURN @a", *(f"--bind={bind}" for bind in binds), status=2)[1]


@pytest.mark.parametrize("count", [0, 2500])
def test_formats_give_every_row(path, count):
    query = f"FOR i IN 1..5000 LIMIT {count} RETURN {{n: i}}"
    expected = [{"n": number} for number in range(1, count + 1)]
    assert answer(path, query) == expected
    assert list(map(json.loads, run("query", path, query, "--format=jsonl")[0].splitlines())) == expected
    table = csv.DictReader(io.StringIO(run("query", path, query, "--format=csv")[0]))
    assert [{"n": int(row["n"])} for row in table] == expected
    words = run("query", path, query, "--format=table")[0].split()
    assert [int(word) for word in words if word.isdigit()] == [*range(1, count + 1), count]


@posix_only
def test_terminal_gets_a_table(path):
    assert "│ York │" in on_terminal("query", path, "RETURN {city: 'York'}")


@pytest.mark.parametrize("output_format", ["table", "json", "jsonl"])
def test_stored_text_stays_text(path, output_format):
    bind = f"row={json.dumps({HOSTILE: HOSTILE})}"
    output, _ = run("query", path, "RETURN @row", "--bind", bind, "--format", output_format, COLUMNS="200")
    assert output.count("[bold red]x[/] [/y] :smile: \\u001b]0;title\\u0007 \\u009b2J \\u202e\\r") == 2
    assert all(line.isprintable() for line in output.split(os.linesep))


def test_error_quotes_text_harmlessly(path):
    _, errors = run("query", path, "FOR x IN @@c RETURN x", "--bind", f"@c={HOSTILE}", status=1)
    assert "bold red" in errors
    assert all(line.isprintable() for line in errors.split(os.linesep))


def test_warnings_go_to_standard_error(path):
    output, errors = run("query", path, "RETURN 1 / 0")
    assert json.loads(output) == [None]
    assert "1562" in errors


def test_mistakes_in_a_query_are_explained(path):
    output, errors = run("query", path, "FOR p IN places\nRETRUN p", status=1)
    assert output == ""
    assert "line 2" in errors
    assert "^" in errors
    assert "'places'" in run("query", path, "FOR p IN plaecs RETURN p", status=1)[1]


def test_explain_shows_the_plan(path):
    query = "FOR p IN places FILTER p._key == @key RETURN (FOR v IN OUTBOUND p connections RETURN v)"
    arguments = (path, query, "--bind=key=York", "--explain")
    plan = answer(*arguments)
    assert [node["type"] for node in plan["nodes"]] == ["IndexNode", "TraversalNode", "ReturnNode", "ReturnNode"]
    assert answer(*arguments, "--format=jsonl") == plan
    lines = run("query", *arguments, "--format=table")[0].splitlines()
    assert lines[0] == "IndexNode      FOR p IN places  // primary index: _key == @key; reads _id"
    assert lines[2:4] == ["ReturnNode       RETURN v", "ReturnNode     RETURN (subquery)"]
    assert "use-indexes" in lines[-1]
    assert "not both" in run("query", *arguments, "--profile", status=2)[1]
    assert "no CSV form" in run("query", *arguments, "--format=csv", status=2)[1]


def test_profile_goes_to_standard_error(path):
    output, errors = run("query", path, "FOR p IN places SORT p.label LIMIT 2 RETURN p.label", "--profile")
    assert json.loads(output) == ["Aberdeen", "Birmingham"]
    steps = [line.split() for line in errors.splitlines() if "Node" in line]
    rows = {kind: int(count) for _, count, _, kind, *_ in steps}
    assert (rows["EnumerateCollectionNode"], rows["ReturnNode"]) == (18, 2)
    assert "scanned_full: 18" in errors


@pytest.mark.parametrize("flags", [["--explain", "--format=table"], ["--explain"], ["--profile"]])
def test_plan_quotes_text_harmlessly(path, flags):
    shown = "".join(run("query", path, f"LET `{HOSTILE}` = RAND() RETURN {json.dumps(HOSTILE)}", *flags))
    assert "[bold red]x[/]" in shown
    assert all(line.isprintable() for line in shown.split(os.linesep))


def test_only_a_query_that_writes_needs_the_database_to_itself(tmp_path):
    folder = tmp_path / "db"
    run("example", folder, "traversalGraph")
    insert = "INSERT {_key: 'Z'} INTO circles RETURN NEW._key"

    async def beside_a_writer():
        async with aqlite.connect(folder) as db:
            await db.collection("circles").insert({"_key": "Y"})
            assert answer(folder, "RETURN LENGTH(circles)", by=spawn) == [12]
            assert answer(folder, insert, "--explain", by=spawn)["writes"] is True
            assert "open for writing" in spawn("query", folder, insert, status=1)[1]
            assert len(json.loads(spawn("export", folder, "--collection=circles")[0])) == 12

    anyio.run(beside_a_writer)
    before = {file.name: file.read_bytes() for file in folder.iterdir()}
    answer(folder, insert, "--explain")
    assert {file.name: file.read_bytes() for file in folder.iterdir()} == before
    assert answer(folder, insert) == ["Z"]
    assert answer(folder, "RETURN LENGTH(circles)") == [13]


def test_result_cut_short_by_an_error_is_not_valid_json(path):
    output, _ = run("query", path, "FOR i IN 1..5000 FOR j IN (i < 5000 ? [i] : 0) RETURN j", status=1)
    assert output.startswith("[")
    with pytest.raises(json.JSONDecodeError):
        json.loads(output)


@pytest.mark.parametrize("output_format", ["table", "json", "jsonl"])
def test_rows_stream_and_a_closed_pipe_ends_quietly(path, output_format):
    with start("query", path, ENDLESS, "--format", output_format) as process:
        assert process.stdout.readline()
        process.stdout.close()
        assert process.stderr.read() == b""


@posix_only
def test_interrupt_ends_quietly(path):
    with start("query", path, ENDLESS) as process:
        process.stdout.readline()
        process.send_signal(signal.SIGINT)
        _, errors = process.communicate()
    assert (process.returncode, errors) == (130, b"")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_full_disk_is_reported(path):
    with open("/dev/full", "wb") as full:
        assert "cannot write" in spawn("query", path, "RETURN 1", stdout=full, status=1)[1]
        assert "cannot write" in spawn("export", path, "--collection=places", stdout=full, status=1)[1]


def test_export_goes_to_standard_output_as_query_prints(path):
    query, bind = "RETURN {text: @text, n: 1 / 0}", f"--bind=text={HOSTILE}"
    for output_format in ("json", "jsonl", "csv"):
        printed = run("query", path, query, bind, "--format", output_format)
        assert run("export", path, "--query", query, bind, "--format", output_format) == printed
        assert run("export", path, "-", "--query", query, bind, "--type", output_format) == printed
    assert printed[0] == f'"text","n"\r\n"{HOSTILE}",\r\n'
    assert "1562" in printed[1]
    assert run("export", path, "--graph=kShortestPathsGraph")[0].count("<edge ") == 36


def test_export_to_a_file(path, tmp_path):
    target = tmp_path / "places.csv"
    assert "18 documents" in run("export", path, target, "--collection=places", "--fields=label, _id")[0]
    assert target.read_text().splitlines()[:2] == ['"label","_id"', '"Aberdeen","places/Aberdeen"']
    assert "--overwrite" in run("export", path, "--output", target, "--query=RETURN 1", status=1)[1]
    assert "1 row " in run("export", path, "--output", target, "--query=RETURN 1", "--overwrite")[0]
    assert target.read_text().splitlines() == ['"value"', "1"]


def test_export_mistakes_leave_nothing(path, tmp_path):
    target = tmp_path / "out.json"
    assert "exactly one" in run("export", path, target, status=2)[1]
    assert "not both" in run("export", path, target, "--output", target, "--collection=places", status=2)[1]
    assert "commas" in run("export", path, target, "--collection=places", "--fields=a,,b", status=2)[1]
    assert "only reads" in run("export", path, target, "--query=INSERT {} INTO places", status=1)[1]
    assert "typo.db" in run("export", tmp_path / "typo.db", target, "--collection=places", status=1)[1]
    assert list(tmp_path.iterdir()) == []


def test_export_to_a_closed_pipe_ends_quietly(path):
    with start("export", path, "--query", ENDLESS) as process:
        assert process.stdout.readline()
        process.stdout.close()
        assert process.stderr.read() == b""


@posix_only
def test_export_on_a_terminal(path, tmp_path):
    shown = on_terminal("export", path, "--query=RETURN @text", f"--bind=text={HOSTILE}", "--format=csv")
    assert "[bold red]x[/]" in shown
    assert all(line.isprintable() for line in shown.split("\r\n"))
    assert "places: 18" in on_terminal("export", path, tmp_path / "out.csv", "--collection=places", stream="stderr")
