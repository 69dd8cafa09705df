"""Dump and restore. `dumping` and `restoring` hold the rules; `folder_*` and `archive` hold the two forms."""

from aqlite.tools.dumps.dumping import dump
from aqlite.tools.dumps.restoring import restore

__all__ = ["dump", "restore"]
