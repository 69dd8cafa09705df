"""The type stubs of `aqlite` and `aqlite.sync`, from the source of the async API. `generate.py` writes them."""

import ast
import builtins
import inspect
import re
import sys
import textwrap
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import aqlite
from aqlite import core
from aqlite.engine.blocking.functions import takes_database
from aqlite.engine.blocking.handles import BLOCKING, reworded

HEADER = "# Written by docs/generate.py from the code.\n# ruff: noqa\n# fmt: off"
HANDLES = {each.__name__ for each in BLOCKING}


class Stub:
    """Collects the imports that its declarations need."""

    def __init__(self) -> None:
        self.imports: set[str] = set()

    def text(self, blocks: list[str]) -> str:
        return "\n\n".join([HEADER, "\n".join(sorted(self.imports)), *blocks]) + "\n"

    def function(self, function: Callable[..., Any], doc: str, *, blocking: str | None, name: str = "") -> str:
        """A declaration. `blocking` is the prefix of the blocking handles' names, or None for the async form."""
        node = ast.parse(textwrap.dedent(inspect.getsource(function))).body[0]
        assert not inspect.isasyncgenfunction(function), f"{function.__name__} has no blocking form yet"
        returns = ast.unparse(node.returns)
        if blocking is not None:
            returns = re.sub(r"^Opening\[(.*)\]$", r"\1", returns)
        arguments = node.args
        # A default that is not a literal would need imports of its own.
        for defaults in (arguments.defaults, arguments.kw_defaults):
            defaults[:] = [each if each is None or _is_literal(each) else ast.Constant(...) for each in defaults]
        for each in ast.walk(arguments):
            if isinstance(each, ast.arg) and each.annotation is not None:
                each.annotation = ast.Name(self._annotation(ast.unparse(each.annotation), function, blocking))
        kind = "async def" if blocking is None and isinstance(node, ast.AsyncFunctionDef) else "def"
        head = (
            f"{kind} {name or node.name}({ast.unparse(arguments)}) -> {self._annotation(returns, function, blocking)}"
        )
        return f"{head}:\n{_docstring(doc)}"

    def _annotation(self, text: str, function: Callable[..., Any], blocking: str | None) -> str:
        text = re.sub(r"\bcore\.", "", text)
        for name in {each.id for each in ast.walk(ast.parse(text)) if isinstance(each, ast.Name)}:
            if name in HANDLES:
                text = re.sub(rf"(?<![\w.]){name}\b", f"{blocking or ''}{name}", text)
            elif name in core.__all__:
                self.imports.add(f"from aqlite.core import {name} as {name}")
            elif not hasattr(builtins, name):
                module = function.__module__
                self.imports.add(_imports_of(module).get(name, f"from {module} import {name}"))
        return text


def _is_literal(node: ast.expr) -> bool:
    return not any(isinstance(each, ast.Name) for each in ast.walk(node))


def _docstring(doc: str) -> str:
    escaped = doc.replace("\\", "\\\\").replace('"""', r"\"\"\"")
    return textwrap.indent(f'"""{escaped}{chr(10) if chr(10) in doc or doc.endswith(chr(34)) else ""}"""', "    ")


@cache
def _imports_of(module: str) -> dict[str, str]:
    """The statement that imports each name, also under TYPE_CHECKING."""
    statements = {}
    for node in ast.walk(ast.parse(inspect.getsource(sys.modules[module]))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            source = f"from {node.module} " if isinstance(node, ast.ImportFrom) else ""
            for alias in node.names:
                statements[alias.asname or alias.name.partition(".")[0]] = f"{source}import {ast.unparse(alias)}"
    return statements


def package_stub() -> str:
    stub, blocks = Stub(), ["__version__: str", f"__all__ = {aqlite.__all__!r}".replace(", ", ",\n    ")]
    stub.imports |= {"from aqlite import sync as sync", "from typing import overload"}
    for name in aqlite.__all__:
        public = getattr(aqlite, name)
        function, doc = inspect.unwrap(public) if callable(public) else public, inspect.getdoc(public)
        if public is aqlite.connect_sync:
            blocks.append(stub.function(function, doc, blocking="sync.", name=name))
        elif takes_database(function):
            blocks += [f"@overload\n{stub.function(function, doc, blocking=each)}" for each in (None, "sync.")]
        elif public is not aqlite.sync:
            module = "aqlite.core" if name in core.__all__ else public.__module__
            stub.imports.add(f"from {module} import {name} as {name}")
    return stub.text(blocks)


def sync_stub() -> str:
    stub = Stub()
    stub.imports |= {"from typing import Any", "from typing import Self"}
    blocks = [f"__all__ = {aqlite.sync.__all__!r}"]
    for source, handle in BLOCKING.items():
        members = textwrap.indent("\n".join(_members(stub, source, handle)), "    ")
        blocks.append(f"class {handle.__name__}:\n{_docstring(handle.__doc__)}\n{members}")
    return stub.text(blocks)


def _members(stub: Stub, source: type, handle: type) -> Iterator[str]:
    for name, member in inspect.getmembers_static(source):
        if not name.startswith("_"):
            function = member.fget if isinstance(member, property) else member
            declaration = stub.function(function, reworded(inspect.getdoc(member)), blocking="")
            yield declaration if function is member else f"@property\n{declaration}"
    if hasattr(handle, "__enter__"):
        yield "def __enter__(self) -> Self: ...\ndef __exit__(self, *outcome: object) -> None: ..."
    if hasattr(handle, "__next__"):
        yield "def __iter__(self) -> Self: ...\ndef __next__(self) -> Any: ..."


STUBS = {"__init__.pyi": package_stub, "sync.pyi": sync_stub}
