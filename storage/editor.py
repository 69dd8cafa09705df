"""Writes documents to one collection, and keeps all that is derived from them in step."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import msgpack

from aqlite.storage.catalog import CollectionInfo
from aqlite.storage.edge_pages import MAX_CARRIED, ROW_FORMATS
from aqlite.storage.errors import Code
from aqlite.storage.indexes import entry_keys, violation
from aqlite.storage.page_editor import PageEditor
from aqlite.storage.records import MAX_DOCUMENT_BYTES, NAMED_EDGES, Summary, is_id, is_key
from aqlite.storage.values import Document, Value
from aqlite.storage.writer import Writer

_NUMBERS = (int, float)
_INDEXED_EDGE_BYTES = 300


class Unread(Exception):
    """A `put` needs entries of unique indexes that were not read ahead. Pass them to `read_entries`, and try again."""


class Editor:
    """Works in rounds, so that reads are batched: `prepare`, then `get`, `put` and `remove`, then `finish_round`.

    A `put` that raises has changed nothing. The edge index and the count are up to date after `flush`.
    """

    def __init__(self, writer: Writer, collection: CollectionInfo, summary: Summary) -> None:
        self.collection = collection
        self.writer = writer
        self._summary = summary
        self._last_key = int(summary.last_key)
        self._pack = msgpack.Packer().pack
        self._changed = False
        # This round's documents by key, each with its number if it is an edge.
        self._current: dict[str, tuple[Document, int | None]] = {}
        self._revisions: list[str] = []
        self._stored_entries: dict[bytes, bytes | None] = {}
        self._edge_changes: list[tuple[int, Document | None, Document | None]] = []
        self._vertices: dict[str, int] = {}
        self._unnumbered: dict[str, None] = {}
        self._outgoing = PageEditor(outgoing=True)
        self._incoming = PageEditor(outgoing=False)

    @classmethod
    async def open(cls, writer: Writer, name: str) -> Editor:
        collection = writer.catalog.collection(name)
        return cls(writer, collection, await writer.summary(collection))

    def is_untouched_and_empty(self) -> bool:
        return not (self._summary.count or self._changed or self.writer.is_fresh(self.collection.space))

    async def prepare(self, keys: list[str], requests: Sequence[Value]) -> None:
        """Begin a round that uses no other `keys` than these and generated ones."""
        self._revisions = self.writer.counters.new_revisions(len(requests))[::-1]
        self._stored_entries = {}
        if unique := [index for index in self.collection.indexes if index.unique]:
            bodies = [each for each in requests if type(each) is dict]
            await self.read_entries([key for index in unique for body in bodies for key in entry_keys(index, body)])
        self._current = {}
        locate = self.collection.keys.document
        for packed in await self.writer.draft.get_many([locate(key) for key in keys if is_key(key)]):
            if packed is not None:
                document = msgpack.unpackb(packed)
                self._current[document["_key"]] = document, document["_id"]
                document["_id"] = f"{self.collection.name}/{document['_key']}"

    async def read_entries(self, keys: list[bytes]) -> None:
        self._stored_entries.update(zip(keys, await self.writer.draft.get_many(keys), strict=True))

    def get(self, key: str) -> Document | None:
        return self._current[key][0] if key in self._current else None

    def put(self, key: str | None, body: Document) -> Document:
        """Store `body` under a legal key or a generated one. Returns the document with its system attributes."""
        if key is None:
            serial = self._last_key + 1
            key = str(serial)
            if len(key) > 254:
                raise Code.OUT_OF_KEYS.error(f"the collection '{self.collection.name}' has no key left to generate")
        else:
            serial = int(key) if key.isdigit() and key[0] != "0" else 0
        old, edge = self._current.get(key, (None, None))
        if self.collection.is_edge:
            self._check_ends(body)
            if edge is None:
                edge = serial if 0 < serial < NAMED_EDGES else NAMED_EDGES + self._summary.named_edges
            document = {"_key": key, "_id": edge, "_from": None, "_to": None, "_rev": None, **body}
        else:
            document = {"_key": key, "_id": edge, "_rev": None, **body}
        document["_key"], document["_id"], document["_rev"] = key, edge, self._revisions[-1]
        packed = self._pack(document)
        if len(packed) > MAX_DOCUMENT_BYTES:
            raise Code.DOCUMENT_TOO_LARGE.error(f"a document takes {len(packed)} bytes, over {MAX_DOCUMENT_BYTES}")
        document["_id"] = f"{self.collection.name}/{key}"
        if self.collection.indexes:
            self._update_indexes(key, old, document)
        self._revisions.pop()
        self.writer.add_size(len(packed) if edge is None else len(packed) + _INDEXED_EDGE_BYTES)
        self.writer.draft.changes[self.collection.keys.document(key)] = packed
        self._current[key] = document, edge
        self._changed = True
        if serial > self._last_key:
            self._last_key = serial
        if old is None:
            self._summary.count += 1
        if edge is not None:
            self._edge_changes.append((edge, old, document))
            if old is None and edge >= NAMED_EDGES:
                self._summary.named_edges += 1
                self.writer.draft.changes[self.collection.keys.edge_key(edge)] = key.encode()
        return document

    def remove(self, key: str) -> None:
        old, edge = self._current.pop(key)
        self._update_indexes(key, old, None)
        self.writer.add_size(len(key))
        self.writer.draft.changes[self.collection.keys.document(key)] = None
        self.writer.touched.removed_documents.add(old["_id"])
        self._summary.count -= 1
        self._changed = True
        if edge is not None:
            self._edge_changes.append((edge, old, None))
            if edge >= NAMED_EDGES:
                self.writer.draft.changes[self.collection.keys.edge_key(edge)] = None

    async def finish_round(self) -> None:
        await self._index_edges()
        if self.writer.should_spill():
            await self.flush()
            await self.writer.spill()
            self._vertices.clear()

    def _update_indexes(self, key: str, old: Document | None, new: Document | None) -> None:
        changes, owner = self.writer.draft.changes, key.encode()
        updates: dict[bytes, bytes | None] = {}
        for index in self.collection.indexes:
            before, after = entry_keys(index, old), entry_keys(index, new)
            added = after - before
            if index.unique:
                if unread := [each for each in added if each not in changes and each not in self._stored_entries]:
                    raise Unread(unread)
                for entry in added:
                    if holder := changes[entry] if entry in changes else self._stored_entries[entry]:
                        raise violation(self.collection, index, holder)
            updates |= dict.fromkeys(before - after) | dict.fromkeys(added, owner)
        changes.update(updates)
        for entry in updates:
            self.writer.add_size(len(entry))

    async def _index_edges(self) -> None:
        changes, self._edge_changes = self._edge_changes, []
        if not changes:
            return
        await self._carry_new_attributes([new for _, _, new in changes if new is not None])
        vertices = self._vertices
        ends = [old[end] for _, old, _ in changes if old is not None for end in ("_from", "_to")]
        self._unnumbered.update({each: None for each in ends if each not in vertices})
        vertices.update(await self.writer.number_vertices(self._unnumbered))
        self._unnumbered.clear()
        carried = self.collection.carried
        row = ROW_FORMATS[len(carried)].pack
        outgoing, incoming = self._outgoing.changes, self._incoming.changes
        for edge, old, new in changes:
            if old is not None:
                self._outgoing.remove(vertices[old["_from"]], edge)
                self._incoming.remove(vertices[old["_to"]], edge)
            if new is not None:
                source, target = vertices[new["_from"]], vertices[new["_to"]]
                numbers = [value if type(value := new.get(name)) in _NUMBERS else math.nan for name in carried]
                outgoing[source][edge] = row(target, edge, *numbers)
                incoming[target][edge] = row(source, edge, *numbers)

    async def flush(self) -> None:
        await self._flush_pages()
        if self._changed:
            self._summary.last_key = str(self._last_key)
            self.writer.draft.changes[self.collection.keys.summary] = self._summary.pack()

    async def _flush_pages(self) -> None:
        for pages in (self._outgoing, self._incoming):
            if pages.changes:
                if not self.writer.is_fresh(self.collection.space):
                    self.writer.touched.vertices.update(pages.changes)
                    self.writer.touched.edge_spaces.add(self.collection.space)
                await pages.flush(self.writer.draft, self.collection, self.writer.pacer)

    def _check_ends(self, body: Document) -> None:
        for end in ("_from", "_to"):
            vertex_id = body.get(end)
            if type(vertex_id) is str and vertex_id in self._vertices:
                continue
            if type(vertex_id) is not str or not is_id(vertex_id):
                found = f"it is {vertex_id!r:.300}" if end in body else "it is missing"
                raise Code.INVALID_EDGE_ATTRIBUTE.error(f"an edge's `{end}` must be an id like 'places/York'; {found}")
            self._unnumbered[vertex_id] = None

    async def _carry_new_attributes(self, edges: list[Document]) -> None:
        """Carry an attribute from the first time it is a number, so pages that lack it are right to say NaN."""
        carried = self.collection.carried
        if len(carried) == MAX_CARRIED:
            return
        seen = [name for edge in edges for name, value in edge.items() if type(value) in _NUMBERS]
        wider = tuple(dict.fromkeys([*carried, *seen]))[:MAX_CARRIED]
        if wider != carried:
            await self._flush_pages()
            self.collection = replace(self.collection, carried=wider)
            self.writer.set_collection(self.collection)
