"""Chooses the reader for a file, and runs it off the event loop."""

from __future__ import annotations

from collections.abc import AsyncGenerator, Callable, Generator
from contextlib import aclosing, closing
from functools import partial
from pathlib import Path
from typing import TypeAlias, TypeVar

from aqlite.storage.threads import run_in_thread
from aqlite.tools.importing.attributes import Attributes
from aqlite.tools.importing.delimited.reader import Table
from aqlite.tools.importing.encoding import find_encoding
from aqlite.tools.importing.json_file import JsonFile, looks_like_json
from aqlite.tools.importing.options import Options
from aqlite.tools.importing.report import BATCH_CHARACTERS, Batch, Report
from aqlite.tools.importing.source import Source, first_bytes, plain_file

T = TypeVar("T")
# Each call reads the file from its start.
Reader: TypeAlias = Callable[[], AsyncGenerator[Batch, None]]


async def in_thread(steps: Callable[[], Generator[T, None, None]]) -> AsyncGenerator[T, None]:
    with closing(steps()) as generator:
        while (item := await run_in_thread(next, generator, None)) is not None:
            yield item


def open_reader(source: Source, scratch: Path, options: Options, edges: bool, report: Report) -> Reader:
    """Blocks while the file is unpacked, decoded and, if it is a table, checked."""
    path = plain_file(source, scratch, report)
    attributes = Attributes(options, edges, report)
    if first_bytes(path).startswith(b"SQLite format 3\0"):
        from aqlite.tools.importing.sqlite_table import table_batches

        report.unit = "row"
        return partial(_adjusted, partial(table_batches, path, options.table, report), attributes)
    if options.table is not None:
        raise report.fault(None, "--table needs an SQLite database, and this is none")
    encoding = find_encoding(path, options.encoding, report)
    with path.open(encoding=encoding) as file:
        start = file.read(BATCH_CHARACTERS)
    if "\0" in start.replace("\0\n", "") and any(control in start for control in "\1\2\3\4\5\6"):
        raise report.fault(None, "the file is not text")
    if _is_json(start, options, report.source):
        objects = JsonFile(path, encoding, report)
        return partial(_adjusted, partial(in_thread, objects.batches), attributes)
    return partial(in_thread, Table(path, encoding, options, edges, report).batches)


def _is_json(start: str, options: Options, name: str) -> bool:
    if options.format is not None:
        return options.format in ("json", "jsonl")
    return name.lower().removesuffix(".gz").endswith((".json", ".jsonl", ".ndjson")) or bool(looks_like_json(start))


async def _adjusted(read: Reader, attributes: Attributes) -> AsyncGenerator[Batch, None]:
    async with aclosing(read()) as batches:
        async for batch in batches:
            yield await run_in_thread(attributes.adjust, batch)
