"""An embedded, asynchronous graph and document database that speaks AQL."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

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
from aqlite.engine.extensions import register as _register

if TYPE_CHECKING:
    from aqlite.tools.dumps import dump, restore
    from aqlite.tools.examples import drop_example, load_example
    from aqlite.tools.exporting import export
    from aqlite.tools.importing import import_file
    from aqlite.tools.importing.name_key import key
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
    "key",
    "load_example",
    "restore",
]

# Each tool is imported at its first use, so that a program without any starts sooner.
_TOOLS = {
    "asgi_app": "server",
    "drop_example": "examples",
    "dump": "dumps",
    "export": "exporting",
    "import_file": "importing",
    "key": "importing.name_key",
    "load_example": "examples",
    "restore": "dumps",
}

# The tools behind methods of the handles, which call `extensions.find(name)`.
_register(
    frame_documents="aqlite.tools.conversions.from_frames:documents",
    to_arrow="aqlite.tools.conversions.to_frames:to_arrow",
    to_networkx="aqlite.tools.conversions.to_graph:to_networkx",
    to_pandas="aqlite.tools.conversions.to_frames:to_pandas",
    to_polars="aqlite.tools.conversions.to_frames:to_polars",
)

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _TOOLS:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        tool = globals()[name] = getattr(_import_module(f"aqlite.tools.{_TOOLS[name]}"), name)
        return tool

    def __dir__() -> list[str]:
        return sorted({*globals(), *_TOOLS} - {"TYPE_CHECKING"})
