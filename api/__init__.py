"""An embedded, asynchronous graph and document database that speaks AQL."""

from aqlite.core import (
    AQL,
    COMPILED,
    BusyError,
    Collection,
    ConflictError,
    Cursor,
    Database,
    Error,
    Graph,
    InputError,
    LimitError,
    NotFoundError,
    Opening,
    OverwriteMode,
    QuerySyntaxError,
    Selector,
    Snapshot,
    StateError,
    StorageError,
    Transaction,
    check,
    connect,
)
from aqlite.tools.dumps import dump, restore
from aqlite.tools.examples import drop_example, load_example
from aqlite.tools.exporting import export
from aqlite.tools.importing import import_file
from aqlite.tools.server import asgi_app

__version__ = "0.1.0"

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
    "asgi_app",
    "check",
    "connect",
    "drop_example",
    "dump",
    "export",
    "import_file",
    "load_example",
    "restore",
]
