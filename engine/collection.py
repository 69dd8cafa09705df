"""The handle on a collection."""

from __future__ import annotations

import dataclasses
import typing
from collections.abc import AsyncIterable, Callable, Iterable, Mapping
from functools import partial
from typing import Any, TypeAlias

from aqlite.engine import arguments
from aqlite.engine.collection_settings import checked_settings, index_properties, settings_of, wanted_index
from aqlite.engine.document_stream import DocumentStream, Frame, copy_in_document, frame_documents
from aqlite.engine.paths.routing import state as routing
from aqlite.engine.session import Session, reading
from aqlite.storage.errors import Code, Error, short_repr
from aqlite.storage.format.catalog import CollectionInfo, IndexInfo
from aqlite.storage.pacing import Pacer
from aqlite.storage.read.adjacency import load_collection
from aqlite.storage.read.reader import Reads
from aqlite.storage.values.json_values import Document, Value
from aqlite.storage.values.python_values import DocumentLike
from aqlite.storage.write import graphs, index_build
from aqlite.storage.write.actions import Action, key_of, write_result
from aqlite.storage.write.collection_writer import BulkWriter
from aqlite.storage.write.operations import write_round
from aqlite.storage.write.options import OverwriteMode, WriteOptions
from aqlite.storage.write.writer import Writer

# A key, an id, or a document that has either.
Selector: TypeAlias = str | DocumentLike

# The ids 0 and 1 are free for these: indexes and collections share one counter, and the collection comes first.
_BUILT_IN = (
    IndexInfo("primary", 0, 0, ("_key",), unique=True, sparse=False),
    IndexInfo("edge", 1, 0, ("_from", "_to"), unique=False, sparse=False),
)


class Collection:
    """A collection of documents or edges. A `Selector` is a key, an id, or a document that has either.

    A write gives `_id`, `_key` and `_rev`; `return_old` and `return_new` add the document as `old` and `new`. A `_rev`
    that is passed in must be the stored one.

    A `DocumentLike` is a mapping, a dataclass or a pydantic model. A `Frame` is a pandas or Polars DataFrame or an
    Arrow table: each row is a document, without its missing values.

    The `_many` forms write all or nothing. With `atomic=False`, a document that is refused is an `aqlite.Error` in the
    list, and the others are written. Either way the error's `position` tells which document it was.

    With `version_attribute`, a stored document stays as it is if both versions have a number of zero or more in that
    attribute, and the new one's whole part is not greater.
    """

    def __init__(self, session: Session, name: str) -> None:
        self._session = session
        self._name = arguments.text("a collection's name", name)
        session.access.check_read(self._name)

    @property
    def name(self) -> str:
        """The collection's name."""
        return self._name

    def __repr__(self) -> str:
        return f"<aqlite.Collection {self._name}>"

    async def get(self, document: Selector) -> Document | None:
        """The document with this key or id, or None."""
        found = await self.get_many([document])
        return found[0] if found else None

    async def get_many(self, documents: Iterable[Selector] | Frame) -> list[Document]:
        """Those of the documents that exist, in the order asked for."""
        if (rows := frame_documents(documents)) is not None:
            documents = [row async for row in rows]
        keys = [key_of(_selector(each), self._name) for each in arguments.items("documents", documents)]
        async with reading(self._session) as reader:
            collection = reader.catalog.collection(self._name)
            found: list[Document] = []
            async for _, part in Reads(keys, partial(reader.documents, collection), Pacer()):
                found += filter(None, part)
            return found

    async def has(self, document: Selector) -> bool:
        """Whether there is a document with this key or id."""
        return await self.get(document) is not None

    async def count(self) -> int:
        """The number of documents. It is stored, so nothing is scanned."""
        async with reading(self._session) as reader:
            return (await reader.summary(reader.catalog.collection(self._name))).count

    async def properties(self) -> dict[str, Any]:
        """`id`, `name`, `type` ("document" or "edge"), `edge`, and `last_key`, after which keys are generated.

        Where they were set, also `key_generator`, `key_increment`, `key_offset`, `user_keys` and `schema`.
        """
        async with reading(self._session) as reader:
            collection = reader.catalog.collection(self._name)
            last_key = int((await reader.summary(collection)).last_key)
        return collection_properties(collection) | {"last_key": last_key} | settings_of(collection)

    async def configure(self, *, schema: Mapping[str, Any] | None = None, user_keys: bool | None = None) -> None:
        """Change the settings that are given. Documents that are stored already are not checked.

        A `schema` has a `rule` in JSON Schema draft 4, and may have a `level` and a `message`; `{}` removes it. Without
        `user_keys`, a new document cannot bring its own `_key`.
        """
        settings = await checked_settings(user_keys, schema)

        async def change(writer: Writer) -> None:
            collection = writer.catalog.stored_collection(self._name)
            if (changed := dataclasses.replace(collection, **settings)) != collection:
                writer.set_collection(changed)

        await self._session.write(change)

    async def insert(
        self,
        document: DocumentLike,
        *,
        overwrite_mode: OverwriteMode = "conflict",
        keep_null: bool = True,
        merge_objects: bool = True,
        version_attribute: str | None = None,
        return_old: bool = False,
        return_new: bool = False,
    ) -> dict[str, Any]:
        """Store a new document. A missing `_key` is generated, and an edge needs `_from` and `_to`.

        If the key is taken, `overwrite_mode` decides: "conflict" raises, "ignore" keeps the stored document, and
        "replace" and "update" act like the calls of those names.
        """
        options = _options(version_attribute, overwrite_mode, keep_null=keep_null, merge_objects=merge_objects)
        return await self._write_one("insert", document, options, return_old, return_new)

    async def insert_many(
        self,
        documents: Iterable[DocumentLike] | AsyncIterable[DocumentLike] | Frame,
        *,
        overwrite_mode: OverwriteMode = "conflict",
        keep_null: bool = True,
        merge_objects: bool = True,
        version_attribute: str | None = None,
        return_old: bool = False,
        return_new: bool = False,
        atomic: bool = True,
        silent: bool = False,
        keep_revisions: bool = False,
    ) -> list[Any]:
        """`insert` each document, read as a stream. With `silent` only errors are listed, so memory is bounded.

        The stream may read the database, which it sees as it was before this call. An async generator is closed if the
        call fails. With `keep_revisions`, a `_rev` of 1 to 254 ASCII characters is stored instead of a new one.
        """
        options = _options(
            version_attribute,
            overwrite_mode,
            keep_null=keep_null,
            merge_objects=merge_objects,
            atomic=atomic,
            keep_revisions=keep_revisions,
        )
        return await self._write("insert", documents, options, return_old, return_new, silent)

    async def update(
        self,
        document: DocumentLike,
        *,
        keep_null: bool = True,
        merge_objects: bool = True,
        version_attribute: str | None = None,
        return_old: bool = False,
        return_new: bool = False,
    ) -> dict[str, Any]:
        """Set the given attributes of the document with this `_key` or `_id`.

        Without `keep_null`, a None removes its attribute. Without `merge_objects`, an object replaces the stored one
        instead of being merged into it.
        """
        options = _options(version_attribute, keep_null=keep_null, merge_objects=merge_objects)
        return await self._write_one("update", document, options, return_old, return_new)

    async def update_many(
        self,
        documents: Iterable[DocumentLike] | Frame,
        *,
        keep_null: bool = True,
        merge_objects: bool = True,
        version_attribute: str | None = None,
        return_old: bool = False,
        return_new: bool = False,
        atomic: bool = True,
    ) -> list[Any]:
        """`update` each document, in order."""
        options = _options(version_attribute, keep_null=keep_null, merge_objects=merge_objects, atomic=atomic)
        return await self._write("update", documents, options, return_old, return_new)

    async def replace(
        self,
        document: DocumentLike,
        *,
        version_attribute: str | None = None,
        return_old: bool = False,
        return_new: bool = False,
    ) -> dict[str, Any]:
        """Store a document in place of the one with its `_key` or `_id`."""
        return await self._write_one("replace", document, _options(version_attribute), return_old, return_new)

    async def replace_many(
        self,
        documents: Iterable[DocumentLike] | Frame,
        *,
        version_attribute: str | None = None,
        return_old: bool = False,
        return_new: bool = False,
        atomic: bool = True,
    ) -> list[Any]:
        """`replace` each document, in order."""
        return await self._write(
            "replace", documents, _options(version_attribute, atomic=atomic), return_old, return_new
        )

    async def delete(self, document: Selector, *, return_old: bool = False) -> dict[str, Any]:
        """Delete a document. Edges that lead to it stay; `Graph.delete_vertex` takes them too."""
        return await self._write_one("remove", document, WriteOptions(), return_old, False)

    async def delete_many(
        self, documents: Iterable[Selector] | Frame, *, return_old: bool = False, atomic: bool = True
    ) -> list[Any]:
        """`delete` each document, in order."""
        return await self._write("remove", documents, WriteOptions(atomic=atomic), return_old, False)

    async def load_indexes(self) -> None:
        """Warm the edge cache now, by reading in key order, so that the first searches are as quick as later ones.

        It loads an edge collection's lists, as far as half of `edge_cache_bytes` holds them, and the ids of vertices.
        It also brings routing indexes up to date.
        """
        async with reading(self._session) as reader:
            collection = reader.catalog.collection(self._name)
            await routing.complete(reader, collection)
            await load_collection(reader, collection, Pacer())

    async def truncate(self) -> None:
        """Delete all documents. It takes the same short time however many there are."""
        await self._session.write(lambda writer: writer.truncate(self._name))

    async def rename(self, new_name: str) -> None:
        """Rename the collection, also in graphs. The `_from` and `_to` of edges keep the old name."""

        async def change(writer: Writer) -> None:
            writer.rename_collection(self._name, new_name)
            graphs.follow_rename(writer, self._name, new_name)

        await self._session.write(change)
        self._name = new_name

    async def add_index(
        self,
        type: str = "persistent",
        *,
        fields: Iterable[str] = (),
        unique: bool = False,
        sparse: bool = False,
        name: str | None = None,
        deduplicate: bool = True,
        expire_after: float | None = None,
        progress: Callable[[str, int], object] | None = None,
    ) -> dict[str, Any]:
        """Build an index, unless one like it exists, and give its properties.

        A field is an attribute path like `address.city`, or `tags[*]` for an array's elements. A sparse index leaves
        out documents with null in a field. "hash" and "skiplist" mean "persistent". Without `deduplicate`, a unique
        index also refuses an array that has a value twice.

        A "ttl" index lets a document expire `expire_after` seconds after the time in its one field, which is a number
        of seconds since 1970 or an ISO 8601 string. A collection can have one.

        A "routing" index speeds up shortest paths in an edge collection. Its one field is the weight; without one, it
        counts hops. While it is built, `progress` is called with the name of a stage and the vertices done in it.
        """
        if type not in ("persistent", "hash", "skiplist", "ttl", "routing"):
            raise Code.NOT_IMPLEMENTED.error(
                f"aqlite has persistent, TTL and routing indexes only, none of type {short_repr(type)}"
            )
        paths = tuple(arguments.text("a field", each) for each in arguments.items("fields", fields))
        name = None if name is None else arguments.text("name", name)
        wanted = wanted_index(type, paths, bool(unique), bool(sparse), bool(deduplicate), expire_after)
        if type == "routing":
            if unique or sparse:
                raise Code.BAD_PARAMETER.error("a routing index cannot be unique or sparse")
            return index_properties(self._name, await self._add_routing_index(paths, name, progress), type)
        index = await self._session.write(lambda writer: index_build.add_index(writer, self._name, wanted, name))
        return index_properties(self._name, index)

    async def indexes(self) -> list[dict[str, Any]]:
        """`id`, `name`, `type`, `fields`, `unique` and `sparse` of each index, the built-in ones first.

        Where they were set, also `deduplicate` and `expire_after`.
        """
        async with reading(self._session) as reader:
            collection = reader.catalog.collection(self._name)
        return [
            *(index_properties(self._name, index, index.name) for index in _built_in_indexes(collection)),
            *(index_properties(self._name, index) for index in collection.indexes),
            *(index_properties(self._name, index, "routing") for index in collection.routing_indexes),
        ]

    async def delete_index(self, index: str) -> None:
        """Delete an index, given its name or id."""
        wanted = arguments.text("index", index).removeprefix(f"{self._name}/")

        async def change(writer: Writer) -> None:
            built_in = _built_in_indexes(writer.catalog.collection(self._name))
            if any(wanted in (each.name, str(each.id)) for each in built_in):
                raise Code.FORBIDDEN.error("the primary index and the edge index cannot be deleted")
            index_build.drop_index(writer, self._name, wanted)

        await self._session.write(change)

    async def _add_routing_index(
        self, fields: tuple[str, ...], name: str | None, progress: routing.Progress | None
    ) -> IndexInfo:
        """It is built without the write lock, to learn whether the graph suits it."""

        async def define(writer: Writer) -> IndexInfo:
            return index_build.add_routing_index(writer, self._name, fields, name)

        async with reading(self._session) as reader:
            collection = reader.catalog.collection(self._name)
            if found := index_build.find_routing_index(collection, fields, name):
                return found
            built = await routing.build(reader, collection, tuple(fields[0].split(".")) if fields else (), progress)
        index = await self._session.write(define)
        async with reading(self._session) as reader:
            built.adopt(reader, collection)
        return index

    async def _write_one(
        self, action: Action, request: object, options: WriteOptions, return_old: bool, return_new: bool
    ) -> dict[str, Any]:
        try:
            result: dict[str, Any] = (await self._write(action, [request], options, return_old, return_new))[0]
        except Error as refusal:
            refusal.position = None
            raise
        return result

    async def _write(
        self,
        action: Action,
        requests: Iterable[object] | AsyncIterable[object] | Frame,
        options: WriteOptions,
        return_old: bool,
        return_new: bool,
        silent: bool = False,
    ) -> list[Any]:
        stream = DocumentStream(requests)

        async def change(writer: Writer) -> list[Any]:
            bulk_writer = await BulkWriter.open(writer, self._name)
            bulk_writer.is_streaming = silent and not isinstance(requests, (list, tuple))
            results: list[Any] = []
            position = 0
            copies: list[Value] = []
            while copies := copies or await stream.draw(bulk_writer.round, writer.pacer):
                outcomes = await write_round(bulk_writer, action, copies, options, position)
                position += len(outcomes)
                del copies[: len(outcomes)]
                if not silent:
                    results += [write_result(each, return_old, return_new) for each in outcomes]
                elif not options.atomic:
                    results += [each for each in outcomes if isinstance(each, Error)]
            await bulk_writer.flush()
            return results

        try:
            return await self._session.write(change)
        except BaseException:
            await stream.close()
            raise


def collection_properties(collection: CollectionInfo) -> dict[str, Any]:
    kind = "edge" if collection.is_edge else "document"
    return {"id": str(collection.id), "name": collection.name, "type": kind, "edge": collection.is_edge}


def _built_in_indexes(collection: CollectionInfo) -> tuple[IndexInfo, ...]:
    return _BUILT_IN if collection.is_edge else _BUILT_IN[:1]


def _selector(document: object) -> Value:
    if isinstance(document, Mapping):
        document = {name: document[name] for name in ("_key", "_id") if name in document}
    return copy_in_document(document)


def _options(version_attribute: str | None, mode: OverwriteMode | None = None, **flags: bool) -> WriteOptions:
    modes = typing.get_args(OverwriteMode)
    if mode is not None and mode not in modes:
        raise Code.BAD_PARAMETER.error(f"overwrite_mode must be one of {', '.join(modes)}, not {short_repr(mode)}")
    version = None if version_attribute is None else arguments.text("version_attribute", version_attribute)
    return WriteOptions(mode or "conflict", version_attribute=version, **flags)
