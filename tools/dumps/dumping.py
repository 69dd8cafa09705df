"""`dump`: one snapshot of a database, streamed to a target that appears when it is complete."""

from __future__ import annotations

import os
from collections.abc import AsyncGenerator, AsyncIterator, Callable, Iterable
from contextlib import AbstractAsyncContextManager, aclosing, asynccontextmanager, nullcontext
from typing import Any

from aqlite import core
from aqlite.engine.restricted import stored_users
from aqlite.storage.threads import run_in_thread
from aqlite.tools.common.arguments import Progress, check_database, check_progress, check_switch, checked_path
from aqlite.tools.common.atomic_files import staged
from aqlite.tools.dumps.contents import BATCH_BYTES, KEY_OPTIONS, Structure, Target, Texts, stored_graphs, to_json
from aqlite.tools.dumps.selection import Choice, listed, outcome
from aqlite.tools.server.state.folder import created_databases

# Documents are encoded a few at a time: that is twice as quick as one by one, and too short to hold up other tasks.
_GROUP = 100
_GROUP_BYTES = 64 << 10


async def dump(
    db: core.Database,
    target: str | os.PathLike[str],
    *,
    collections: Iterable[str] | None = None,
    overwrite: bool = False,
    progress: Callable[[str, int], object] | None = None,
) -> dict[str, Any]:
    """Write one state of the database to a folder in arangodump's format, or to an archive that ends in `.sqlite`.

    Writers are not held up, and `target` appears only once it is complete. An earlier dump there is replaced only with
    `overwrite`. With `collections`, only these are written, and the graphs that they make up. `progress` is called with
    a collection's name and its count so far.

    The result has `collections` (each name with its count), `graphs` (names) and `warnings` (`code` and `message`).
    Databases that a server's clients created in this one's folder and its users are skipped, with a warning.
    """
    # The forms are imported late, so that `import aqlite` stays quick.
    from aqlite.tools.dumps import archive
    from aqlite.tools.dumps.folder_files import MANIFEST
    from aqlite.tools.dumps.folder_writer import FolderWriter, check_only_dump_files

    check_database(db)
    check_switch("overwrite", overwrite)
    check_progress(progress)
    path, choice = checked_path("target", target), Choice(collections)
    is_folder = not names_archive(path)
    check_replaceable = check_only_dump_files if is_folder else archive.check_not_in_use

    @asynccontextmanager
    async def staged_target() -> AsyncIterator[Target]:
        if overwrite:
            await run_in_thread(check_replaceable, path)
        async with staged(path, folder=is_folder, overwrite=overwrite, manifest=MANIFEST) as draft:
            async with nullcontext(FolderWriter(draft)) if is_folder else archive.create(draft) as writer:
                yield writer
            if overwrite:
                # A dump takes a while, and files may have come meanwhile.
                await run_in_thread(check_replaceable, path)

    warnings = [] if db.path is None else await skipped_databases(db.path, "dump")
    if choice.is_all and await stored_users(db):
        warnings.append("skipped the server's users; `aqlite dump --all-databases` includes them")
    return await write_dump(db, staged_target(), choice, progress, warnings)


def names_archive(path: str) -> bool:
    return path.lower().endswith(".sqlite")


async def skipped_databases(system: str, command: str) -> list[str]:
    """The warning, if one is due, for a command that covers only the database at `system`."""
    hint = f"`aqlite {command} --all-databases` includes them"
    try:
        names = await created_databases(system)
    except core.Error as error:
        return [f"skipped any databases that a server's clients created ({error}); {hint}"]
    return [f"skipped the databases that a server's clients created: {listed(names)}; {hint}"] if names else []


async def write_dump(
    db: core.Database,
    target: AbstractAsyncContextManager[Target],
    choice: Choice,
    progress: Progress | None,
    warnings: list[str],
) -> dict[str, Any]:
    """`target` is entered only once the choice has proved valid."""
    async with db.snapshot() as view:
        available = [each["name"] for each in await view.collections()]
        structures = [await _structure(view.collection(name)) for name in choice.collections(available, "the database")]
        graphs = choice.graphs(await stored_graphs(view), available, warnings)
        async with target as writer:
            for structure in structures:
                async with aclosing(_texts(view, structure.name, progress)) as texts:
                    await writer.add(structure, texts)
            await writer.finish(graphs)
    counts = {each.name: each.count for each in structures}
    return outcome(counts, graphs, warnings)


async def _structure(collection: core.Collection) -> Structure:
    properties = await collection.properties()
    indexes = [
        {"expireAfter" if name == "expire_after" else name: value for name, value in index.items() if name != "id"}
        for index in await collection.indexes()
        if index["type"] not in ("primary", "edge")
    ]
    settings = {name: properties[name] for name in (*KEY_OPTIONS.values(), "schema") if name in properties}
    count = await collection.count()
    return Structure(collection.name, properties["edge"], properties["last_key"], indexes, count, settings=settings)


async def _texts(view: core.Snapshot, name: str, progress: Progress | None) -> AsyncGenerator[Texts]:
    batch, size, count = Texts([], []), 0, 0
    query = "FOR document IN @@collection RETURN document"
    async with await view.aql.execute(query, bind_vars={"@collection": name}) as cursor:
        wanted = 1
        while group := await _take(cursor, wanted):
            texts = _encoded(group)
            length = sum(map(len, texts))
            wanted = min(_GROUP, 1 + len(group) * _GROUP_BYTES // length)
            batch.keys.extend([document["_key"] for document in group])
            batch.documents.extend(texts)
            size, count = size + length, count + len(group)
            if size >= BATCH_BYTES:
                yield batch
                batch, size = Texts([], []), 0
                if progress:
                    progress(name, count)
    if size:
        yield batch
    if progress:
        progress(name, count)


async def _take(cursor: core.Cursor, wanted: int) -> list[dict[str, Any]]:
    """Unlike `fetch`, this holds few documents at once if they are large."""
    group = []
    async for document in cursor:
        group.append(document)
        if len(group) == wanted:
            break
    return group


def _encoded(documents: list[dict[str, Any]]) -> list[str]:
    """Encodes one array with nulls between the documents, and cuts it there, unless a document has such a seam too."""
    spaced: list[Any] = [None] * (2 * len(documents) - 1)
    spaced[::2] = documents
    texts = to_json(spaced)[1:-1].replace("},null,{", "}\n{").split("\n")
    return texts if len(texts) == len(documents) else list(map(to_json, documents))
