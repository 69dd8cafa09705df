"""What a dump holds, whatever its form, and the two interfaces that each form implements."""

from __future__ import annotations

import json
import re
from collections.abc import AsyncGenerator, AsyncIterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from aqlite import core
from aqlite.storage.errors import Code, Error

GRAPHS = "_graphs"
USERS = "_users"
_GRAPH_ATTRIBUTES = ("_key", "_id", "_rev", "edgeDefinitions", "orphanCollections")
# ArangoDB's `keyOptions`, and the arguments of `create_collection` for them.
KEY_OPTIONS = {
    "type": "key_generator",
    "allowUserKeys": "user_keys",
    "increment": "key_increment",
    "offset": "key_offset",
}
BATCH_BYTES = 1 << 20

is_collection_name = re.compile(r"(?!_graphs$|_users$)[A-Za-z_][A-Za-z0-9_-]{0,255}").fullmatch
to_json = json.JSONEncoder(ensure_ascii=False, check_circular=False, separators=(",", ":")).encode
_from_json = json.JSONDecoder().decode

# A dump has the first format unless it holds something that needs a later one.
FIRST_FORMAT = 1
LATEST_FORMAT = 2


@dataclass
class Structure:
    """A collection without its documents. An index has `name`, `type`, `fields`, `unique` and `sparse`.

    Indexes are spelt as in ArangoDB, and may have `deduplicate` or `expireAfter`. `settings` are the arguments of
    `create_collection` for keys and a schema, where they are not the defaults.

    `origin` is where a dump describes it, and `losses` says what of that description aqlite cannot keep.
    """

    name: str
    is_edge: bool
    last_key: int
    indexes: list[dict[str, Any]]
    count: int | None = None
    origin: str = ""
    losses: list[str] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)

    def indexes_of(self, *kinds: str) -> list[dict[str, Any]]:
        return [index for index in self.indexes if index["type"] in kinds]

    @property
    def format(self) -> int:
        """The lowest format of a dump that can hold it."""
        has_later_index = any(
            each["type"] != "persistent" or "deduplicate" in each or sum("[*]" in path for path in each["fields"]) > 1
            for each in self.indexes
        )
        is_system = self.name.startswith("_") and self.name != GRAPHS
        return 2 if has_later_index or is_system or self.settings else FIRST_FORMAT


@dataclass
class NamedGraph:
    """An edge definition has `collection`, `from` and `to`. Names are sorted, so equal graphs compare equal.

    `attributes` are the further ones of its document in `_graphs`.
    """

    name: str
    edge_definitions: list[dict[str, Any]]
    orphans: list[str]
    origin: str = field(default="", compare=False)
    attributes: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of_document(cls, document: Mapping[str, Any], origin: str = "") -> NamedGraph:
        definitions, orphans = document.get("edgeDefinitions"), document.get("orphanCollections")
        graph = cls.of_dumped(document["_key"], definitions, orphans, origin)
        graph.attributes = {name: value for name, value in document.items() if name not in _GRAPH_ATTRIBUTES}
        return graph

    @classmethod
    def of_dumped(cls, name: object, definitions: Any, orphans: Any, origin: str) -> NamedGraph:
        try:
            parts = [_definition(each["collection"], each["from"], each["to"]) for each in definitions or []]
            linked = {end for each in parts for end in each["from"] + each["to"]}
            return cls(_names([name])[0], parts, [each for each in _names(orphans or []) if each not in linked], origin)
        except (TypeError, KeyError):
            raise damaged(origin, "this is no definition of a graph") from None

    @property
    def format(self) -> int:
        return 2 if self.attributes or any(name.startswith("_") for name in self.collections) else FIRST_FORMAT

    @property
    def collections(self) -> set[str]:
        parts = [[each["collection"], *each["from"], *each["to"]] for each in self.edge_definitions]
        return set(self.orphans).union(*parts)


@dataclass
class Batch:
    """Documents to store in order, and then the keys to remove. `place` and a document's number say where it is."""

    place: str
    documents: list[dict[str, Any]] = field(default_factory=list)
    numbers: list[int] = field(default_factory=list)
    removed: set[str] = field(default_factory=set)


class Texts(NamedTuple):
    """Documents as JSON, and their keys."""

    keys: list[str]
    documents: list[str]


class Source(Protocol):
    """An open dump. `skipped` maps the name of whatever cannot be restored to a warning."""

    path: str
    names: list[str]
    skipped: dict[str, str]

    async def check_complete(self) -> None:
        """Raise if the dump has lost the description of a collection."""

    async def graphs(self) -> list[NamedGraph]: ...

    async def structure(self, name: str) -> Structure: ...

    def batches(self, name: str) -> AsyncGenerator[Batch]: ...


class Target(Protocol):
    """A dump that is being written."""

    async def add(self, structure: Structure, texts: AsyncIterator[Texts]) -> None: ...

    async def finish(self, graphs: list[NamedGraph]) -> None: ...


async def stored_graphs(source: core.Snapshot | core.Transaction) -> list[NamedGraph]:
    names = [each["name"] for each in await source.graphs()]
    return list(map(NamedGraph.of_document, await source.collection(GRAPHS).get_many(names)))


def damaged(place: object, reason: str) -> Error:
    return Code.CORRUPTED.error(f"{place}: {reason}")


def check_format(number: int, place: object) -> None:
    if number > LATEST_FORMAT:
        raise Code.DATABASE_INVALID.error(
            f"{place} has format {number}, and this aqlite reads up to {LATEST_FORMAT}; upgrade aqlite"
        )


def located(place: object, error: Error) -> Error:
    """The same error, with the place in the dump that led to it."""
    return type(error)(f"{place}: {error}", error.error_code)


def parsed(text: bytes) -> Any:
    """A JSON value. Whatever is wrong, the `ValueError` reads well after a file's name and a line."""
    try:
        return _from_json(text.decode())
    except UnicodeDecodeError:
        raise ValueError("this is not UTF-8 text; the dump is damaged or encrypted") from None
    except json.JSONDecodeError as fault:
        raise ValueError(f"the JSON is damaged or cut off ({fault.msg}, at character {fault.pos + 1})") from fault
    except RecursionError:
        raise ValueError("the JSON is nested too deeply") from None
    except ValueError:
        raise ValueError("a number has too many digits") from None


def last_key_of(value: object, origin: object) -> int:
    if type(value) in (int, str) and re.fullmatch("[0-9]{1,254}", str(value)):
        return int(str(value))
    raise damaged(origin, f"the last generated key must be a whole number, not {value!r:.80}")


def _definition(collection: object, sources: object, targets: object) -> dict[str, Any]:
    return {"collection": _names([collection])[0], "from": _names(sources), "to": _names(targets)}


def _names(given: object) -> list[str]:
    if type(given) is not list or not all(type(name) is str for name in given):
        raise TypeError
    return sorted(set(given))
