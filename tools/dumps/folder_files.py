"""The files of a folder in arangodump's format: their names, and the lines of a data file."""

import codecs
import gzip
import hashlib
import io
import re
import zlib
from pathlib import Path
from typing import Any

from aqlite.tools.dumps.contents import BATCH_BYTES, Batch, damaged, parsed

# The number of aqlite's own section in `dump.json`.
MANIFEST = "dump.json"
ENCRYPTION = "ENCRYPTION"
STRUCTURE = ".structure.json"
VIEW = ".view.json"
DOCUMENT_COLLECTION, EDGE_COLLECTION = 2, 3

data_file_parts = re.compile(
    r"(?P<stem>.+?)(\.(?P<part>[0-9]+))?\.data\.(?P<form>json|vpack)(\.gz)?", re.DOTALL
).fullmatch

_DOCUMENT, _EDGE, _REMOVAL = 2300, 2301, 2302
# The largest document, with each of its bytes written as an escape.
_MAX_LINE_BYTES = 400 << 20


def digest(name: str) -> str:
    return hashlib.md5(name.encode(errors="replace"), usedforsecurity=False).hexdigest()


def is_dump_file(name: str) -> bool:
    return name in (MANIFEST, ENCRYPTION) or name.endswith((STRUCTURE, VIEW)) or data_file_parts(name) is not None


class DataFile:
    """Blocks, so it belongs in a worker thread. `lines` counts those read so far."""

    def __init__(self, path: Path) -> None:
        self.lines = 0
        self._path = path
        self._file: io.BufferedIOBase | None = None

    def read(self) -> Batch | None:
        """The next lines, or None at the end."""
        batch, size = Batch(f"{self._path}, line"), 0
        number = self.lines + 1
        try:
            readline = (self._file or self._open()).readline
            while size < BATCH_BYTES and (line := readline(_MAX_LINE_BYTES)):
                size += len(line)
                if len(line) == _MAX_LINE_BYTES:
                    raise ValueError("the line is longer than any document")
                if number == 1:
                    line = line.removeprefix(codecs.BOM_UTF8)
                if not line.isspace():
                    _add(batch, parsed(line), number)
                number += 1
        except ValueError as fault:
            raise damaged(f"{batch.place} {number}", str(fault)) from None
        except EOFError:
            raise damaged(f"{batch.place} {number}", "the file is cut off") from None
        except (gzip.BadGzipFile, zlib.error) as fault:
            raise damaged(f"{batch.place} {number}", f"the gzip data is damaged or encrypted ({fault})") from None
        self.lines = number - 1
        return batch if size else None

    def close(self) -> None:
        if self._file is not None:
            self._file.close()

    def _open(self) -> io.BufferedIOBase:
        if self._path.suffix != ".gz":
            self._file = self._path.open("rb")
        elif self._path.stat().st_size:
            self._file = gzip.GzipFile(self._path)
        else:
            # Python would read this as no lines, but gzip of nothing takes 20 bytes.
            raise EOFError
        return self._file


def _add(batch: Batch, entry: Any, number: int) -> None:
    """A line is a document, or an envelope with a document or a removal. One file may have both forms."""
    if type(entry) is not dict:
        raise ValueError("expected a document, which is a JSON object")
    if type(entry.get("_key")) is not str:
        kind, data = entry.get("type"), entry.get("data")
        key = data.get("_key", entry.get("key")) if type(data) is dict else entry.get("key")
        if type(key) is str and kind == _REMOVAL:
            batch.removed.add(key)
            return
        if type(key) is not str or kind not in (_DOCUMENT, _EDGE) or type(data) is not dict:
            raise ValueError("expected a document with a string `_key`, or an envelope of type 2300, 2301 or 2302")
        entry = data
        entry["_key"] = key
    if batch.removed:
        batch.removed.discard(entry["_key"])
    batch.documents.append(entry)
    batch.numbers.append(number)
