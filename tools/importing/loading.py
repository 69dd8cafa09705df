"""Stores a file's documents, and the vertices that its edges lack, in one transaction."""

from __future__ import annotations

from collections.abc import AsyncGenerator, Callable
from contextlib import aclosing
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Literal

from aqlite import core
from aqlite.storage.errors import Code, Error, os_error
from aqlite.storage.threads import run_in_thread
from aqlite.tools.common.arguments import Progress, check_database, check_progress
from aqlite.tools.importing.documents import Documents
from aqlite.tools.importing.keys import is_placeholder
from aqlite.tools.importing.named_graph import add_to_graph
from aqlite.tools.importing.options import Options
from aqlite.tools.importing.reading import Contents, Reader, in_thread, open_contents
from aqlite.tools.importing.report import Batch, Report
from aqlite.tools.importing.source import Source, source_name

_OVERWRITE_MODES: dict[str, Literal["conflict", "update", "replace", "ignore"]] = {
    "error": "conflict",
    "update": "update",
    "replace": "replace",
    "ignore": "ignore",
}


async def load(db: core.Database, source: Source, options: Options, progress: Progress | None) -> dict[str, Any]:
    return await store(db, source_name(source), partial(open_contents, source), options, progress)


async def store(
    db: core.Database,
    name: str,
    open_source: Callable[[Path, Options, bool, Report], Contents],
    options: Options,
    progress: Progress | None,
) -> dict[str, Any]:
    check_database(db)
    check_progress(progress)
    report = Report(name)
    existing = {each["name"]: each["edge"] for each in await db.collections()}
    edges = options.asks_for_edges or existing.get(options.collection, False)
    try:
        with TemporaryDirectory(prefix="aqlite-import-") as folder:
            contents = await run_in_thread(open_source, Path(folder), options, edges, report)
            documents = Documents(contents.options, edges, contents.nulls, existing, Path(folder), report)
            async with db.transaction() as transaction:
                counts = await _Load(transaction, contents, documents, report, progress).run(edges)
    except (FileNotFoundError, IsADirectoryError) as fault:
        raise Code.BAD_PARAMETER.error(f"cannot import {report.source}: {fault.strerror}") from None
    except OSError as fault:
        raise os_error(fault, f"cannot import {report.source}") from fault
    except UnicodeError:
        raise report.fault(None, "the file changed while it was read") from None
    return {**counts, "warnings": report.warnings}


class _Load:
    def __init__(
        self,
        transaction: core.Transaction,
        contents: Contents,
        documents: Documents,
        report: Report,
        progress: Progress | None,
    ) -> None:
        self._transaction = transaction
        self._contents = contents
        self._read: Reader = self._complete_rows if contents.options.skip_incomplete else contents.read
        self._documents = documents
        self._options = contents.options
        self._report = report
        self._progress = progress or (lambda label, count: None)
        self._rows = 0
        # For a named graph: the collections at each end of the edges.
        self._joined: dict[str, set[str]] = {"_from": set(), "_to": set()}

    async def run(self, edges: bool) -> dict[str, int]:
        mode = self._options.on_duplicate
        target = await self._collection(self._options.collection, edge=edges)
        homes = [await self._collection(name, edge=False) for name in self._documents.homes]
        if self._options.overwrite:
            await target.truncate()
        before = await target.count()
        if before and not edges and mode == "error":
            await self._clear_placeholders(target)
        await self._insert(target)
        if not self._rows:
            self._report.warn(None, "the file has no rows")
        created = await target.count() - before
        if self._options.graph is not None:
            sides = zip(self._joined.values(), self._options.homes, strict=True)
            starts, ends = (joined or {*filter(None, [home])} for joined, home in sides)
            await add_to_graph(self._transaction, self._options.graph, target.name, starts, ends)
        return {
            "created": created,
            "updated": 0 if mode == "ignore" else self._rows - created,
            "ignored": self._rows - created if mode == "ignore" else 0,
            "vertices_created": sum([await self._add_vertices(home) for home in homes]),
        }

    async def _collection(self, name: str, *, edge: bool) -> core.Collection:
        if self._options.create_collection and not await self._transaction.has_collection(name):
            return await self._transaction.create_collection(name, edge=edge)
        collection = self._transaction.collection(name)
        if (await collection.properties())["edge"] != edge:
            held, wanted = ("documents", "edges") if edge else ("edges", "vertices")
            raise Code.COLLECTION_TYPE_INVALID.error(f"the collection '{name}' holds {held}, not {wanted}")
        return collection

    async def _complete_rows(self) -> AsyncGenerator[Batch, None]:
        skipped, first = 0, None
        async with aclosing(self._contents.read()) as batches:
            async for batch in batches:
                kept = await run_in_thread(self._documents.complete, batch)
                skipped += len(batch.lines) - len(kept.lines)
                first = first or min({*batch.lines} - {*kept.lines}, default=None)
                yield kept
        if skipped:
            self._report.warn(first, f"skipped {skipped:,} row(s) without an end or the key, from here on")

    async def _shaped(self) -> AsyncGenerator[list[dict[str, Any]], None]:
        async with aclosing(self._read()) as batches:
            async for batch in batches:
                yield await run_in_thread(self._documents.shape, batch)

    async def _clear_placeholders(self, target: core.Collection) -> None:
        """A vertex that only an edge list has named is no duplicate: it makes way for the one in the file."""
        async with aclosing(self._shaped()) as batches:
            async for documents in batches:
                await _make_way(target, documents)

    async def _insert(self, target: core.Collection) -> None:
        async def stream() -> AsyncGenerator[dict[str, Any], None]:
            async with aclosing(self._shaped()) as batches:
                async for documents in batches:
                    for end, joined in self._joined.items() if self._options.graph else ():
                        joined.update(each[end].partition("/")[0] for each in documents)
                    for document in documents:
                        yield document
                    self._rows += len(documents)
                    self._progress(target.name, self._rows)

        mode = _OVERWRITE_MODES[self._options.on_duplicate]
        try:
            async with aclosing(stream()) as documents:
                await target.insert_many(documents, overwrite_mode=mode, silent=True)
        except Error as error:
            if error.position is None:
                raise
            code = Code.numbered(error.error_code)
            is_duplicate = code is Code.UNIQUE_VIOLATED and mode == "conflict"
            advice = "; for a key that is taken, pass --on-duplicate update, replace or ignore" if is_duplicate else ""
            raise self._report.fault(await self._line_of(error.position), f"{error}{advice}", code) from None

    async def _line_of(self, position: int) -> int | None:
        async with aclosing(self._read()) as batches:
            async for lines, _ in batches:
                if position < len(lines):
                    return lines[position]
                position -= len(lines)
        return None

    async def _add_listed_vertices(self, home: core.Collection, read: Reader, may_clash: bool) -> None:
        """Several graph files may share vertices, so one that exists is no error."""
        mode = "ignore" if self._options.on_duplicate == "error" else _OVERWRITE_MODES[self._options.on_duplicate]
        dropped = {"_id", "_rev", *map(self._options.renamed, self._options.remove_attribute)} - {"_key"}
        count = 0
        async with aclosing(read()) as batches:
            async for _, records in batches:
                vertices = [{name: each[name] for name in each if name not in dropped} for each in records]
                if may_clash and self._options.on_duplicate == "error":
                    kept = await _make_way(home, vertices)
                    if any(
                        kept[each["_key"]] | each != kept[each["_key"]] for each in vertices if each["_key"] in kept
                    ):
                        advice = "pass --on-duplicate update or replace to take the file's attributes"
                        self._report.warn(None, f"vertices that were in '{home.name}' stay as they were: {advice}")
                await home.insert_many(vertices, overwrite_mode=mode, silent=True)
                count += len(vertices)
                self._progress(home.name, count)

    async def _add_vertices(self, home: core.Collection) -> int:
        before = await home.count()
        if read := self._contents.vertices.get(home.name):
            await self._add_listed_vertices(home, read, may_clash=before > 0)
            return await home.count() - before
        count = 0

        async def stream() -> AsyncGenerator[dict[str, Any], None]:
            nonlocal count
            async with aclosing(in_thread(partial(self._documents.vertices, home.name))) as batches:
                async for vertices in batches:
                    for vertex in vertices:
                        yield vertex
                    count += len(vertices)
                    self._progress(home.name, count)

        async with aclosing(stream()) as vertices:
            await home.insert_many(vertices, overwrite_mode="ignore", silent=True)
        created = await home.count() - before
        if before and created == count > 0:
            advice = "if the edges refer to them, import those vertices with --key"
            self._report.warn(None, f"no end is among the {before:,} vertices that were in '{home.name}': {advice}")
        return created


async def _make_way(target: core.Collection, documents: list[dict[str, Any]]) -> dict[str, dict[str, Any]]:
    """Removes the placeholders that have the keys of these documents, and returns the other documents that do."""
    keys = {each["_key"] for each in documents if "_key" in each and not _is_bare(each)}
    stored = await target.get_many(keys)
    if placeholders := [each["_key"] for each in stored if is_placeholder(each)]:
        await target.delete_many(placeholders)
    return {each["_key"]: each for each in stored if not is_placeholder(each)}


def _is_bare(document: dict[str, Any]) -> bool:
    """Whether a document has nothing to add to any placeholder."""
    return is_placeholder(document) and document.get("name") != document["_key"]
