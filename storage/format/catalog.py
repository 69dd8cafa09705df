"""What a database holds: its collections and graphs. A catalog never changes; a write makes a new one."""

from __future__ import annotations

import re
from dataclasses import Field, astuple, dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Self

import msgpack

from aqlite.storage.errors import Code, short_repr, suggestion
from aqlite.storage.format.key_generators import KeyGenerator
from aqlite.storage.format.keys import Space
from aqlite.storage.format.records import UNDECODABLE, is_key
from aqlite.storage.format.versions import FIRST_FORMAT, check_format

_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_-]{0,255}")
_COLLECTION_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_-]{0,255}")
_FIELD = re.compile(r"[^.\[\]]+(\.[^.\[\]]+)*(\[\*\](\.[^.\[\]]+)*)?")
_MAX_FIELDS = 32

# The step of an attribute path that stands for each element of an array.
EACH = "[*]"
GRAPHS = "_graphs"
# A name that begins with "_" is a system collection's. Nobody can create one of these, or rename a collection to it.
RESERVED_NAMES = frozenset({GRAPHS, "_users"})


@dataclass(frozen=True)
class Stored:
    """A part of the catalog. Declare a field that a later format adds as `field(default=..., metadata={"format": 2})`.

    While such a field has its default, it is not stored and does not raise the format.
    """

    @property
    def format(self) -> int:
        """The lowest format that can hold it."""
        added = [each.metadata.get("format", FIRST_FORMAT) for each in self._stored_fields()]
        return max(FIRST_FORMAT, *added)

    def record(self) -> dict[str, Any]:
        """A later format is noted, so that a process of an earlier release, which is reading already, fails on it."""
        record = {each.name: getattr(self, each.name) for each in self._stored_fields()}
        return record | {"format": self.format} if self.format > FIRST_FORMAT else record

    @classmethod
    def of_record(cls, record: dict[str, Any]) -> Self:
        values = dict(record)
        check_format(values.pop("format", FIRST_FORMAT), "the database")
        return cls(**values)

    def _stored_fields(self) -> list[Field[Any]]:
        return [each for each in fields(self) if not each.metadata or getattr(self, each.name) != each.default]


@dataclass(frozen=True)
class IndexInfo(Stored):
    """Like a collection, an index has a permanent `id` and a `space`. A routing index stores nothing, in space 0.

    One with `expire_after` is a TTL index. Its entries hold times in seconds, so queries cannot use it.
    """

    name: str
    id: int
    space: int
    fields: tuple[str, ...]
    unique: bool
    sparse: bool
    deduplicate: bool = field(default=True, metadata={"format": 2})
    expire_after: float | None = field(default=None, metadata={"format": 2})

    @cached_property
    def keys(self) -> Space:
        return Space(self.space)

    @cached_property
    def paths(self) -> tuple[tuple[str, ...], ...]:
        return tuple(tuple(each.replace(EACH, f".{EACH}").split(".")) for each in self.fields)

    @property
    def weight(self) -> tuple[str, ...]:
        """A routing index's attribute path, which is empty if it counts hops."""
        return self.paths[0] if self.paths else ()

    @cached_property
    def array_fields(self) -> tuple[int, ...]:
        """The positions of the fields with `[*]`."""
        return tuple(position for position, path in enumerate(self.paths) if EACH in path)

    @property
    def format(self) -> int:
        return max(super().format, 2 if len(self.array_fields) > 1 else FIRST_FORMAT)


@dataclass(frozen=True)
class CollectionInfo(Stored):
    """`id` is permanent. `space` is the key prefix, which changes on a truncate, a relocation or a repair.

    `carried` names the numeric attributes of edges that are copied into the edge index, for use as weights. `schema`
    is JSON text, or empty.
    """

    name: str
    id: int
    space: int
    is_edge: bool
    carried: tuple[str, ...] = ()
    indexes: tuple[IndexInfo, ...] = ()
    routing_indexes: tuple[IndexInfo, ...] = field(default=(), metadata={"format": 2})
    key_generator: KeyGenerator = field(default=KeyGenerator(), metadata={"format": 2})
    user_keys: bool = field(default=True, metadata={"format": 2})
    schema: str = field(default="", metadata={"format": 2})

    @classmethod
    def of_record(cls, record: dict[str, Any]) -> Self:
        record = record | {"key_generator": KeyGenerator(*record.get("key_generator", ()))}
        kinds = ["indexes", *record.keys() & {"routing_indexes"}]
        return super().of_record(record | {kind: tuple(map(IndexInfo.of_record, record[kind])) for kind in kinds})

    @property
    def all_indexes(self) -> tuple[IndexInfo, ...]:
        return self.indexes + self.routing_indexes

    @property
    def ttl_index(self) -> IndexInfo | None:
        return next((index for index in self.indexes if index.expire_after is not None), None)

    @cached_property
    def keys(self) -> Space:
        return Space(self.space)

    @property
    def spaces(self) -> list[int]:
        return [self.space, *(index.space for index in self.indexes)]

    @property
    def format(self) -> int:
        of_name = 2 if self.name.startswith("_") else FIRST_FORMAT
        return max(super().format, of_name, *(index.format for index in self.indexes))

    def index(self, name_or_id: str) -> IndexInfo:
        for index in self.all_indexes:
            if name_or_id.removeprefix(f"{self.name}/") in (index.name, str(index.id)):
                return index
        near = suggestion(name_or_id, [index.name for index in self.all_indexes])
        raise Code.INDEX_NOT_FOUND.error(f"the collection '{self.name}' has no index {name_or_id!r:.300}{near}")


# The graphs as a collection. Its documents are made from the catalog, and nothing is stored in its space.
GRAPHS_COLLECTION = CollectionInfo(GRAPHS, 0, 0, is_edge=False)


@dataclass(frozen=True)
class EdgeDefinition:
    collection: str
    sources: tuple[str, ...]
    targets: tuple[str, ...]


@dataclass(frozen=True)
class GraphInfo(Stored):
    """`attributes` is a msgpack map of the further attributes of its document in `_graphs`, or empty."""

    name: str
    edge_definitions: tuple[EdgeDefinition, ...]
    orphans: tuple[str, ...]
    attributes: bytes = field(default=b"", metadata={"format": 2})

    def record(self) -> dict[str, Any]:
        return super().record() | {"edge_definitions": list(map(astuple, self.edge_definitions))}

    @classmethod
    def of_record(cls, record: dict[str, Any]) -> Self:
        definitions = tuple(EdgeDefinition(*each) for each in record["edge_definitions"])
        return super().of_record(record | {"edge_definitions": definitions})

    @cached_property
    def vertex_collections(self) -> frozenset[str]:
        return frozenset(self.orphans).union(*(each.sources + each.targets for each in self.edge_definitions))

    @cached_property
    def edge_collections(self) -> tuple[str, ...]:
        return tuple(each.collection for each in self.edge_definitions)


@dataclass(frozen=True, eq=False)
class Catalog:
    """Catalogs compare by identity, so whatever is worked out from one can be cached under it."""

    collections: dict[str, CollectionInfo] = field(default_factory=dict)
    graphs: dict[str, GraphInfo] = field(default_factory=dict)
    # The record of each of a server's users, by name.
    users: dict[str, str] = field(default_factory=dict)

    @property
    def spaces(self) -> set[int]:
        return {space for collection in self.collections.values() for space in collection.spaces}

    @cached_property
    def format(self) -> int:
        """The lowest format that can hold the database. A commit raises the store to it."""
        parts: list[Stored] = [*self.collections.values(), *self.graphs.values()]
        return max([2 if self.users else FIRST_FORMAT, *(each.format for each in parts)])

    @cached_property
    def ttl_indexes(self) -> list[tuple[CollectionInfo, IndexInfo]]:
        return [(each, index) for each in self.collections.values() if (index := each.ttl_index)]

    def has_collection(self, name: str) -> bool:
        return name == GRAPHS or name in self.collections

    def collection(self, name: str) -> CollectionInfo:
        """A collection whose documents are to be read or written."""
        return GRAPHS_COLLECTION if name == GRAPHS else self.stored_collection(name)

    def stored_collection(self, name: str) -> CollectionInfo:
        """A collection that is itself to be changed."""
        if name == GRAPHS:
            raise Code.FORBIDDEN.error(f"'{GRAPHS}' shows the named graphs, and only their attributes can be changed")
        found = self.collections.get(name)
        if found is None:
            raise Code.COLLECTION_NOT_FOUND.error(f"unknown collection '{name}'{suggestion(name, self.collections)}")
        return found

    def graph(self, name: str) -> GraphInfo:
        found = self.graphs.get(name)
        if found is None:
            raise Code.GRAPH_NOT_FOUND.error(f"unknown graph '{name}'{suggestion(name, self.graphs)}")
        return found

    def with_collection(self, collection: CollectionInfo) -> Catalog:
        return replace(self, collections={**self.collections, collection.name: collection})

    def without_collection(self, name: str) -> Catalog:
        return replace(self, collections={key: each for key, each in self.collections.items() if key != name})

    def with_graph(self, graph: GraphInfo) -> Catalog:
        return replace(self, graphs={**self.graphs, graph.name: graph})

    def without_graph(self, name: str) -> Catalog:
        return replace(self, graphs={key: each for key, each in self.graphs.items() if key != name})

    def pack(self) -> bytes:
        collections: list[object] = list(self.collections.values())
        if self.users:
            # Here an earlier release fails on them. Elsewhere it would overlook them, and then lose them.
            collections.append({"format": 2, "users": self.users})
        record = {"collections": collections, "graphs": list(self.graphs.values())}
        return msgpack.packb(record, default=lambda each: each.record())

    @classmethod
    def unpack(cls, packed: bytes) -> Catalog:
        try:
            return cls._of_record(msgpack.unpackb(packed, use_list=False))
        except UNDECODABLE:
            raise Code.CORRUPTED.error("the catalog is damaged: it does not decode") from None

    @classmethod
    def _of_record(cls, record: dict[str, Any]) -> Catalog:
        collections = [CollectionInfo.of_record(each) for each in record["collections"] if "users" not in each]
        users = next((dict(each["users"]) for each in record["collections"] if "users" in each), {})
        graphs = list(map(GraphInfo.of_record, record["graphs"]))
        return cls({each.name: each for each in collections}, {each.name: each for each in graphs}, users)


def check_collection_name(name: object) -> str:
    if not isinstance(name, str) or not _COLLECTION_NAME.fullmatch(name):
        raise Code.ILLEGAL_NAME.error(
            f"illegal collection name {short_repr(name, 300)}: "
            "use a letter, then up to 255 letters, digits, '_' and '-'"
        )
    if name in RESERVED_NAMES:
        raise Code.ILLEGAL_NAME.error(f"illegal collection name '{name}': it is reserved")
    return str.__str__(name)


def check_graph_name(name: object) -> str:
    if isinstance(name, str) and is_key(name):
        return str.__str__(name)
    raise Code.ILLEGAL_NAME.error(
        f"illegal graph name {short_repr(name, 300)}: use up to 254 letters, digits and characters of _-:.@()+,=;$!*'%"
    )


def check_index_name(name: str | None) -> None:
    if name is not None and not _NAME.fullmatch(name):
        raise Code.ILLEGAL_NAME.error(
            f"illegal index name {short_repr(name, 300)}: use a letter, then letters, digits, _, -"
        )


def check_index_fields(fields: tuple[str, ...]) -> None:
    if not 0 < len(fields) <= _MAX_FIELDS or len(set(fields)) < len(fields):
        raise Code.BAD_PARAMETER.error(
            f"an index needs 1 to {_MAX_FIELDS} different fields, not {short_repr(fields, 300)}"
        )
    for each in fields:
        if len(each) > 1000 or not each.isprintable() or not _FIELD.fullmatch(each):
            raise Code.BAD_PARAMETER.error(
                f"{short_repr(each, 300)} is not a field like 'name', 'address.city' or 'tags[*]'"
            )
    if "_id" in fields:
        raise Code.BAD_PARAMETER.error("`_id` cannot be a field of an index; use `_key`")
