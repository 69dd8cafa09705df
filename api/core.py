"""The part of the public API that the tools are built on. `aqlite` re-exports it, together with the tools."""

from aqlite.engine.aql import AQL
from aqlite.engine.check import check
from aqlite.engine.collection import Collection, Selector
from aqlite.engine.cursor import Cursor
from aqlite.engine.database import Database, connect
from aqlite.engine.graph import Graph
from aqlite.engine.opening import Opening
from aqlite.engine.paths.driver import COMPILED
from aqlite.engine.transaction import Snapshot, Transaction
from aqlite.storage.errors import (
    BusyError,
    ConflictError,
    Error,
    InputError,
    LimitError,
    NotFoundError,
    QuerySyntaxError,
    StateError,
    StorageError,
)
from aqlite.storage.write.options import OverwriteMode

__all__ = [
    "AQL",
    "COMPILED",
    "BusyError",
    "Collection",
    "ConflictError",
    "Cursor",
    "Database",
    "Error",
    "Graph",
    "InputError",
    "LimitError",
    "NotFoundError",
    "Opening",
    "OverwriteMode",
    "QuerySyntaxError",
    "Selector",
    "Snapshot",
    "StateError",
    "StorageError",
    "Transaction",
    "check",
    "connect",
]
