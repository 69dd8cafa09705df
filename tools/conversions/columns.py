"""Finds a type for each column of rows that have no schema, and fits the values to it."""

from __future__ import annotations

import json
from collections.abc import Iterable, Sequence
from typing import Any, Literal

Kind = Literal["null", "boolean", "int64", "uint64", "float", "string", "list", "struct", "json"]

# An object with more attributes is likely to be a map from data to data, whose struct would be mostly nulls.
_MAX_FIELDS = 500
# Readers of Parquet limit the depth of a schema.
_MAX_DEPTH = 20
_EXACT_FLOATS = 2**53
_KINDS: dict[type, Kind] = {bool: "boolean", float: "float", str: "string", list: "list", dict: "struct"}
_encode = json.JSONEncoder(ensure_ascii=False).encode


class Column:
    """What is known of the values at one place: of a column, of a list's items or of a struct's field."""

    def __init__(self, depth: int = 0) -> None:
        self._depth = depth
        self._types: set[type] = set()
        self._least = self._greatest = 0
        self._is_irregular = depth > _MAX_DEPTH
        # A struct's fields, or a list's items under "".
        self.parts: dict[str, Column] = {}

    def add(self, values: Sequence[Any]) -> None:
        types = set(map(type, values)) - {type(None)}
        self._types |= types
        if self._is_irregular or (len(self._types) > 1 and self._types != {int, float}):
            self._is_irregular = True
        elif int in types:
            whole = [value for value in values if type(value) is int]
            self._least, self._greatest = min(self._least, min(whole)), max(self._greatest, max(whole))
        elif list in types:
            self._part("").add([item for value in values if value for item in value])
        elif dict in types:
            for name, items in _by_name(filter(None, values)).items():
                self._part(name).add(items)
            self._is_irregular = len(self.parts) > _MAX_FIELDS
        if self._is_irregular:
            self.parts.clear()

    @property
    def kind(self) -> Kind:
        """Values that no one type holds exactly are "json": each is written as JSON text."""
        if not self._types:
            return "null"
        if self._is_irregular or (dict in self._types and not self.parts):
            return "json"
        if int not in self._types:
            return _KINDS[next(iter(self._types))]
        if float in self._types:
            return "float" if max(self._greatest, -self._least) <= _EXACT_FLOATS else "json"
        return "int64" if self._greatest < 2**63 else "uint64" if self._least >= 0 else "json"

    def fitted(self, values: list[Any]) -> list[Any]:
        """The values as this column's type holds them. A struct has all of its fields, in order."""
        kind = self.kind
        if kind == "json":
            return [None if value is None else _encode(value) for value in values]
        if kind == "float":
            return [None if value is None else float(value) for value in values]
        if kind == "list":
            items = iter(self.parts[""].fitted([item for value in values if value for item in value]))
            return [None if value is None else [next(items) for _ in value] for value in values]
        if kind == "struct":
            present = [value for value in values if value is not None]
            fields = [part.fitted([value.get(name) for value in present]) for name, part in self.parts.items()]
            structs = (dict(zip(self.parts, each, strict=True)) for each in zip(*fields, strict=True))
            return [None if value is None else next(structs) for value in values]
        return values

    def _part(self, name: str) -> Column:
        if name not in self.parts:
            self.parts[name] = Column(self._depth + 1)
        return self.parts[name]


class Columns(dict[str, Column]):
    """The attributes of all rows in order of appearance, or else the chosen `fields`."""

    def __init__(self, fields: Sequence[str] | None = None) -> None:
        super().__init__({name: Column() for name in fields or ()})
        self._is_fixed = fields is not None

    def add(self, rows: list[Any]) -> list[dict[str, Any]]:
        """Take note of rows, and give them as objects. One that is no object goes in the column `value`."""
        records = [row if type(row) is dict else {} if row is None else {"value": row} for row in rows]
        if self._is_fixed:
            records = [{name: record[name] for name in self if name in record} for record in records]
        for name, values in _by_name(records).items():
            self.setdefault(name, Column()).add(values)
        return records

    def complete(self, has_rows: bool) -> None:
        """A table without columns cannot have rows."""
        if has_rows and not self:
            self["value"] = Column()


def _by_name(objects: Iterable[dict[str, Any]]) -> dict[str, list[Any]]:
    found: dict[str, list[Any]] = {}
    for each in objects:
        for name, value in each.items():
            if name in found:
                found[name].append(value)
            else:
                found[name] = [value]
    return found
