# Written by docs/generate.py from the code.
# ruff: noqa
# fmt: off

from aqlite.core import OverwriteMode as OverwriteMode
from aqlite.core import Selector as Selector
from aqlite.engine.document_stream import Frame
from aqlite.storage.values.json_values import Document
from aqlite.storage.values.python_values import DocumentLike
from collections.abc import AsyncIterable
from collections.abc import Callable
from collections.abc import Iterable
from collections.abc import Mapping
from typing import Any
from typing import Literal
from typing import Self
import networkx
import pandas
import polars
import pyarrow

__all__ = ['AQL', 'Collection', 'Cursor', 'Database', 'Graph', 'Snapshot', 'Transaction']

class Database:
    """An open database, from `connect_sync`, for any number of threads. Each call that writes is one commit."""
    @property
    def aql(self) -> AQL:
        """Runs, explains and validates queries."""
    def close(self) -> None:
        """Close the database. Its handles then raise, and so does a cursor that has more rows to compute."""
    def collection(self, name: str) -> Collection:
        """A handle on a collection. Its existence is checked when the handle is used."""
    def collections(self) -> list[dict[str, Any]]:
        """`id`, `name`, `type` and `edge` of each collection but `_graphs`, by name."""
    def compact(self) -> None:
        """Free the disk space of deleted and replaced documents, except those that an open cursor or snapshot can see.

        Reads and writes go on meanwhile. On PostgreSQL this runs `VACUUM`, which makes the space reusable.
        """
    def create_collection(self, name: str, *, edge: bool=False, last_key: int=0, key_generator: str='traditional', key_increment: int=1, key_offset: int=0, user_keys: bool=True, schema: Mapping[str, Any] | None=None) -> Collection:
        """Create a collection of documents, or with `edge` of edges. Generated keys begin after `last_key`.

        `key_generator` is "traditional" (1, 2, 3), "autoincrement" (`key_offset` plus multiples of `key_increment`),
        "padded" (16 hex digits, ascending) or "uuid". `Collection.configure` explains `user_keys` and `schema`.
        """
    def create_graph(self, name: str, *, edge_definitions: Iterable[Mapping[str, Any]] | None=None, orphan_collections: Iterable[str] | None=None) -> Graph:
        """Name a set of edge collections and the vertex collections at their ends. Missing collections are created.

        A definition has `edge_collection`, `from_vertex_collections` and `to_vertex_collections`, or else
        `collection`, `from` and `to`.
        """
    def delete_collection(self, name: str) -> None:
        """Delete a collection with its documents. Graph definitions that name it are left unchanged."""
    def delete_graph(self, name: str, *, drop_collections: bool=False) -> None:
        """Delete a graph, and with `drop_collections` those of its collections that no other graph has."""
    def edge_cache_stats(self) -> dict[str, int]:
        """`hits`, `misses` and `evictions`, counted in vertices' edge lists; `bytes` and `limit_bytes`."""
    def flush(self) -> None:
        """Put all commits so far on disk, even with `sync=False`. In a transaction, its commit does this."""
    def graph(self, name: str) -> Graph:
        """A handle on a named graph. Its existence is checked when the handle is used."""
    def graphs(self) -> list[dict[str, Any]]:
        """The properties of each graph, by name."""
    def has_collection(self, name: str) -> bool:
        """Whether a collection of this name exists."""
    def has_graph(self, name: str) -> bool:
        """Whether a graph of this name exists."""
    @property
    def path(self) -> str | None:
        """The database's folder, or None if it is temporary or has a URL."""
    @property
    def read_only(self) -> bool:
        """Whether the database was opened with `read_only`."""
    def remove_expired(self) -> int:
        """Remove all documents that have expired under a TTL index, in small commits, and give their number."""
    def snapshot(self) -> Snapshot:
        """Take a snapshot, for any number of consistent reads. Use it in `with`."""
    def transaction(self) -> Transaction:
        """Begin a transaction, once the write lock is free. Use it in `with`."""
    @property
    def url(self) -> str | None:
        """The database's URL without its password, or None if it is embedded."""
    def __enter__(self) -> Self: ...
    def __exit__(self, *outcome: object) -> None: ...

class Transaction:
    """Writes that are stored together or not at all, from `Database.transaction`.

    It reads its own writes, which nobody else sees until `commit`. Other writers wait until it ends. A call that fails
    changes nothing, and the transaction goes on. As a context manager it commits on a clean exit, and aborts otherwise.
    """
    def abort(self) -> None:
        """Drop all that the transaction wrote. After it has ended, this does nothing."""
    @property
    def aql(self) -> AQL:
        """Runs, explains and validates queries."""
    def collection(self, name: str) -> Collection:
        """A handle on a collection. Its existence is checked when the handle is used."""
    def collections(self) -> list[dict[str, Any]]:
        """`id`, `name`, `type` and `edge` of each collection but `_graphs`, by name."""
    def commit(self) -> None:
        """Store all that the transaction wrote, as one commit. It has then ended, even if this raises."""
    def create_collection(self, name: str, *, edge: bool=False, last_key: int=0, key_generator: str='traditional', key_increment: int=1, key_offset: int=0, user_keys: bool=True, schema: Mapping[str, Any] | None=None) -> Collection:
        """Create a collection of documents, or with `edge` of edges. Generated keys begin after `last_key`.

        `key_generator` is "traditional" (1, 2, 3), "autoincrement" (`key_offset` plus multiples of `key_increment`),
        "padded" (16 hex digits, ascending) or "uuid". `Collection.configure` explains `user_keys` and `schema`.
        """
    def create_graph(self, name: str, *, edge_definitions: Iterable[Mapping[str, Any]] | None=None, orphan_collections: Iterable[str] | None=None) -> Graph:
        """Name a set of edge collections and the vertex collections at their ends. Missing collections are created.

        A definition has `edge_collection`, `from_vertex_collections` and `to_vertex_collections`, or else
        `collection`, `from` and `to`.
        """
    def delete_collection(self, name: str) -> None:
        """Delete a collection with its documents. Graph definitions that name it are left unchanged."""
    def delete_graph(self, name: str, *, drop_collections: bool=False) -> None:
        """Delete a graph, and with `drop_collections` those of its collections that no other graph has."""
    def flush(self) -> None:
        """Put all commits so far on disk, even with `sync=False`. In a transaction, its commit does this."""
    def graph(self, name: str) -> Graph:
        """A handle on a named graph. Its existence is checked when the handle is used."""
    def graphs(self) -> list[dict[str, Any]]:
        """The properties of each graph, by name."""
    def has_collection(self, name: str) -> bool:
        """Whether a collection of this name exists."""
    def has_graph(self, name: str) -> bool:
        """Whether a graph of this name exists."""
    def __enter__(self) -> Self: ...
    def __exit__(self, *outcome: object) -> None: ...

class Snapshot:
    """One fixed state of the database, from `Database.snapshot`. It only reads, and keeps no writer waiting."""
    @property
    def aql(self) -> AQL:
        """Runs, explains and validates queries."""
    def close(self) -> None:
        """Release the snapshot. Open cursors keep working."""
    def collection(self, name: str) -> Collection:
        """A handle on a collection. Its existence is checked when the handle is used."""
    def collections(self) -> list[dict[str, Any]]:
        """`id`, `name`, `type` and `edge` of each collection but `_graphs`, by name."""
    def graph(self, name: str) -> Graph:
        """A handle on a named graph. Its existence is checked when the handle is used."""
    def graphs(self) -> list[dict[str, Any]]:
        """The properties of each graph, by name."""
    def has_collection(self, name: str) -> bool:
        """Whether a collection of this name exists."""
    def has_graph(self, name: str) -> bool:
        """Whether a graph of this name exists."""
    def __enter__(self) -> Self: ...
    def __exit__(self, *outcome: object) -> None: ...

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
    def add_index(self, type: str='persistent', *, fields: Iterable[str]=(), unique: bool=False, sparse: bool=False, name: str | None=None, deduplicate: bool=True, expire_after: float | None=None, progress: Callable[[str, int], object] | None=None) -> dict[str, Any]:
        """Build an index, unless one like it exists, and give its properties.

        A field is an attribute path like `address.city`, or `tags[*]` for an array's elements. A sparse index leaves
        out documents with null in a field. "hash" and "skiplist" mean "persistent". Without `deduplicate`, a unique
        index also refuses an array that has a value twice.

        A "ttl" index lets a document expire `expire_after` seconds after the time in its one field, which is a number
        of seconds since 1970 or an ISO 8601 string. A collection can have one.

        A "routing" index speeds up shortest paths in an edge collection. Its one field is the weight; without one, it
        counts hops. While it is built, `progress` is called with the name of a stage and the vertices done in it.
        """
    def configure(self, *, schema: Mapping[str, Any] | None=None, user_keys: bool | None=None) -> None:
        """Change the settings that are given. Documents that are stored already are not checked.

        A `schema` has a `rule` in JSON Schema draft 4, and may have a `level` and a `message`; `{}` removes it. Without
        `user_keys`, a new document cannot bring its own `_key`.
        """
    def count(self) -> int:
        """The number of documents. It is stored, so nothing is scanned."""
    def delete(self, document: Selector, *, return_old: bool=False) -> dict[str, Any]:
        """Delete a document. Edges that lead to it stay; `Graph.delete_vertex` takes them too."""
    def delete_index(self, index: str) -> None:
        """Delete an index, given its name or id."""
    def delete_many(self, documents: Iterable[Selector] | Frame, *, return_old: bool=False, atomic: bool=True) -> list[Any]:
        """`delete` each document, in order."""
    def get(self, document: Selector) -> Document | None:
        """The document with this key or id, or None."""
    def get_many(self, documents: Iterable[Selector] | Frame) -> list[Document]:
        """Those of the documents that exist, in the order asked for."""
    def has(self, document: Selector) -> bool:
        """Whether there is a document with this key or id."""
    def indexes(self) -> list[dict[str, Any]]:
        """`id`, `name`, `type`, `fields`, `unique` and `sparse` of each index, the built-in ones first.

        Where they were set, also `deduplicate` and `expire_after`.
        """
    def insert(self, document: DocumentLike, *, overwrite_mode: OverwriteMode='conflict', keep_null: bool=True, merge_objects: bool=True, version_attribute: str | None=None, return_old: bool=False, return_new: bool=False) -> dict[str, Any]:
        """Store a new document. A missing `_key` is generated, and an edge needs `_from` and `_to`.

        If the key is taken, `overwrite_mode` decides: "conflict" raises, "ignore" keeps the stored document, and
        "replace" and "update" act like the calls of those names.
        """
    def insert_many(self, documents: Iterable[DocumentLike] | AsyncIterable[DocumentLike] | Frame, *, overwrite_mode: OverwriteMode='conflict', keep_null: bool=True, merge_objects: bool=True, version_attribute: str | None=None, return_old: bool=False, return_new: bool=False, atomic: bool=True, silent: bool=False, keep_revisions: bool=False) -> list[Any]:
        """`insert` each document, read as a stream. With `silent` only errors are listed, so memory is bounded.

        The stream may read the database, which it sees as it was before this call. An async generator is closed if the
        call fails. With `keep_revisions`, a `_rev` of 1 to 254 ASCII characters is stored instead of a new one.
        """
    def load_indexes(self) -> None:
        """Warm the edge cache now, by reading in key order, so that the first searches are as quick as later ones.

        It loads an edge collection's lists, as far as half of `edge_cache_bytes` holds them, and the ids of vertices.
        It also brings routing indexes up to date.
        """
    @property
    def name(self) -> str:
        """The collection's name."""
    def properties(self) -> dict[str, Any]:
        """`id`, `name`, `type` ("document" or "edge"), `edge`, and `last_key`, after which keys are generated.

        Where they were set, also `key_generator`, `key_increment`, `key_offset`, `user_keys` and `schema`.
        """
    def rename(self, new_name: str) -> None:
        """Rename the collection, also in graphs. The `_from` and `_to` of edges keep the old name."""
    def replace(self, document: DocumentLike, *, version_attribute: str | None=None, return_old: bool=False, return_new: bool=False) -> dict[str, Any]:
        """Store a document in place of the one with its `_key` or `_id`."""
    def replace_many(self, documents: Iterable[DocumentLike] | Frame, *, version_attribute: str | None=None, return_old: bool=False, return_new: bool=False, atomic: bool=True) -> list[Any]:
        """`replace` each document, in order."""
    def truncate(self) -> None:
        """Delete all documents. It takes the same short time however many there are."""
    def update(self, document: DocumentLike, *, keep_null: bool=True, merge_objects: bool=True, version_attribute: str | None=None, return_old: bool=False, return_new: bool=False) -> dict[str, Any]:
        """Set the given attributes of the document with this `_key` or `_id`.

        Without `keep_null`, a None removes its attribute. Without `merge_objects`, an object replaces the stored one
        instead of being merged into it.
        """
    def update_many(self, documents: Iterable[DocumentLike] | Frame, *, keep_null: bool=True, merge_objects: bool=True, version_attribute: str | None=None, return_old: bool=False, return_new: bool=False, atomic: bool=True) -> list[Any]:
        """`update` each document, in order."""

class Graph:
    """A named graph: edge collections, and the vertex collections at their ends.

    Its writes of edges and vertices must match the graph's definitions. Queries and collection calls do not check them.
    """
    def create_edge_definition(self, edge_collection: str, from_vertex_collections: Iterable[str], to_vertex_collections: Iterable[str]) -> Collection:
        """Add an edge collection. Missing collections are created."""
    def create_vertex_collection(self, name: str) -> Collection:
        """Add a vertex collection that no edge definition has, an orphan. It is created if it is missing."""
    def delete_edge_definition(self, name: str, *, purge: bool=False) -> None:
        """Remove an edge collection from the graph. `purge` also deletes it, unless another graph has it."""
    def delete_vertex(self, vertex: Selector, *, return_old: bool=False) -> dict[str, Any]:
        """Delete a vertex, and its edges in every graph that has its collection."""
    def delete_vertex_collection(self, name: str, *, purge: bool=False) -> None:
        """Remove an orphan from the graph. `purge` also deletes it, unless another graph has it."""
    def edge_collections(self) -> list[str]:
        """The names of the collections that have an edge definition, sorted."""
    def edges(self, collection: str, vertex: Selector, *, direction: Literal['in', 'out', 'any'] | None=None) -> list[Document]:
        """A vertex's edges in one of the graph's edge collections, each once."""
    def insert_edge(self, collection: str, edge: DocumentLike, *, return_new: bool=False) -> dict[str, Any]:
        """Like `link`, for an edge that has its `_from` and `_to`."""
    def link(self, collection: str, from_vertex: Selector, to_vertex: Selector, data: DocumentLike | None=None) -> dict[str, Any]:
        """Insert an edge between two vertices that exist, in collections that its definition allows."""
    @property
    def name(self) -> str:
        """The graph's name."""
    def properties(self) -> dict[str, Any]:
        """`name`, `edge_definitions` and `orphan_collections`, as `create_graph` takes them."""
    def replace_edge(self, edge: DocumentLike, *, return_old: bool=False, return_new: bool=False) -> dict[str, Any]:
        """Replace the edge with this `_id`. Its ends are checked as by `link`."""
    def replace_edge_definition(self, edge_collection: str, from_vertex_collections: Iterable[str], to_vertex_collections: Iterable[str]) -> Collection:
        """Change a definition, in every graph that has it. Vertex collections that it drops become orphans."""
    def update_edge(self, edge: DocumentLike, *, keep_null: bool=True, return_old: bool=False, return_new: bool=False) -> dict[str, Any]:
        """Set the given attributes of the edge with this `_id`. An end that is given is checked as by `link`."""
    def vertex_collections(self) -> list[str]:
        """The names of the orphans and of the collections at the ends of edge definitions, sorted."""

class AQL:
    """Runs queries on the database, transaction or snapshot whose `aql` it is."""
    def execute(self, query: str, *, bind_vars: Mapping[str, Any] | None=None, batch_size: int | None=None, count: bool=False, full_count: bool=False, max_runtime: float | None=None, memory_limit: int | None=None, fail_on_warning: bool=False, profile: bool=False, optimizer_rules: Iterable[str] | None=None) -> Cursor:
        """Start a query. One that writes has committed when this returns; one that only reads streams.

        `count` and `full_count` compute all rows at once. `max_runtime` is in seconds and `memory_limit` in bytes; for
        both, 0 means no limit. `optimizer_rules` switches rules off and on, as in `["-all", "+move-filters-up"]`.
        """
    def explain(self, query: str, *, bind_vars: Mapping[str, Any] | None=None, optimizer_rules: Iterable[str] | None=None) -> dict[str, Any]:
        """A query's plan, without running it: `nodes`, `rules`, `collections`, `warnings`, and whether it `writes`.

        `written_collections` are those of `collections` that it writes to.
        """
    def validate(self, query: str) -> dict[str, Any]:
        """Check a query's syntax alone. Gives its `bind_vars`, and the `collections` that it seems to name."""
    def vocabulary(self) -> dict[str, Any]:
        """AQL's `keywords`, and its `functions`, each with `name`, `aliases`, `signature` and `description`."""

class Cursor:
    """The rows of a query, computed as they are read.

    It reads one state of the database, however long it stays open, and releases it at the last row or on `close`.
    After an error or a cancellation, every further read raises: a result is never silently truncated.
    """
    def close(self) -> None:
        """Stop the query, even while another thread reads, and drop the rows that are left."""
    @property
    def count(self) -> int | None:
        """The number of rows, if the query was run with `count=True`."""
    def fetch(self) -> list[Any]:
        """The next `batch_size` rows, or fewer at the end."""
    def next(self) -> Any:
        """The next row. Raises StopIteration after the last."""
    @property
    def notices(self) -> list[dict[str, Any]]:
        """What is probably a mistake in the query, as far as it has run. Each has `kind` and `message`.

        The kinds are `weight_not_found`, `weight_ignored`, `missing_vertex`, `path_filter_not_moved` and
        `routing_index_unused`. Unlike a warning, a notice never fails a query.
        """
    def picture(self, label: str | None=None) -> Any:
        """Draw the paths, vertices and edges in the rows that are left, and close the cursor.

        A notebook shows the result inline, and its `save(path)` writes an `.html` or a `.dot` file. `label` is the
        attribute that names the vertices.
        """
    @property
    def profile(self) -> list[dict[str, Any]] | None:
        """With `profile=True`: each operator's `type`, `text`, `depth`, `calls`, `rows` and `seconds` so far."""
    @property
    def statistics(self) -> dict[str, Any]:
        """The work done so far.

        It has `writes_executed`, `writes_ignored`, `document_lookups`, `scanned_full`, `scanned_index`, `filtered`,
        `edges_visited`, `routing_searches` (those that used a routing index), `peak_memory_usage` in bytes and
        `execution_time` in seconds. With `full_count=True`, `full_count` is the number of rows that reached the last
        `LIMIT`.
        """
    def to_arrow(self) -> pyarrow.Table:
        """The rows that are left, with a column for each attribute. It needs the extra `arrow`.

        A row that is no object goes in the column `value`. Arrays and objects become lists and structs, and values of
        mixed type become JSON text.
        """
    def to_list(self) -> list[Any]:
        """All rows that are left."""
    def to_networkx(self) -> networkx.MultiDiGraph:
        """The vertices, edges and paths anywhere in the rows that are left. It needs the extra `networkx`.

        A node is a vertex's `_id`, and an edge's key is its `_id`, so each comes once and parallel edges are kept.
        """
    def to_pandas(self) -> pandas.DataFrame:
        """The rows that are left, with a column for each attribute. It needs the extra `pandas`.

        A row that is no object goes in the column `value`. Nested and mixed values stay Python objects.
        """
    def to_polars(self) -> polars.DataFrame:
        """As `to_arrow`, for Polars. It needs the extra `polars`."""
    @property
    def warnings(self) -> list[dict[str, Any]]:
        """The warnings so far, each with `code` and `message`."""
    def __enter__(self) -> Self: ...
    def __exit__(self, *outcome: object) -> None: ...
    def __iter__(self) -> Self: ...
    def __next__(self) -> Any: ...
