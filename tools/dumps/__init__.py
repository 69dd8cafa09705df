"""Dump and restore. `dumping` and `restoring` hold the rules; `folder_*` and `archive` hold the two forms.

`all_databases` repeats them for each database of a server's folder.
"""

from aqlite.tools.dumps.dumping import dump
from aqlite.tools.dumps.restoring import restore

__all__ = ["dump", "restore"]
