"""`restore`: a dump, loaded in one transaction, so that a failure or a kill changes nothing."""

from __future__ import annotations

import os
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable
from contextlib import aclosing, asynccontextmanager
from functools import partial
from typing import Any

from aqlite import core
from aqlite.storage.errors import Code, ConflictError, InputError
from aqlite.storage.threads import run_in_thread
from aqlite.tools.common.arguments import Progress, check_database, check_progress, check_switch, checked_path
from aqlite.tools.dumps.contents import (
    GRAPHS,
    NamedGraph,
    Source,
    Structure,
    damaged,
    is_collection_name,
    located,
    stored_graphs,
)
from aqlite.tools.dumps.loading import Load
from aqlite.tools.dumps.selection import Choice, listed, outcome


async def restore(
    db: core.Database,
    source: str | os.PathLike[str],
    *,
    collections: Iterable[str] | None = None,
    overwrite: bool = False,
    progress: Callable[[str, int], object] | None = None,
) -> dict[str, Any]:
    """Load a folder in arangodump's format, or an SQLite archive: all of it, or nothing.

    With `collections`, only these are loaded, and the graphs that they complete. Collections and graphs that exist are
    replaced only with `overwrite`. `progress` is called with a collection's name and its count so far. Other writers
    wait until the restore ends.

    The result has `collections` (each name with its count), `graphs` (names) and `warnings` (`code` and `message`),
    which name what aqlite cannot keep and has skipped.
    """
    check_database(db)
    check_switch("overwrite", overwrite)
    check_progress(progress)
    path, choice = checked_path("source", source), Choice(collections)
    async with _opened(path) as dump:
        return await restore_opened(db, dump, choice, overwrite, progress)


async def restore_opened(
    db: core.Database,
    dump: Source,
    choice: Choice,
    overwrite: bool,
    progress: Progress | None,
    prepare: Callable[[core.Transaction], Awaitable[None]] | None = None,
) -> dict[str, Any]:
    """`prepare` makes a further change in the same transaction."""
    structures = await _chosen_structures(dump, choice)
    warnings = list(dump.skipped.values()) if choice.is_all else []
    dumped_graphs = await dump.graphs()
    async with db.transaction() as tx:
        if prepare is not None:
            await prepare(tx)
        existing = await _collection_names(tx)
        graphs = choice.graphs(dumped_graphs, set(dump.names) - existing, warnings)
        graphs = [graph for graph in graphs if _is_supported(graph, warnings)]
        new_graphs = await _make_room(tx, [each.name for each in structures], graphs, overwrite)
        for graph in new_graphs:
            await _create_graph(tx, graph)
        counts = {each.name: await _restore_collection(tx, dump, each, warnings, progress) for each in structures}
        present = await _collection_names(tx)
    for graph in graphs:
        if missing := graph.collections - present:
            warnings.append(f"the graph {graph.name!r} names collections that do not exist: {listed(missing)}")
    return outcome(counts, graphs, warnings)


@asynccontextmanager
async def _opened(path: str) -> AsyncIterator[Source]:
    # The forms are imported late, so that `import aqlite` stays quick.
    from aqlite.tools.dumps import archive
    from aqlite.tools.dumps.folder_reader import FolderReader

    if await run_in_thread(os.path.isdir, path):
        yield await run_in_thread(FolderReader, path)
    elif await run_in_thread(os.path.isfile, path):
        async with archive.read(path) as reader:
            yield reader
    else:
        raise Code.DATABASE_NOT_FOUND.error(f"there is no dump at {path}")


async def _chosen_structures(dump: Source, choice: Choice) -> list[Structure]:
    if choice.is_all:
        await dump.check_complete()
    for name in sorted(choice.names.intersection(dump.skipped).difference(dump.names)):
        raise Code.NOT_IMPLEMENTED.error(f"{dump.path}: {dump.skipped[name]}")
    return [await dump.structure(name) for name in choice.collections(dump.names, f"the dump at {dump.path}")]


async def _collection_names(tx: core.Transaction) -> set[str]:
    return {each["name"] for each in await tx.collections()}


def _is_supported(graph: NamedGraph, warnings: list[str]) -> bool:
    if illegal := [name for name in graph.collections if not is_collection_name(name)]:
        warnings.append(f"skipped the graph {graph.name!r:.300}: no collection can be named {listed(illegal)}")
    elif not all(each["from"] and each["to"] for each in graph.edge_definitions):
        warnings.append(f"skipped the graph {graph.name!r:.300}: an edge definition lacks vertex collections")
    else:
        return True
    return False


async def _make_room(
    tx: core.Transaction, names: list[str], graphs: list[NamedGraph], overwrite: bool
) -> list[NamedGraph]:
    """Delete what the dump replaces. Gives the graphs that are still to be created: an equal one can stay."""
    stored = {each.name: each for each in await stored_graphs(tx)}
    new_graphs = [graph for graph in graphs if stored.get(graph.name) != graph]
    old_graphs = [graph.name for graph in new_graphs if graph.name in stored]
    old_collections = (await _collection_names(tx)).intersection(names)
    hint = "use --overwrite (overwrite=True) to replace what exists"
    if old_collections and not overwrite:
        raise Code.DUPLICATE_NAME.error(f"the database already has a collection {listed(old_collections)}; {hint}")
    if old_graphs and not overwrite:
        raise Code.GRAPH_DUPLICATE.error(f"the database already has a different graph {listed(old_graphs)}; {hint}")
    for name in old_graphs:
        await tx.delete_graph(name)
    for name in old_collections:
        await tx.delete_collection(name)
    return new_graphs


async def _create_graph(tx: core.Transaction, graph: NamedGraph) -> None:
    """Create the graph alone. Its collections come afterwards, or not at all if the dumped database had lost them."""
    missing = graph.collections - await _collection_names(tx)
    try:
        for name in missing:
            await tx.create_collection(name, edge=True)
        await tx.create_graph(graph.name, edge_definitions=graph.edge_definitions, orphan_collections=graph.orphans)
        if graph.attributes:
            await tx.collection(GRAPHS).replace(graph.attributes | {"_key": graph.name})
    except InputError as error:
        raise located(f"{graph.origin}: cannot restore the graph {graph.name!r:.300}", error) from None
    for name in missing:
        await tx.delete_collection(name)


async def _restore_collection(
    tx: core.Transaction, dump: Source, structure: Structure, warnings: list[str], progress: Progress | None
) -> int:
    collection = await _create_collection(tx, structure, warnings)
    # These come first, since a graph that has ceased to suit one would refuse it. Only their definitions are stored.
    for index in structure.indexes_of("routing"):
        await _add_index(collection, index, warnings)
    async with aclosing(dump.batches(structure.name)) as batches:
        await Load(collection, batches, progress).run()
    count = await collection.count()
    if structure.count is not None and count < structure.count:
        raise damaged(structure.origin, f"only {count} of {structure.count} documents have different keys")
    warnings += structure.losses
    # These come after the documents, which bring their keys and may be older than the schema.
    await collection.configure(user_keys=structure.settings.get("user_keys"))
    try:
        await collection.configure(schema=structure.settings.get("schema"))
    except InputError as error:
        warnings.append(f"skipped the schema of '{structure.name}': {error}")
    # These come last, since an old dump can pass through states that a unique index would refuse.
    for index in structure.indexes_of("persistent", "ttl"):
        try:
            await _add_index(collection, index, warnings)
        except ConflictError as error:
            raise located(structure.origin, error) from None
    return count


async def _create_collection(tx: core.Transaction, structure: Structure, warnings: list[str]) -> core.Collection:
    create = partial(tx.create_collection, structure.name, edge=structure.is_edge, last_key=structure.last_key)
    try:
        return await create(**{name: value for name, value in structure.settings.items() if name.startswith("key_")})
    except InputError as error:
        warnings.append(f"skipped the key generator of '{structure.name}': {error}")
    return await create()


async def _add_index(collection: core.Collection, index: dict[str, Any], warnings: list[str]) -> None:
    title = f"the index {index['name'] or index['fields']!r:.300} of '{collection.name}'"
    try:
        await collection.add_index(**{"expire_after" if name == "expireAfter" else name: index[name] for name in index})
    except InputError as error:
        if error.error_code == Code.ILLEGAL_NAME.number:
            warnings.append(f"renamed {title}: {error}")
            await _add_index(collection, index | {"name": None}, warnings)
        else:
            warnings.append(f"skipped {title}: {error}")
