"""The shell: piped in this process, and typed at in a process of its own on a pseudo-terminal."""

import json
import os
import re
import select
import stat
import subprocess
import sys
import time

import pytest
from click.testing import CliRunner
from prompt_toolkit.completion import CompleteEvent
from prompt_toolkit.document import Document

from aqlite.tools.cli import main
from aqlite.tools.shell.connection import connected
from aqlite.tools.shell.interpreter import Interpreter
from aqlite.tools.shell.statements import Splitter
from aqlite.tools.shell.words import Words
from tests.support.helpers import rows

ENVIRONMENT = {name: value for name, value in os.environ.items() if "COLOR" not in name} | {"COLUMNS": "120"}
HOSTILE = "[bold red]x[/] :smile: \x1b]0;title\x07 \x9b2J \u202e"
HARMLESS = r"[bold red]x[/] :smile: \u001b]0;title\u0007 \u009b2J \u202e"
ROUTE = (
    "FOR p IN OUTBOUND K_SHORTEST_PATHS 'places/Aberdeen' TO 'places/Edinburgh' connections"
    " OPTIONS {weightAttribute: 'travelTime'} LIMIT 1 RETURN p"
)


def run(*arguments, stdin="", status=0):
    runner = CliRunner(env=dict.fromkeys(os.environ) | ENVIRONMENT, catch_exceptions=False)
    done = runner.invoke(main, list(map(str, arguments)), input=stdin, color=True)
    assert done.exit_code == status, done.stderr
    return done.stdout, done.stderr


def answers(path, script, *options):
    return list(map(json.loads, run("shell", path, "--format=jsonl", *options, stdin=script)[0].splitlines()))


def tables(path, script, *options):
    return run("shell", path, "--format=table", *options, stdin=script)[0]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shell") / "trains.db"
    run("example", folder, "kShortestPathsGraph")
    return folder


@pytest.fixture(scope="module")
def connection(path):
    with connected(str(path), create=False, read_only=True) as opened:
        yield opened


class Terminal:
    def __init__(self, path, state):
        self.screen, terminal = os.openpty()
        environment = ENVIRONMENT | {"TERM": "xterm", "XDG_STATE_HOME": str(state), "PROMPT_TOOLKIT_NO_CPR": "1"}
        # The keys send signals only to a process that has made the terminal its own.
        start = (
            "import os, signal; os.login_tty(0); signal.signal(signal.SIGINT, signal.default_int_handler);"
            "from aqlite.tools.cli import main; main()"
        )
        streams = dict.fromkeys(("stdin", "stdout", "stderr"), terminal)
        self.process = subprocess.Popen([sys.executable, "-c", start, "shell", path], env=environment, **streams)
        os.close(terminal)
        self.unread = b""

    def type(self, keys, until):
        """What is drawn up to the text `until`."""
        os.write(self.screen, keys.encode())
        while until.encode() not in self.unread:
            assert select.select([self.screen], [], [], 60)[0], self.unread
            try:
                self.unread += os.read(self.screen, 65536)
            except OSError:
                pytest.fail(f"the shell has ended: {self.unread.decode()}")
        drawn, _, self.unread = self.unread.partition(until.encode())
        return drawn.decode()

    def enter(self, keys):
        """What is drawn before the next prompt. A prompt switches bracketed paste on, and off when it is done."""
        self.type(keys, until="\x1b[?2004l")
        return self.type("", until="\x1b[?2004h")


@pytest.fixture
def terminal(path, tmp_path):
    opened = Terminal(path, tmp_path)
    with opened.process:
        try:
            yield opened
        finally:
            opened.process.kill()
            os.close(opened.screen)


@pytest.mark.skipif(os.name != "posix", reason="needs a terminal")
def test_session_on_a_terminal(terminal, path, tmp_path):
    assert "trains.db" in terminal.type("", until="\x1b[?2004h")
    assert "Aberdeen → Leuchars → Edinburgh  (3.0)" in terminal.enter(ROUTE.replace(" LIMIT", "\rLIMIT") + "\r")

    drawn = terminal.enter(f"INSERT {{label: {json.dumps(HOSTILE)}}} INTO places\rRETURN NEW.label\r")
    assert HARMLESS in drawn
    assert not re.search("\x1b]|[\x07\x9b\u202e]", drawn)
    assert "1 row, 1 write in" in drawn

    # The first statement shows that the second is about to run.
    endless = "RETURN 1; FOR i IN 1..1e12 FILTER i < 3 INSERT {label: 'half'} INTO places; RETURN 2\r"
    terminal.type(endless, until="1 row in")
    time.sleep(0.3)
    assert "Stopped.\r\nSkipped" in terminal.type("\x03", until="\x1b[?2004h")
    assert "0 rows in" in terminal.enter("FOR p IN places FILTER p.label == 'half' RETURN p\r")

    assert "Error" not in terminal.enter("dropped\x03")
    assert "line 1, column 1" in terminal.enter("RETRUN 1\r")
    terminal.type("RETURN LENGTH(conn\t", until="ections")
    assert " 36 " in terminal.enter(")\r")
    assert " 36 " in terminal.enter("\x1b[A\r")
    assert " 42 " in terminal.enter("\x1b[200~RETURN 40\n+ 2\x1b[201~\r")
    assert "add --read-only" in run("shell", path, status=1)[1]
    assert answers(path, "RETURN LENGTH(connections)", "--read-only") == [36]

    terminal.type("\x04", until="\x1b[?2004l")
    assert terminal.process.wait(60) == 0
    history = tmp_path / "aqlite" / "history"
    assert "LENGTH(connections)" in history.read_text()
    assert stat.S_IMODE(history.stat().st_mode) == 0o600


@pytest.mark.parametrize(
    ("text", "is_ready"),
    [
        ("RETURN 1", True),
        ("RETURN 1 // one", True),
        ("RETURN 1 +", False),
        ("RETURN [1,", False),
        ("RETURN 'a;\n", False),
        ("RETURN 1 /* ;", False),
        ("FOR p IN places", False),
        ("FOR p IN places;", True),
        ("FOR p IN places\n", True),
        ("FOR p IN places FILTR p", True),
        ("LET a = (RETURN 1)", False),
        ("FOR p IN places REMOVE p IN places", False),
        ("LET a = (RETURN 1) INSERT {a} INTO places", False),
        ("INSERT {} INTO places;", True),
        ("INSERT {} INTO places\nRETURN NEW", True),
        ("RETURN 1; FOR p IN places", False),
        (".explain", False),
        (".explain FOR p IN places", False),
        (".explain FOR p IN places\nRETURN p", True),
        (".bind name=O'Brien", True),
        ("", True),
    ],
)
def test_enter_runs_or_continues(connection, text, is_ready):
    assert Splitter(connection).is_ready(text) == is_ready


def test_completion_and_highlighting(connection):
    words = Words(Interpreter(connection, {"start": 1, "@edges": "connections"}, "table", 100))
    words.read_catalog()
    for typed, expected in {
        "FOR p IN OUTBOUND k_": ["K_PATHS", "K_SHORTEST_PATHS"],
        "FOR p IN plac": ["places"],
        "FOR p IN ": ["connections", "places"],
        "RETURN date_dif": ["DATE_DIFF("],
        "FOR v IN ANY 'a/b' GRAPH 'ks": ['"kShortestPathsGraph"'],
        "RETURN @": ["@start", "@@edges"],
        ".gr": [".graphs"],
        "RETURN p.plac": [],
        "RETURN 'plac": [],
    }.items():
        assert [each.text for each in words.get_completions(Document(typed), CompleteEvent())] == expected

    line = words.lex_document(Document("for p /* FOR\nFOR */ RETURN SUM(p.count)"))
    first, second = ({text: style for style, text in line(number)} for number in (0, 1))
    assert first["for"] == second["RETURN"] != second["SUM"] != ""
    assert first["/* FOR"] == second["FOR */"] != first["for"]
    assert first["p"] == second["count"] == ""


def test_script_is_split_into_statements(path):
    script = """\ufeff// a comment; with a semicolon
RETURN 1
  + 1
RETURN "a;
.quit" ; RETURN 3;;
FOR p IN [{graphs: 4}]

  RETURN p
    .graphs
/* two
   lines */ RETURN 5
.bind unused = 0
.bind @c=connections
.bind n [6, "six"]
RETURN [@n, @given, LENGTH(@@c)]
.quit
RETURN 7"""
    assert answers(path, script, "--bind=given=x") == [2, "a;\n.quit", 3, 4, 5, [[6, "six"], "x", 36]]


@pytest.mark.parametrize(
    ("statement", "complaint"),
    [
        ("FOR p IN places\n  RETRUN p;", "line 2, column 3"),
        ("RETURN 'open", "unterminated string"),
        ("FOR p IN places REMOVE p IN places\n.quit", "syntax error"),
        ("INSERT {} INTO places;", "read-only"),
        (".bind a=1\n.unbind a\nRETURN @a", "[1551]"),
        (f"RETURN FAIL({json.dumps(HOSTILE)})", HARMLESS),
        (".graps", "did you mean '.graphs'"),
        (".graphs all", "no argument"),
        (".bind a", "NAME=VALUE"),
        (".unbind a", "no value"),
        (".rows -1", "number of rows"),
        (".format xml", "jsonl"),
    ],
)
def test_script_ends_at_its_first_error(path, statement, complaint):
    script = f"RETURN 1;\n{statement}\nRETURN 2"
    output, errors = run("shell", path, "--read-only", "--format=jsonl", stdin=script, status=1)
    assert output == "1\n"
    assert complaint in errors
    assert "in the statement at line" in errors


def test_commands(path):
    assert re.search(r"connections +│ edge +│ +36", tables(path, ".collections"))
    assert "connections: places → places" in tables(path, ".graphs")
    assert re.search(r'a +│ "b"', tables(path, ".bind a=b\n.bind"))
    assert "EnumerateCollectionNode" in tables(path, ".explain FOR p IN places\nREMOVE p IN places", "--read-only")
    assert ".explain QUERY" in tables(path, ".help")
    output, errors = run("shell", path, stdin=".format csv\n.profile RETURN {a: 1 / 0}")
    assert output.startswith('"a"')
    assert "Warning: [1562]" in errors
    assert "Calls" in errors


def test_tables_are_bounded_and_say_so(path):
    assert "First 100 rows in" in tables(path, "FOR i IN 1..1e12 RETURN i")
    assert "\n3 rows in" in tables(path, "FOR i IN 1..3 RETURN i", "--max-rows=3")
    assert "\n101 rows in" in tables(path, ".rows 0\nFOR i IN 1..101 RETURN i")
    assert len(answers(path, "FOR i IN 1..101 RETURN i")) == 101
    assert "more characters" in tables(path, "RETURN 1..10000")
    assert '"a40":' in tables(path, "RETURN MERGE(FOR i IN 1..40 RETURN {[CONCAT('a', i)]: i})")


def test_query_prints_routes_too(path):
    assert "Aberdeen → Leuchars → Edinburgh  (3.0)" in run("query", path, ROUTE, "--format=table")[0]
    route = json.dumps({"vertices": [{"label": HOSTILE}, None], "edges": [{}], "weight": 0.1 + 0.2})
    assert f"{HARMLESS} → null  (0.3)" in run("query", path, f"RETURN {{way: {route}}}", "--format=table")[0]


def test_only_create_makes_a_database(tmp_path):
    assert "--create" in run("shell", tmp_path / "new", status=1)[1]
    assert "not both" in run("shell", tmp_path / "new", "--create", "--read-only", status=2)[1]
    assert list(tmp_path.iterdir()) == []
    assert "no collections" in tables(tmp_path / "new", ".collections", "--create")
    assert "line 1 of standard input is not UTF-8" in run("shell", tmp_path / "new", stdin=b"\xff", status=1)[1]


async def test_vocabulary(db):
    vocabulary = await db.aql.vocabulary()
    assert {"FOR", "K_SHORTEST_PATHS", "PRUNE", "NULL", "AT LEAST"} <= set(vocabulary["keywords"])
    (ceil,) = (each for each in vocabulary["functions"] if each["name"] == "CEIL")
    assert ceil["signature"] == "CEIL(value)"
    assert await rows(db, f"RETURN {ceil['name']}(1.5)") == [2]


@pytest.mark.parametrize("word", ["exit", "quit", "EXIT;", "exit()", ".exit"])
def test_words_that_leave(path, word):
    assert answers(path, f"RETURN 1\n{word}\nRETURN 2\n") == [1]


def test_help_is_a_command_only_between_statements(path):
    assert tables(path, "help\n") == tables(path, ".help\n")
    assert answers(path, "LET help = 1 RETURN\nhelp\n") == [1]


def test_data_gets_the_width_before_id_and_rev(path):
    def header(length, rows="FOR p IN places LIMIT 2"):
        table = tables(path, f"{rows} RETURN MERGE(KEEP(p, '_key', '_id', '_rev'), {{text: REPEAT('x', {length})}})")
        return re.findall(r"\w+", re.sub(r"\x1b\[\d*m", "", table.splitlines()[1])), "No room" in table

    assert header(5) == (["_key", "text", "_id", "_rev"], False)
    assert header(80) == (["_key", "text", "_id"], True)
    assert header(100) == (["_key", "text"], True)
    mixed = "FOR p IN [{_key: 'a', _id: 'places/a'}, {_key: 'a', _id: 'others/a'}]"
    assert header(110, mixed) == (["_key", "text", "_id"], False)
