"""From a path or a stream to a plain file that can be read more than once."""

from __future__ import annotations

import gzip
import os
import zlib
from pathlib import Path
from typing import IO, TypeAlias

from anyio.from_thread import check_cancelled

from aqlite.storage.errors import Code
from aqlite.tools.common.arguments import checked_path
from aqlite.tools.importing.report import Report

Source: TypeAlias = str | os.PathLike[str] | IO[bytes] | IO[str]

CHUNK = 1 << 20
_FOREIGN = {
    b"PK\x03\x04": "a ZIP archive or a workbook: unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook: save the sheet as CSV",
    b"\xfd7zXZ\0": "compressed with xz: unpack it",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard: unpack it",
    b"BZh91AY": "compressed with bzip2: unpack it",
    b"PAR1\x15": "in Parquet format: save it as CSV or JSON Lines",
}


def source_name(source: Source) -> str:
    if isinstance(source, str | os.PathLike):
        return checked_path("source", source)
    if hasattr(source, "read"):
        label = getattr(source, "name", None)
        return label if isinstance(label, str) else "input"
    raise Code.BAD_PARAMETER.error(f"source must be a path or an open file, not {source!r:.100}")


def plain_file(source: Source, scratch: Path, report: Report) -> Path:
    """The source itself if it is a regular, uncompressed file, and else a copy in `scratch`."""
    if not isinstance(source, str | os.PathLike):
        path = _copy(source, scratch / "stream")
    elif not (path := Path(source)).is_file():
        with path.open("rb") as pipe:
            path = _copy(pipe, scratch / "stream")
    if first_bytes(path).startswith(b"\x1f\x8b"):
        try:
            with gzip.open(path) as packed:
                path = _copy(packed, scratch / "unpacked")
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise report.fault(None, f"the gzip data is damaged or cut off ({error})") from None
    start = first_bytes(path)
    for magic, advice in _FOREIGN.items():
        if start.startswith(magic):
            raise report.fault(None, f"the file is {advice}")
    return path


def first_bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(4096)


def _copy(stream: IO[bytes] | IO[str] | gzip.GzipFile, target: Path) -> Path:
    with target.open("wb") as file:
        try:
            while chunk := stream.read(CHUNK):
                check_cancelled()
                file.write(chunk.encode() if isinstance(chunk, str) else chunk)
        except ValueError as error:
            raise Code.BAD_PARAMETER.error(f"the source cannot be read: {error}") from None
    return target
