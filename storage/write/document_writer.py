"""The per-document part of a write. It does no I/O: `CollectionWriter` reads what it needs beforehand."""

from __future__ import annotations

from dataclasses import replace

import msgpack

from aqlite.storage.errors import Code
from aqlite.storage.format import records
from aqlite.storage.format.catalog import GRAPHS_COLLECTION, CollectionInfo
from aqlite.storage.format.edge_pages import MAX_CARRIED
from aqlite.storage.format.records import MAX_DOCUMENT_BYTES, NAMED_EDGES, Summary, damaged, is_id, serial_of
from aqlite.storage.read.indexes import check_repeats, entry_keys, violation
from aqlite.storage.values.json_values import Document
from aqlite.storage.write import graphs
from aqlite.storage.write.edge_buffer import EdgeBuffer
from aqlite.storage.write.validation import Validator
from aqlite.storage.write.writer import Writer

# An edge's entry in the edge buffer, and its two rows in the edge index.
_INDEXED_EDGE_BYTES = 100
# The system attributes come first in a document.
_DOCUMENT_HEAD: Document = dict.fromkeys(["_key", "_id", "_rev"])
_EDGE_HEAD: Document = dict.fromkeys(["_key", "_id", "_from", "_to", "_rev"])


class Unread(Exception):
    """A `put` needs entries of unique indexes that were not read ahead. Pass them to `read_entries`, and try again."""


class DocumentWriter:
    """Puts documents and their index entries in the write buffer, and changes to the edge index in `edges`.

    A `put` that raises has changed nothing.
    """

    def __init__(self, writer: Writer, collection: CollectionInfo, summary: Summary) -> None:
        self.collection = collection
        self.changed = False
        self.edges = EdgeBuffer() if collection.is_edge else None
        # Entries of unique indexes, as they were before this round.
        self.stored_entries: dict[bytes, bytes | None] = {}
        # Set if this round's documents must keep to a schema.
        self.validator: Validator | None = None
        self._writer = writer
        self._is_graphs = collection is GRAPHS_COLLECTION
        self._user_keys = collection.user_keys
        # The traditional one is written out in `put`, for speed.
        self._generator = None if collection.key_generator.kind == "traditional" else collection.key_generator
        self._keys = collection.keys
        self._id_prefix = f"{collection.name}/"
        self._carried = collection.carried
        self._is_indexed = bool(collection.indexes)
        self._count, self._last_key, self._named_edges = summary.count, int(summary.last_key), summary.named_edges
        self._pack = msgpack.Packer().pack

    def summary(self) -> Summary:
        return Summary(self._count, str(self._last_key), self._named_edges)

    def begin_round(self, stored: list[bytes | None], writes: int) -> None:
        """Prepare for `writes` writes. `stored` must have every existing document that they address."""
        self.stored_entries = {}
        self._changes = self._writer.buffer.changes
        self._revisions = self._writer.counters.new_revisions(writes)[::-1]
        self._size = self._entries = 0
        # This round's documents and the numbers of its edges, by key.
        self._current: dict[str, Document] = {}
        self._numbers: dict[str, int | None] = {}
        for packed in stored:
            if packed is not None:
                try:
                    document = msgpack.unpackb(packed)
                    key = document["_key"]
                    self._current[key], self._numbers[key] = document, document["_id"]
                except records.UNDECODABLE:
                    raise damaged(f"a document of '{self.collection.name}'") from None
                document["_id"] = self._id_prefix + key

    def end_round(self) -> None:
        self._writer.add_size(self._size, self._entries)

    def get(self, key: str) -> Document | None:
        return self._current.get(key)

    def put(self, key: str | None, body: Document, revision: str | None = None) -> Document:
        """Store `body` under a legal key or a generated one. Returns the document with its system attributes."""
        if self._is_graphs:
            document = graphs.put_document(self._writer, key, body)
            self._current[document["_key"]] = document
            return document
        if key is not None:
            if not self._user_keys and key not in self._current:
                raise Code.DOCUMENT_KEY_UNEXPECTED.error(
                    f"the collection '{self.collection.name}' generates all its keys, so leave out `_key`"
                )
            serial = serial_of(key)
        elif self._generator is None:
            serial = self._last_key + 1
            key = str(serial)
        else:
            key = self._generator.key_after(self._last_key)
            serial = serial_of(key or "")
        if key is None or len(key) > 254:
            raise Code.OUT_OF_KEYS.error(f"the collection '{self.collection.name}' has no key left to generate")
        old = self._current.get(key)
        edge = None if old is None else self._numbers[key]
        if self.edges is not None:
            self._check_end(body, "_from")
            self._check_end(body, "_to")
            if edge is None:
                edge = serial if 0 < serial < NAMED_EDGES else NAMED_EDGES + self._named_edges
        document = (_DOCUMENT_HEAD if edge is None else _EDGE_HEAD).copy()
        document.update(body)
        document["_key"], document["_id"], document["_rev"] = key, edge, revision or self._revisions[-1]
        packed = self._pack(document)
        if len(packed) > MAX_DOCUMENT_BYTES:
            raise Code.DOCUMENT_TOO_LARGE.error(
                f"a document takes {len(packed)} bytes, over the limit of {MAX_DOCUMENT_BYTES >> 20} MiB"
            )
        document["_id"] = self._id_prefix + key
        if self.validator is not None:
            self.validator.check(old, document, len(packed))
        if self._is_indexed:
            self._update_indexes(key, old, document)
        self._revisions.pop()
        self._write(self._keys.document(key), packed)
        self._current[key], self._numbers[key] = document, edge
        if self._generator is not None:
            serial = self._generator.number_of(key)
        if serial > self._last_key:
            self._last_key = serial
        if old is None:
            self._count += 1
        else:
            self._writer.invalidations.changed_documents.add(old["_id"])
        if self.edges is not None and edge is not None:
            if old is not None:
                self.edges.remove(edge, old)
            elif edge >= NAMED_EDGES:
                self._named_edges += 1
                self._write(self._keys.edge_key(edge), key.encode())
            self._carry_new_attributes(document)
            self.edges.add(edge, document, self._carried)
            self._size += _INDEXED_EDGE_BYTES
        return document

    def remove(self, key: str) -> None:
        if self._is_graphs:
            raise Code.FORBIDDEN.error(f"the document of the graph '{key}' goes only when the graph is deleted")
        old, edge = self._current.pop(key), self._numbers.pop(key)
        self._update_indexes(key, old, None)
        self._write(self._keys.document(key), None)
        self._writer.invalidations.changed_documents.add(old["_id"])
        self._count -= 1
        if self.edges is not None and edge is not None:
            self.edges.remove(edge, old)
            if edge >= NAMED_EDGES:
                self._write(self._keys.edge_key(edge), None)

    def _write(self, key: bytes, value: bytes | None) -> None:
        self._changes[key] = value
        self._size += len(key) if value is None else len(key) + len(value)
        self._entries += 1
        self.changed = True

    def _update_indexes(self, key: str, old: Document | None, new: Document | None) -> None:
        changes, owner = self._changes, key.encode()
        updates: dict[bytes, bytes | None] = {}
        for index in self.collection.indexes:
            before, after = entry_keys(index, old), entry_keys(index, new)
            added = after - before
            if index.unique:
                if new is not None and not index.deduplicate:
                    check_repeats(index, new)
                if unread := [each for each in added if each not in changes and each not in self.stored_entries]:
                    raise Unread(unread)
                for entry in added:
                    if holder := changes[entry] if entry in changes else self.stored_entries[entry]:
                        raise violation(self.collection, index, holder)
            updates |= dict.fromkeys(before - after) | dict.fromkeys(added, owner)
        for entry, value in updates.items():
            self._write(entry, value)

    def _check_end(self, body: Document, end: str) -> None:
        assert self.edges is not None
        vertex_id = body.get(end)
        if type(vertex_id) is not str or not (self.edges.knows(vertex_id) or is_id(vertex_id)):
            found = f"it is {vertex_id!r:.300}" if end in body else "it is missing"
            raise Code.INVALID_EDGE_ATTRIBUTE.error(f"an edge's `{end}` must be an id like 'places/York'; {found}")

    def _carry_new_attributes(self, edge: Document) -> None:
        """Copy an attribute into the edge index from its first numeric value on; older rows then rightly read NaN."""
        for name, value in edge.items():
            is_number = type(value) is int or type(value) is float
            if is_number and name not in self._carried and len(self._carried) < MAX_CARRIED:
                self._carried += (name,)
                self.collection = replace(self.collection, carried=self._carried)
                self._writer.set_collection(self.collection)
