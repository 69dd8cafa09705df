"""Reading a folder that any version of arangodump wrote.

No path is ever built from a name inside a file. Names are only looked up in the folder's listing.
"""

import codecs
import json
import os
import re
from collections.abc import AsyncGenerator
from contextlib import aclosing, closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from aqlite.storage.errors import Code
from aqlite.storage.threads import run_in_thread
from aqlite.tools.common.atomic_files import file_errors
from aqlite.tools.dumps import folder_files as files
from aqlite.tools.dumps.contents import (
    GRAPHS,
    LATEST_FORMAT,
    USERS,
    Batch,
    NamedGraph,
    Structure,
    check_format,
    damaged,
    is_collection_name,
    last_key_of,
    parsed,
)
from aqlite.tools.dumps.selection import listed
from aqlite.tools.dumps.structure_file import add_index, structure_of

_MAX_DESCRIPTION_BYTES = 64 << 20
_is_extended_name = re.compile(r"[^./:\x00-\x1f][^/:\x00-\x1f]{0,255}").fullmatch
# ArangoDB's own system collections, and the attributes that it gives a graph for its own use.
_is_arangodb_collection = re.compile(
    "_(analyzers|appbundles|apps|aqlfunctions|cluster_kickstarter_plans|configuration|fishbowl|frontend"
    "|iresearch_analyzers|jobs|modules|pregel_queries|queues|replication|routing|sessions|statistics(15|Raw)?"
    "|structures|system_users_users|trx)"
).fullmatch
_is_arangodb_attribute = re.compile(
    "edges|vertices|id|name|initial(Cid)?|is(Disjoint|Hybrid|Satellite|Smart)|numberOfShards|satellites"
    "|(minR|r)eplicationFactor|smartGraphAttribute|writeConcern"
).fullmatch


@dataclass
class _Entry:
    file: str
    description: dict[str, Any]
    data_files: list[re.Match[str]]


class FolderReader:
    """Making one blocks, so that belongs in a worker thread."""

    def __init__(self, path: str) -> None:
        self.path = path
        self.skipped: dict[str, str] = {}
        self._folder = Path(path)
        self._entries: dict[str, _Entry] = {}
        # By stem, the data files that no structure file has claimed.
        self._unclaimed: dict[str, list[re.Match[str]]] = {}
        with file_errors(f"cannot read {path}"):
            # macOS puts a `._` file beside each one that it copies to a foreign disk or into an archive.
            listing = sorted(name for name in os.listdir(path) if not name.startswith("._"))
            self._check_kind(listing)
        self._manifest = self._read_object(files.MANIFEST) if files.MANIFEST in listing else {}
        self._extras = self._read_extras()
        for match in filter(None, map(files.data_file_parts, listing)):
            self._unclaimed.setdefault(match["stem"], []).append(match)
        for file in listing:
            if file.endswith(files.STRUCTURE):
                self._add_collection(file)
            elif file.endswith(files.VIEW):
                name = str(self._read_object(file).get("name", file.removesuffix(files.VIEW)))
                self.skipped[name] = f"skipped the View {name!r:.300}: aqlite has no Views"
        if self.users():
            self.skipped[USERS] = "skipped the server's users; `aqlite restore --all-databases` includes them"
        self.names = [name for name in self._entries if name != GRAPHS]

    def database(self) -> str | None:
        """The name of the dumped database. The oldest dumps do not have it."""
        match self._manifest:
            case {"properties": {"name": str(name)}} | {"database": str(name)}:
                return name
        return None

    def other_databases(self) -> list[str]:
        """The databases that aqlite dumped along with this one."""
        match self._manifest:
            case {"aqlite": {"databases": list(names)}}:
                return list(map(str, names))
        return []

    def users(self) -> dict[str, str]:
        """The record of each of a server's users, by name. Only `_system` in a dump of all databases has any."""
        match self._manifest:
            case {"aqlite": {"users": dict(users)}}:
                return {name: json.dumps(record) for name, record in users.items()}
            case {"aqlite": {"users": _}}:
                raise damaged(self._folder / files.MANIFEST, "`users` must be an object")
        return {}

    async def check_complete(self) -> None:
        hint = "restore the other collections by name"
        for match, *_ in self._unclaimed.values():
            raise damaged(self._folder / match.string, f"the structure file for this data is missing; {hint}")
        if missing := self._extras.keys() - self._entries.keys():
            raise damaged(self._folder / files.MANIFEST, f"the files of {listed(missing)} are missing; {hint}")

    async def graphs(self) -> list[NamedGraph]:
        if GRAPHS not in self._entries:
            return []
        latest: dict[str, tuple[dict[str, Any], str]] = {}
        async with aclosing(self.batches(GRAPHS)) as batches:
            async for batch in batches:
                for document, number in zip(batch.documents, batch.numbers, strict=True):
                    latest[document["_key"]] = document, f"{batch.place} {number}"
                for key in batch.removed:
                    latest.pop(key, None)
        return [_graph(*each, is_ours=GRAPHS in self._extras) for each in latest.values()]

    async def structure(self, name: str) -> Structure:
        entry, extras = self._entries[name], self._extras.get(name, {})
        structure = structure_of(entry.description, str(self._folder / entry.file))
        structure.count = extras.get("count")
        if "lastKey" in extras:
            structure.last_key = last_key_of(extras["lastKey"], self._folder / files.MANIFEST)
        for index in extras.get("indexes", []):
            add_index(structure, index, str(self._folder / files.MANIFEST))
        if not self._data_files(name):
            structure.losses.append(f"the collection '{name}' is empty: the dump has no data file for it")
        return structure

    async def batches(self, name: str) -> AsyncGenerator[Batch]:
        count, expected = 0, self._extras.get(name, {}).get("count", 0)
        end, reason = str(self._folder / self._entries[name].file), "its data file is missing"
        for file in self._data_files(name):
            with file_errors(f"cannot read {self._folder / file}"):
                data = files.DataFile(await run_in_thread(self._checked_path, file))
                with closing(data):
                    while batch := await run_in_thread(data.read):
                        count += len(batch.documents)
                        yield batch
            end, reason = f"{self._folder / file}, line {data.lines + 1}", "the file is cut off"
        if count < expected:
            raise damaged(end, f"{reason}: {files.MANIFEST} counts {expected} documents, and there are {count}")

    def _check_kind(self, listing: list[str]) -> None:
        if files.ENCRYPTION in listing and not (self._folder / files.ENCRYPTION).is_dir():
            method = self._read(files.ENCRYPTION).strip().decode(errors="replace")
            if method not in ("none", ""):
                raise Code.NOT_IMPLEMENTED.error(
                    f"{self._folder / files.ENCRYPTION}, line 1: the dump is encrypted ({method:.40}), "
                    "which aqlite cannot read; dump again without encryption"
                )
        if holds_dump(self._folder):
            return
        if databases := dump_subfolders(self._folder):
            raise Code.DATABASE_INVALID.error(
                f"{self.path} has a dump in each of the folders {listed(databases)}; "
                "restore one of those, or all with `aqlite restore --all-databases`"
            )
        raise Code.DATABASE_INVALID.error(f"{self.path} is not a dump: it has no *{files.STRUCTURE} file")

    def _read_extras(self) -> dict[str, dict[str, Any]]:
        """The counts, keys and indexes that only a dump by aqlite has, by collection."""
        place = self._folder / files.MANIFEST
        match self._manifest.get("aqlite"):
            case None:
                return {}
            case {"format": int(number)} if number > LATEST_FORMAT:
                check_format(number, place)
            case {"format": int(), "collections": dict(extras)} if all(
                type(each) is dict and type(each.get("count")) is int and type(each.get("indexes", [])) is list
                for each in extras.values()
            ):
                return extras
        raise damaged(place, "the section `aqlite` is damaged")

    def _add_collection(self, file: str) -> None:
        description = self._read_object(file)
        parameters = description.get("parameters")
        if type(parameters) is not dict or type(name := parameters.get("name")) is not str:
            raise damaged(self._folder / file, "the collection's name, `parameters.name`, is missing")
        if not _is_extended_name(name):
            raise Code.ILLEGAL_NAME.error(f"{self._folder / file}: illegal collection name {name!r:.300}")
        own = file.removesuffix(files.STRUCTURE)
        ending = f"_{files.digest(name)}"
        prefixes = [own.removesuffix(ending), name, str(parameters.get("cid") or parameters.get("id") or name)]
        stems = (
            [own] if parameters.get("deleted") is True else [each + end for end in (ending, "") for each in prefixes]
        )
        data_files = next((self._unclaimed.pop(stem) for stem in stems if stem in self._unclaimed), [])
        if parameters.get("deleted") is True:
            return
        if name in self._entries:
            raise damaged(self._folder / file, f"{self._entries[name].file} describes the collection '{name}' too")
        is_arangodbs = _is_arangodb_collection(name) and name not in self._extras
        if name == GRAPHS or (is_collection_name(name) and not is_arangodbs):
            self._entries[name] = _Entry(file, description, data_files)
        elif name.startswith("_"):
            self.skipped[name] = f"skipped the system collection {name!r}: aqlite has no use for it"
        else:
            self.skipped[name] = f"skipped the collection {name!r}: aqlite has no extended names; rename it in ArangoDB"

    def _data_files(self, name: str) -> list[str]:
        """The one data file, or the parts of a split one in their order."""
        matches = sorted(self._entries[name].data_files, key=lambda match: int(match["part"] or -1))
        for position, match in enumerate(matches):
            place = self._folder / match.string
            if match["form"] == "vpack":
                raise Code.NOT_IMPLEMENTED.error(
                    f"{place}: aqlite cannot read VelocyPack; dump again without --dump-vpack"
                )
            if position and (matches[0]["part"] is None or int(match["part"]) < position):
                raise damaged(place, f"{matches[position - 1].string} has the same documents; remove one of the two")
            if int(match["part"] or 0) != position:
                raise damaged(place, f"part {position}, which comes before this file, is missing")
        return [match.string for match in matches]

    def _read_object(self, file: str) -> dict[str, Any]:
        try:
            value = parsed(self._read(file).removeprefix(codecs.BOM_UTF8))
        except ValueError as fault:
            line = fault.__cause__.lineno if isinstance(fault.__cause__, json.JSONDecodeError) else 1
            raise damaged(f"{self._folder / file}, line {line}", str(fault)) from None
        if type(value) is not dict:
            raise damaged(f"{self._folder / file}, line 1", "expected a JSON object")
        return value

    def _read(self, file: str) -> bytes:
        with file_errors(f"cannot read {self._folder / file}"), self._checked_path(file).open("rb") as opened:
            return opened.read(_MAX_DESCRIPTION_BYTES)

    def _checked_path(self, file: str) -> Path:
        path = self._folder / file
        if not Path(os.path.realpath(path)).is_relative_to(os.path.realpath(self._folder)):
            raise Code.FORBIDDEN.error(f"{path} is a link that leads outside the dump")
        if not path.is_file():
            raise damaged(path, "this is not an ordinary file")
        return path


def holds_dump(folder: Path) -> bool:
    """Folders do not count, since a database can be named like a dump's file."""
    return any(
        files.is_dump_file(each.name) and each.name != files.ENCRYPTION and not each.is_dir()
        for each in folder.iterdir()
        if not each.name.startswith("._")
    )


def dump_subfolders(folder: Path) -> list[str]:
    """The names of the subfolders that hold a dump. Hidden ones are drafts, and one like `lost+found` is closed."""
    visible = [each for each in folder.iterdir() if not each.name.startswith(".")]
    return sorted(each.name for each in visible if each.is_dir() and os.access(each, os.R_OK) and holds_dump(each))


def _graph(document: dict[str, Any], origin: str, is_ours: bool) -> NamedGraph:
    if document.get("edgeDefinitions") is None and "edges" in document:
        # The first graphs had one collection of each kind.
        ends = [document.get("vertices")]
        document = document | {"edgeDefinitions": [{"collection": document["edges"], "from": ends, "to": ends}]}
    kept = {name: value for name, value in document.items() if is_ours or not _is_arangodb_attribute(name)}
    return NamedGraph.of_document(kept, origin)
