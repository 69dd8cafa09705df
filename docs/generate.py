"""Writes the three reference pages and the type stubs from the code: `.venv/bin/python docs/generate.py`"""

import inspect
import re
import runpy
from collections.abc import Callable, Iterator
from itertools import groupby
from operator import attrgetter
from pathlib import Path
from typing import Any

import click

import aqlite
from aqlite.query.functions import all_functions
from aqlite.query.functions.registry import Function
from aqlite.storage.errors import Code
from aqlite.tools.cli import main

WIDTH = 110
STUBS = runpy.run_path(str(Path(__file__).with_name("stubs.py")))["STUBS"]
FUNCTIONS = """\
# AQL functions

Names ignore case. `[x]` is optional and `x...` stands for any number of arguments. Where a function cannot cast an
argument, it gives a warning and, as a rule, `null`. [Differences](differences.md) lists the families that are left
out."""
API = """\
# Python API

This is all that `import aqlite` makes public. It works under asyncio and under trio. The [tutorial](tutorial.md) shows
it in use. Iterate over a `Cursor` with `async for`, and use `async with` to close one that you may leave unfinished.
[`connect_sync`](#connect_sync) gives the same calls without `await`.

`aqlite.COMPILED` tells whether the kernels are compiled, and `aqlite.__version__` is the release. Three types are for
annotations:

| Type | Meaning |
|---|---|
| `aqlite.Opening[T]` | What `connect`, `transaction` and `snapshot` return. Await it, or use it in `async with`. |
| `aqlite.OverwriteMode` | `"conflict"`, `"ignore"`, `"replace"` or `"update"`: what to do if a key is taken. |
| `aqlite.Selector` | A key, an id, or a document that has either. |"""
ERRORS = """\
## Errors

Catch a class, or test `error_code`. Warnings use the same numbers. [Reliability](reliability.md#faults) and
[Scaling](scaling.md#replicas-and-failover) say what to do after a fault of the disk or of the connection."""


def functions_page() -> Iterator[str]:
    yield FUNCTIONS
    by_family = attrgetter("family")
    for family, functions in groupby(sorted(all_functions(), key=by_family), by_family):
        yield f"## {family.capitalize()}"
        yield "\n".join(["| Function | Description |", "|---|---|", *map(_function_row, functions)])


def _function_row(function: Function) -> str:
    description = re.sub(r"\s+", " ", function.description).replace("|", r"\|")
    aliases = f" Also called {', '.join(f'`{alias}`' for alias in function.aliases)}." if function.aliases else ""
    return f"| `{function.signature}` | {description}{aliases} |"


def commands_page() -> Iterator[str]:
    yield "# Commands"
    yield "What `aqlite --help` and `aqlite COMMAND --help` print."
    root = click.Context(main, info_name="aqlite", terminal_width=WIDTH, **main.context_settings)
    yield f"```text\n{root.get_help()}\n```"
    for name, command in sorted(main.commands.items()):
        yield f"## aqlite {name}"
        yield f"```text\n{click.Context(command, root, name).get_help()}\n```"


def api_page() -> Iterator[str]:
    public = {name: getattr(aqlite, name) for name in sorted(aqlite.__all__)}
    classes = [each for each in public.values() if inspect.isclass(each) and each is not aqlite.Opening]
    errors = [each for each in classes if issubclass(each, aqlite.Error)]
    handles = [aqlite.Database, *(each for each in classes if each not in [aqlite.Database, *errors])]
    unwrapped = [inspect.unwrap(each) for each in public.values() if callable(each)]
    functions = [each for each in unwrapped if inspect.isfunction(each) and each is not aqlite.connect]
    sections = ["connect", "connect_sync", *(each.__name__ for each in handles), "Functions", "Errors"]

    yield API
    yield " · ".join(f"[{section}](#{section.lower()})" for section in sections)
    yield from _entry("## `connect`", aqlite.connect)
    yield "## `connect_sync`"
    yield inspect.getdoc(aqlite.connect_sync) or ""
    yield f"For annotations, `aqlite.sync` has the classes {', '.join(f'`{name}`' for name in aqlite.sync.__all__)}."
    for handle in handles:
        yield from _handle_section(handle)
    yield "## Functions"
    yield "Given a `db` from `connect_sync`, an async function blocks and returns its result, with no `await`."
    for function in functions:
        yield from _entry(f"### `{function.__name__}`", function)
    yield ERRORS
    for error in sorted(errors, key=lambda each: [base.__name__ for base in reversed(each.__mro__)]):
        yield from _error_section(error)


def _handle_section(handle: type) -> Iterator[str]:
    yield f"## `{handle.__name__}`"
    yield inspect.getdoc(handle) or ""
    members = {name: member for name, member in inspect.getmembers_static(handle) if not name.startswith("_")}
    shared = [
        name
        for name, member in members.items()
        if handle is not aqlite.Database and member is inspect.getattr_static(aqlite.Database, name, None)
    ]
    if shared:
        yield f"As on [`Database`](#database): {', '.join(f'`{name}`' for name in shared)}."
    for name, member in members.items():
        if name not in shared:
            yield from _entry(f"### `{handle.__name__}.{name}`", member)


def _error_section(error: type) -> Iterator[str]:
    yield f"### `{error.__name__}({error.__bases__[0].__name__})`"
    yield inspect.getdoc(error) or ""
    codes = sorted((code.number, code.name.lower().replace("_", " ")) for code in Code if code.kind is error)
    if codes:
        yield "\n".join(["| Number | Fault |", "|---|---|", *(f"| {number} | {name} |" for number, name in codes)])


def _entry(heading: str, member: Any) -> Iterator[str]:
    yield heading
    if isinstance(member, property):
        declaration = f"{member.fget.__name__}: {inspect.signature(member.fget).return_annotation}"
    else:
        declaration = _declaration(member)
    yield f"```pyi\n{declaration.replace('core.', 'aqlite.')}\n```"
    yield inspect.getdoc(member) or ""


def _declaration(function: Callable[..., Any]) -> str:
    signature = inspect.signature(function)
    parameters: list[str] = []
    for parameter in signature.parameters.values():
        if parameter.kind is parameter.KEYWORD_ONLY and "*" not in parameters:
            parameters.append("*")
        if parameter.name != "self":
            name = str(inspect.Parameter(parameter.name, parameter.kind))
            default = "" if parameter.default is parameter.empty else f" = {parameter.default!r}"
            parameters.append(f"{name}: {parameter.annotation}{default}")
    head = f"{'async ' if inspect.iscoroutinefunction(function) else ''}def {function.__name__}("
    tail = f") -> {signature.return_annotation}"
    line = head + ", ".join(parameters) + tail
    return line if len(line) <= WIDTH else "\n".join([head, *(f"    {each}," for each in parameters), tail])


PAGES = {"api.md": api_page, "commands.md": commands_page, "functions.md": functions_page}


def text_of(page: str) -> str:
    return "\n\n".join(["<!-- Written by docs/generate.py from the code. -->", *filter(None, PAGES[page]())]) + "\n"


if __name__ == "__main__":
    for page in PAGES:
        Path(__file__).with_name(page).write_text(text_of(page), "utf-8")
    for name, stub in STUBS.items():
        (Path(__file__).parent.parent / "api" / name).write_text(stub(), "utf-8")
