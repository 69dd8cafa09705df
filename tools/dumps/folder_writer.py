"""Writing a folder that arangorestore reads."""

import gzip
import json
import os
from collections.abc import AsyncIterator, Collection, Mapping
from pathlib import Path
from typing import Any

import anyio

from aqlite.storage.errors import Code
from aqlite.storage.threads import run_in_thread
from aqlite.tools.common.atomic_files import file_errors, is_draft
from aqlite.tools.dumps import folder_files as files
from aqlite.tools.dumps.contents import FIRST_FORMAT, GRAPHS, NamedGraph, Structure, Texts, to_json
from aqlite.tools.dumps.selection import listed
from aqlite.tools.dumps.structure_file import described_settings
from aqlite.tools.server.state.folder import SYSTEM

# A file's name has at most 255 bytes, of which the digest and the longest ending take 48.
_MAX_NAME = 207
_MAX_LAST_VALUE = 2**64 - 1
_LITTER = (".DS_Store", "Thumbs.db")


def check_only_dump_files(path: str, subfolders: Collection[str] = ()) -> None:
    """Replacing a folder deletes all that is in it, so that must be a dump and nothing else.

    `subfolders` belong to the dump, and are checked in the same way.
    """
    if not os.path.isdir(path):
        return
    with file_errors(f"cannot read {path}"), os.scandir(path) as entries:
        foreign = [each.name for each in entries if each.name not in subfolders and not _may_go(each)]
    if foreign:
        raise Code.FORBIDDEN.error(f"{path} is not replaced, since it holds more than a dump: {listed(foreign)}")
    for each in subfolders:
        check_only_dump_files(os.path.join(path, each))


def _may_go(entry: os.DirEntry[str]) -> bool:
    if entry.is_dir():
        return is_draft(entry.name)
    return files.is_dump_file(entry.name) or entry.name in _LITTER


class FolderWriter:
    """`others` are the databases dumped along with this one. They are recorded so that a restore notices a loss."""

    def __init__(
        self, folder: Path, database: str = SYSTEM, others: Collection[str] = (), users: Mapping[str, str] | None = None
    ) -> None:
        self._folder = folder
        self._database = database
        self._others = others
        self._users = users
        self._format = 2 if users else FIRST_FORMAT
        # What arangodump's format has no place for. arangorestore ignores it.
        self._extras: dict[str, dict[str, Any]] = {}

    async def add(self, structure: Structure, texts: AsyncIterator[Texts]) -> None:
        name, last_key = structure.name, structure.last_key
        self._format = max(self._format, structure.format)
        extras = self._extras[name] = {"count": structure.count}
        if last_key > _MAX_LAST_VALUE:
            extras["lastKey"], last_key = str(last_key), 0
        if routing_indexes := structure.indexes_of("routing"):
            extras["indexes"] = routing_indexes
        parameters: dict[str, Any] = {
            "name": name,
            "type": files.EDGE_COLLECTION if structure.is_edge else files.DOCUMENT_COLLECTION,
            "isSystem": name.startswith("_"),
            **described_settings(structure),
        }
        parameters["keyOptions"]["lastValue"] = last_key
        prefix = name
        if len(name) > _MAX_NAME:
            prefix = parameters["cid"] = str(len(self._extras))
        stem = f"{prefix}_{files.digest(name)}"
        description = {"parameters": parameters, "indexes": structure.indexes_of("persistent", "ttl")}
        await self._write(stem + files.STRUCTURE, _readable(description))
        await self._write_data(f"{stem}.data.json.gz", texts)

    async def finish(self, graphs: list[NamedGraph]) -> None:
        # Restoring an empty `_graphs` would delete the graphs that an ArangoDB has.
        if graphs:
            self._format = max(self._format, *[each.format for each in graphs])
            await self.add(Structure(GRAPHS, False, 0, [], len(graphs)), _graph_texts(graphs))
        section: dict[str, Any] = {"format": self._format, "collections": self._extras}
        if self._others:
            section["databases"] = sorted(self._others)
        if self._users:
            section["users"] = {name: json.loads(record) for name, record in sorted(self._users.items())}
        manifest = {
            "database": self._database,
            "properties": {"name": self._database, "isSystem": self._database == SYSTEM},
            "useEnvelope": False,
            "useVPack": False,
            "aqlite": section,
        }
        await self._write(files.ENCRYPTION, "none")
        await self._write(files.MANIFEST, _readable(manifest))

    async def _write(self, name: str, text: str) -> None:
        await run_in_thread((self._folder / name).write_bytes, text.encode())

    async def _write_data(self, name: str, texts: AsyncIterator[Texts]) -> None:
        # With no time in the file, equal databases give equal bytes.
        file = await run_in_thread(lambda: gzip.GzipFile(self._folder / name, "xb", compresslevel=1, mtime=0))
        try:
            async for batch in texts:
                await run_in_thread(file.write, "\n".join([*batch.documents, ""]).encode())
        finally:
            with anyio.CancelScope(shield=True):
                await run_in_thread(file.close)


async def _graph_texts(graphs: list[NamedGraph]) -> AsyncIterator[Texts]:
    documents = [
        {"_key": each.name, "edgeDefinitions": each.edge_definitions, "orphanCollections": each.orphans}
        | each.attributes
        for each in graphs
    ]
    yield Texts([each.name for each in graphs], list(map(to_json, documents)))


def _readable(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, indent=2) + "\n"
