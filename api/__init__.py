"""An embedded graph and document database that speaks AQL, with or without `await`."""

# Type checkers read __init__.pyi, which docs/generate.py writes.
from importlib import import_module as _import_module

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
    connect,
)
from aqlite.engine.extensions import register as _register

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
    "connect_sync",
    "drop_example",
    "dump",
    "export",
    "import_file",
    "import_networkx",
    "key",
    "load_example",
    "restore",
    "sync",
]

# Each tool is imported at its first use, so that a program without any starts sooner.
_TOOLS = {
    "asgi_app": "server",
    "drop_example": "examples",
    "dump": "dumps",
    "export": "exporting",
    "import_file": "importing",
    "import_networkx": "importing",
    "key": "importing.name_key",
    "load_example": "examples",
    "restore": "dumps",
}

# The tools behind methods of the handles, which call `extensions.find(name)`.
_register(
    picture="aqlite.tools.pictures.notebook:picture",
    frame_documents="aqlite.tools.conversions.from_frames:documents",
    to_arrow="aqlite.tools.conversions.to_frames:to_arrow",
    to_networkx="aqlite.tools.conversions.to_graph:to_networkx",
    to_pandas="aqlite.tools.conversions.to_frames:to_pandas",
    to_polars="aqlite.tools.conversions.to_frames:to_polars",
)

_LAZY = {
    "check": "core",
    "connect_sync": "engine.blocking.handles",
    **{name: f"tools.{module}" for name, module in _TOOLS.items()},
}


def __getattr__(name: str) -> object:
    if name == "sync":
        return _import_module("aqlite.sync")
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from aqlite.engine.blocking.functions import DatabaseFunction, takes_database

    found = getattr(_import_module(f"aqlite.{_LAZY[name]}"), name)
    return globals().setdefault(name, DatabaseFunction(found) if takes_database(found) else found)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
