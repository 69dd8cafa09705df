"""The classes of the handles that come from `aqlite.connect_sync`, for annotations and `isinstance`."""

from aqlite.engine.blocking.handles import AQL, Collection, Cursor, Database, Graph, Snapshot, Transaction

__all__ = ["AQL", "Collection", "Cursor", "Database", "Graph", "Snapshot", "Transaction"]
