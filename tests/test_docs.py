"""The manual keeps up with the code.

The examples of each page run in order, in a new folder. Unless the page starts from nothing or makes it itself, the
folder has `trains.db` with the example graphs.

    block                           what happens
    any, after "... as `NAME`:"     it is saved as that file
    sh, console                     each command must succeed. In `console`, it must print the lines below it
    python                          it runs. If it awaits at the top level, `db` is trains.db
    text, directly after these      it is what they must print
    aql                             test_golden.py runs it

Only the commands that EXEMPT matches are left out. A server gets a free port, which replaces the page's.
"""

import ast
import inspect
import io
import os
import re
import runpy
import shlex
import shutil
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, redirect_stdout
from pathlib import Path

import anyio
import pytest
from click.testing import CliRunner

import aqlite
from aqlite.query.functions import all_functions
from aqlite.tools.cli import main
from tests.tools.server.process import Server

ROOT = Path(__file__).parent.parent
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])
CHAPTERS = sorted(ROOT.glob("docs/architecture/*.md"))
LAYERS = ("api", "tools", "engine", "query", "storage")
GENERATOR = runpy.run_path(str(ROOT / "docs/generate.py"))
BLOCK = re.compile(
    r"(?:\bas\s`(?P<file>[\w.]+)`:\n\n)?^```(?P<language>\w+)\n(?P<code>(?:(?!```).*\n)*)```\n"
    r"(?:\n```text\n(?P<output>(?:(?!```).*\n)*)```\n)?",
    re.MULTILINE,
)
EXEMPT = re.compile(
    r"""
      ^(make | pip | python3\ -m\ venv | \.\ \S+/activate | \.venv/ | \.ci/)    # builds or installs
    | ^(arangodump | arangorestore | dot)\b                                     # another project's program
    | ^aqlite\ restore\ \S+\ shop-dump$                                         # needs what arangodump wrote
    | ^aqlite\ shell\b                                                          # needs a terminal: see test_shell.py
    | postgresql://                                                             # needs a remote server
    """,
    re.VERBOSE,
)
FROM_NOTHING = {"README.md", "tutorial.md"}
SERVE_URL, UVICORN_URL = "http://127.0.0.1:8529", "http://127.0.0.1:8000"


def blocks_of(page):
    blocks = BLOCK.finditer(page.read_text("utf-8"))
    return [block for block in blocks if block["file"] or block["language"] in ("sh", "console", "python")]


@pytest.mark.parametrize("page", [page for page in PAGES if blocks_of(page)], ids=lambda page: page.stem)
def test_examples(page, tmp_path, monkeypatch):
    if "$ curl " in page.read_text("utf-8") and not shutil.which("curl"):
        pytest.skip("curl is not installed")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("COLUMNS", "120")
    if page.name not in FROM_NOTHING and "aqlite example trains.db" not in page.read_text("utf-8"):
        anyio.run(make_trains)
    with Reader(monkeypatch) as reader:
        for block in blocks_of(page):
            # The README's program must also work when it is run again.
            for _ in range(2 if page.name == "README.md" and block["language"] == "python" else 1):
                reader.follow(block)


async def make_trains():
    async with aqlite.connect("trains.db", sync=False) as db:
        await aqlite.load_example(db, "kShortestPathsGraph")
        await aqlite.load_example(db, "traversalGraph")


class Reader(ExitStack):
    """Does what a page says. A web application runs until the page starts another server, or ends."""

    def __init__(self, monkeypatch):
        super().__init__()
        self.monkeypatch = monkeypatch
        self.urls = {}
        self.web_application = self.enter_context(ExitStack())

    def follow(self, block):
        code = block["code"]
        if block["file"]:
            Path(block["file"]).write_text(self.with_free_ports(code), "utf-8")
        elif block["language"] == "console":
            for exchange in re.split(r"^\$ ", code, flags=re.MULTILINE)[1:]:
                command, shown = first_command(exchange)
                if not EXEMPT.search(command):
                    assert lines(self.run_command(command)) == lines(shown), command
        else:
            printed = self.run_python(code) if block["language"] == "python" else self.run_script(code)
            assert block["output"] is None or lines(printed) == lines(block["output"]), code

    def with_free_ports(self, text):
        """Raises if the page has not started the server that it addresses."""
        return re.sub(r"http://(127\.0\.0\.1|localhost):\d+", lambda url: self.urls[url[0]], text)

    def run_python(self, source):
        code = compile(self.with_free_ports(source), "example", "exec", ast.PyCF_ALLOW_TOP_LEVEL_AWAIT)

        async def with_db():
            async with aqlite.connect("trains.db", create=False) as db:
                await eval(code, {"aqlite": aqlite, "db": db})

        with redirect_stdout(io.StringIO()) as printed:
            if code.co_flags & inspect.CO_COROUTINE:
                anyio.run(with_db)
            else:
                exec(code, {"__name__": "__main__"})
        return printed.getvalue()

    def run_script(self, script):
        printed = ""
        while script:
            command, script = first_command(script)
            if not EXEMPT.search(command):
                printed += self.run_command(command)
        return printed

    def run_command(self, command):
        command = self.with_free_ports(command)
        match shlex.split(command, comments=True):
            case ["export", assignment]:
                self.monkeypatch.setenv(*assignment.split("=", 1))
            case ["aqlite", "serve", *arguments]:
                self.serve(arguments)
            case ["uvicorn", *arguments]:
                self.uvicorn(arguments)
            case ["aqlite", *arguments] if not {"|", "<", ">", "&&"} & set(arguments):
                # A process for each command would take most of the time.
                result = CliRunner().invoke(main, arguments, catch_exceptions=False)
                assert result.exit_code == 0, f"{command}\n{result.output}"
                return result.output
            case _:
                done = subprocess.run(["sh", "-c", command], capture_output=True, encoding="utf-8")
                assert done.returncode == 0, f"{command}\n{done.stderr}"
                return done.stdout
        return ""

    def serve(self, arguments):
        self.web_application.close()
        server = Server(*arguments, "--port", "0", password=os.environ["AQLITE_PASSWORD"])
        self.callback(server.stop)
        self.urls[SERVE_URL] = server.url

    def uvicorn(self, arguments):
        self.web_application.close()
        command = [sys.executable, "-m", "uvicorn", *arguments, "--port", "0"]
        process = self.web_application.enter_context(subprocess.Popen(command, stderr=subprocess.PIPE, text=True))
        self.web_application.callback(process.terminate)
        log = ""
        while not (address := re.search(r"running on (http://127\.0\.0\.1:(\d+))", log)):
            log += (line := process.stderr.readline())
            assert line, log
        self.urls[UVICORN_URL] = address[1]
        # With several workers, the address is announced before any of them listens.
        while process.poll() is None and not is_listening(int(address[2])):
            time.sleep(0.05)


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def first_command(script):
    """A command, which goes on while a quote is open or a line ends in a backslash, and the rest."""
    command = re.match(r"""(?:'[^']*'|"[^"]*"|\\.|\#[^\n]*|[^\n])*\n""", script, re.DOTALL)[0]
    return command.replace(" \\\n", " "), script[len(command) :]


def lines(text):
    return [line.rstrip() for line in text.strip("\n").splitlines()]


@pytest.mark.parametrize("page", GENERATOR["PAGES"])
def test_reference_is_up_to_date(page):
    # Where lines break depends on click's version.
    stored, fresh = (ROOT / "docs" / page).read_text("utf-8"), GENERATOR["text_of"](page)
    is_current = "".join(stored.split()) == "".join(fresh.split())
    assert is_current, "run docs/generate.py"


def test_api_reference_has_every_public_name():
    named = re.findall(r"(?:^#+ `|`aqlite\.)(\w+)", GENERATOR["text_of"]("api.md"), re.MULTILINE)
    assert set(aqlite.__all__) <= set(named)


def test_every_public_call_is_described():
    assert re.findall(r"^#+ `(\S+)`\n\n(?:```pyi\n[^`]*```\n\n)?#", GENERATOR["text_of"]("api.md"), re.MULTILINE) == []


def test_every_function_is_described():
    assert [function.name for function in all_functions() if not function.description] == []


def test_readme_lists_every_page():
    listed = re.findall(r"\(docs/([\w-]+\.md)\)", (ROOT / "README.md").read_text("utf-8"))
    assert set(listed) == {page.name for page in ROOT.glob("docs/*.md")}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "", page.read_text("utf-8"), flags=re.DOTALL)
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]


def test_architecture_lists_every_chapter():
    listed = re.findall(r"\(architecture/([\w-]+\.md)\)", (ROOT / "docs/architecture.md").read_text("utf-8"))
    assert set(listed) == {page.name for page in CHAPTERS}


def test_architecture_lists_every_folder_of_a_layer():
    text = (ROOT / "docs/architecture.md").read_text("utf-8")
    folders = [each.parent.relative_to(ROOT) for layer in LAYERS for each in ROOT.glob(f"{layer}/*/__init__.py")]
    assert [folder for folder in folders if f"`{folder.as_posix()}/`" not in text] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_named_source_paths_exist(page):
    """Write a path from the repository's root, or it is not checked."""
    paths = re.findall(rf"(?<![\w/.-])(?:{'|'.join(LAYERS)}|tests|docs)/[\w/.-]*", page.read_text("utf-8"))
    assert [path for path in paths if not (ROOT / path.rstrip(".")).exists()] == []


def test_named_reliability_tests_exist():
    names = re.findall(r"`(test_\w+)`", (ROOT / "docs/reliability.md").read_text("utf-8"))
    assert [name for name in names if not (ROOT / f"tests/reliability/{name}.py").exists()] == []
