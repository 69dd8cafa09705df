"""From records to documents: gives each its key and its ends, and notes the vertices that the ends name."""

from __future__ import annotations

import json
import re
from collections.abc import Collection, Generator
from pathlib import Path
from typing import Any

from aqlite.storage.errors import Code
from aqlite.tools.importing import roles
from aqlite.tools.importing.keys import key_for, name_of
from aqlite.tools.importing.options import Options
from aqlite.tools.importing.report import Batch, Report, shown

_REMEMBERED_ENDS = 200_000
_MISSING_MARKS = ("null", "NULL", "None", "nan", "NaN", "NA", "N/A", "n/a", "#N/A", "#REF!", "<NA>", "-", "?")
_IF_MISSING = "mend the row, or pass --skip-incomplete to skip such rows"
_is_collection_name = re.compile(r"[A-Za-z_][A-Za-z0-9_-]*").fullmatch
_is_rounded = re.compile(r"[0-9]+\.0+|[0-9][.,][0-9]+[Ee]\+[0-9]+").fullmatch


class Documents:
    def __init__(
        self,
        options: Options,
        edges: bool,
        nulls: Collection[str],
        existing: Collection[str],
        scratch: Path,
        report: Report,
    ) -> None:
        """`nulls` are the texts that stand for no value in the file's format."""
        self._options = options
        self._edges = edges
        self._report = report
        self._scratch = scratch
        self._from_home, self._to_home = options.homes
        self._nulls = {*(nulls if options.convert else ()), *options.null}
        self._doubtful = {*self._nulls, *(_MISSING_MARKS if nulls and options.convert else ())}
        # The collections in which a name had to change to become a key.
        self._named_homes: set[str] = set()
        # The collections whose missing vertices are created.
        self.homes = sorted({self._from_home or "", self._to_home or ""}) if options.vertices else []
        self._known = {*existing, *self.homes}
        self._dropped = {"_id", "_rev", *map(options.renamed, options.remove_attribute)}
        self._ids: dict[tuple[str | None, bool], dict[str, str]] = {}
        self._met: dict[str, list[dict[str, str]]] = {home: [] for home in self.homes}
        self._names: set[str] | None = None
        self._key: str | None = None
        self._ends: list[tuple[str, str, str | None, dict[str, str]]] = []
        self._unwanted: list[str] = []

    def shape(self, batch: Batch) -> list[dict[str, Any]]:
        """Changes the records in place."""
        for line, record in zip(batch.lines, batch.records, strict=True):
            if not self._has_known_names(record):
                self._learn(line, record)
            if self._key is not None:
                self._set_key(line, record, self._key)
            for column, attribute, home, ids in self._ends:
                value = record.get(column) if column == self._key else record.pop(column)
                known = ids.get(value) if type(value) is str else None
                record[attribute] = known or self._end(line, column, value, home, ids)
            for name in self._unwanted:
                record.pop(name, None)
        self._set_aside()
        return batch.records

    def vertices(self, home: str) -> Generator[list[dict[str, Any]], None, None]:
        """The vertices in `home` that ends have named. One may come more than once.

        If any needs `name`, all get it, so that one filter finds them all.
        """
        if (path := self._vertex_file(home)).exists():
            with path.open(encoding="ascii") as file:
                for vertices in map(json.loads, file):
                    for vertex in vertices if home in self._named_homes else ():
                        if "name" not in vertex and key_for(vertex["_key"]) == vertex["_key"]:
                            vertex["name"] = vertex["_key"]
                    yield vertices

    def complete(self, batch: Batch) -> Batch:
        """The rows that have both ends, and the key if one was asked for."""
        kept = Batch([], [])
        names: tuple[str, ...] | None = None
        needed: list[str | None] = []
        for line, record in zip(batch.lines, batch.records, strict=True):
            if tuple(record) != names:
                names = tuple(record)
                needed = [*(roles.find_ends(names, self._options) or [None])] if self._edges else []
                needed += [roles.find_key(names, self._options)] if self._options.key else []
            if all(column is not None and not self._is_missing(column, record[column]) for column in needed):
                kept.lines.append(line)
                kept.records.append(record)
        return kept

    def _is_missing(self, column: str, value: object) -> bool:
        name = name_of(value)
        if name in self._nulls:
            return name in self._options.null or self._options.datatype.get(column) != "string"
        return value is None or value != value or (isinstance(value, str) and not name)

    def _has_known_names(self, record: dict[str, Any]) -> bool:
        if self._names is None or len(record) != len(self._names):
            return False
        for name in record:  # noqa: SIM110 (a generator would be slower)
            if name not in self._names:
                return False
        return True

    def _learn(self, line: int, record: dict[str, Any]) -> None:
        options = self._options
        is_first = self._names is None
        self._names = set(record)
        self._key = roles.find_key(record, options)
        self._unwanted = list(self._dropped.intersection(record))
        if options.key and self._key is None:
            message = f"the key {shown(options.key)} is missing from {shown(list(record))}: {_IF_MISSING}"
            raise self._report.fault(line, message, Code.DOCUMENT_KEY_MISSING)
        if self._key is None and "_id" in record:
            self._report.warn(line, "'_id' was left out and keys were generated; --key _id keeps it", topic="_id")
        if not self._edges:
            if "_from" in record and "_to" in record:
                self._report.warn(line, "stored as documents; pass --edges to search these as edges", topic="edges")
            elif is_first and self._key is None and (column := roles.find_id(record)):
                advice = f"pass --key {shown(column)} if edges refer to these rows by it"
                self._report.warn(None, f"keys were generated, and {shown(column)} is only an attribute: {advice}")
            return
        ends = roles.find_ends(record, options)
        if ends is None:
            message = roles.no_ends(record) if is_first else f"an end is missing from {shown(record)}: {_IF_MISSING}"
            raise self._report.fault(line, message, Code.INVALID_EDGE_ATTRIBUTE)
        if is_first and not options.has_two_sides and (differing := roles.differing_kinds(ends)):
            if not (options.from_column and options.to_column):
                raise self._report.fault(None, f"{differing}; or --from and --to if their ids never clash")
            self._report.warn(None, differing)
        if is_first and record.get("Type") == "Undirected":
            self._report.undirected("'Type' is 'Undirected'")
        self._ends = [
            (column, attribute, home, self._ids.setdefault((home, _is_system(column)), {}))
            for column, attribute, home in zip(ends, ("_from", "_to"), (self._from_home, self._to_home), strict=True)
        ]

    def _set_key(self, line: int, record: dict[str, Any], column: str) -> None:
        is_system = _is_system(column)
        value = record.pop(column) if is_system else record[column]
        if value in (None, "") and not self._options.key:
            self._report.warn(line, "'_key' is empty, so a key was generated", topic="_key")
            return
        name = self._name(line, column, value, Code.DOCUMENT_KEY_BAD)
        rest = name.removeprefix(f"{self._options.collection}/") or name
        record["_key"] = key = key_for(rest, is_key=is_system or rest != name)
        if key != rest and (is_system or column in self._dropped):
            record["name" if record.get("name", rest) == rest else "_name"] = rest

    def _name(self, line: int, column: str, value: object, code: Code) -> str:
        name = name_of(value)
        if not name or name in self._doubtful:
            if self._is_missing(column, value):
                found = f"is {name}, which stands for no value" if name else "is empty"
                raise self._report.fault(line, f"{shown(column)} {found}: {_IF_MISSING}", code)
            if not name:
                raise self._report.fault(line, f"{shown(column)} is {shown(value)}, not text or a number", code)
            if not _is_system(column) and self._options.datatype.get(column) != "string":
                advice = f"if it stands for no value, pass --null {shown(name)} --skip-incomplete"
                self._report.warn(line, f"{shown(name)} in {shown(column)} is taken as a name; {advice}", topic=name)
        if _is_rounded(name):
            message = f"{shown(name)} in {shown(column)} is taken as a name: 12.0 and 12 get different keys"
            self._report.warn(line, message, topic="rounded")
        return name

    def _end(self, line: int, column: str, value: object, home: str | None, ids: dict[str, str]) -> str:
        name = self._name(line, column, value, Code.INVALID_EDGE_ATTRIBUTE)
        if name in ids:
            return ids[name]
        prefix, _, rest = name.partition("/")
        is_system = _is_system(column)
        is_id = bool(rest and _is_collection_name(prefix)) and (is_system or home is None or prefix in self._known)
        if not is_id:
            rest = name
        if home is not None and (not is_id or self._options.overwrite_collection_prefix):
            prefix = home
        elif not is_id:
            message = f"{shown(name)} in {shown(column)} names no collection: pass --vertices COLLECTION"
            raise self._report.fault(line, message, Code.INVALID_EDGE_ATTRIBUTE)
        key = key_for(rest, is_key=is_system or is_id)
        if prefix in self._met:
            self._met[prefix].append({"_key": key} if key == rest else {"_key": key, "name": rest})
            if key != rest:
                self._named_homes.add(prefix)
        elif prefix not in self._known:
            message = f"edges lead to the collection {shown(prefix)}, which does not exist yet"
            self._report.warn(line, message, topic=message)
        if len(ids) >= _REMEMBERED_ENDS:
            ids.clear()
        identity = f"{prefix}/{key}"
        if len(identity) < 100:
            ids[name] = identity
        return identity

    def _set_aside(self) -> None:
        """Vertices wait on disk, since there may be more than fit in memory."""
        for home, vertices in self._met.items():
            if vertices:
                with self._vertex_file(home).open("a", encoding="ascii") as file:
                    print(json.dumps(vertices), file=file)
                vertices.clear()

    def _vertex_file(self, home: str) -> Path:
        return self._scratch / f"vertices-{self.homes.index(home)}"


def _is_system(column: str) -> bool:
    return column.strip().lower() in ("_key", "_from", "_to")
