"""From a path or a stream to a plain file that can be read more than once."""

from __future__ import annotations

import bz2
import gzip
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any, TypeAlias

from anyio.from_thread import check_cancelled

from aqlite.storage.errors import Code
from aqlite.tools.common.arguments import checked_path
from aqlite.tools.importing.report import Report, shown

Source: TypeAlias = str | os.PathLike[str] | IO[bytes] | IO[str]

CHUNK = 1 << 20
_MAX_LAYERS = 3
_COMPRESSIONS: dict[str, tuple[bytes, Callable[[Path], Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh[1-9](1AY&SY|\x17rE8P)", bz2.open),
    "xz": (rb"\xfd7zXZ\0", lzma.open),
}
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_BINARY = {
    "sqlite": rb"SQLite format 3\0",
    "parquet": rb"PAR1[\x00-\x08\x15]",
    "xlsx": rb"PK\x03\x04|\xd0\xcf\x11\xe0",
}
_FOREIGN = {
    rb".{257}ustar(\0|  \0)": "a tar archive: unpack it, and import its files one by one",
    rb"7z\xbc\xaf|Rar!\x1a": "a 7z or RAR archive: unpack it, and import its files one by one",
    rb"\x28\xb5\x2f\xfd": "compressed with Zstandard: unpack it",
    rb"\x04\x22\x4d\x18": "compressed with LZ4: unpack it",
    rb"ARROW1\0|FEA1\0|Obj\x01|ORC[\x00-\x08\x11]": "in Arrow, Feather, Avro or ORC format: save it as Parquet or CSV",
    rb"\x80[\x02-\x05]": "a Python pickle: save it as GraphML, Parquet or CSV",
    rb"\x93NUMPY|\x89HDF|MATLAB \d\.\d MAT": "in NumPy, HDF5 or MATLAB format: save it as Matrix Market or CSV",
    rb"\0\0\0.\n\tOSMHeader": "in OpenStreetMap's PBF format: save its roads as GraphML or CSV",
    rb"%PDF-": "a PDF document: save its table as CSV",
}


def source_name(source: Source) -> str:
    if isinstance(source, str | os.PathLike):
        return checked_path("source", source)
    if hasattr(source, "read"):
        label = getattr(source, "name", None)
        return label if isinstance(label, str) else "input"
    raise Code.BAD_PARAMETER.error(f"source must be a path or an open file, not {source!r:.100}")


def plain_file(source: Source, scratch: Path, report: Report) -> tuple[Path, str]:
    """The source itself if it is a regular, uncompressed file, and else a copy in `scratch`. Also its own name."""
    if not isinstance(source, str | os.PathLike):
        path = _copy(source, scratch / "stream")
    elif not (path := Path(source)).is_file():
        with path.open("rb") as pipe:
            path = _copy(pipe, scratch / "stream")
    name = report.source
    for layer in range(_MAX_LAYERS + 1):
        unpacked = _unpack(path, name, scratch / f"unpacked-{layer}", report)
        if unpacked is None:
            return path, name
        path, name = unpacked
    raise report.fault(None, "the file is packed too many times over: unpack it")


def binary_format(path: Path, declared: str | None, report: Report) -> str | None:
    """The format of an unpacked file, or None if it may be text."""
    start = first_bytes(path)
    for magic, advice in _FOREIGN.items():
        if re.match(magic, start, re.DOTALL):
            raise report.fault(None, f"the file is {advice}")
    found = next((format for format, magic in _BINARY.items() if re.match(magic, start)), None)
    if declared in _BINARY and found != declared:
        raise report.fault(None, f"the file is not in {declared} format")
    return found


def _unpack(path: Path, name: str, target: Path, report: Report) -> tuple[Path, str] | None:
    start = first_bytes(path)
    if start.startswith(_ZIP):
        return _unzip(path, target, report)
    for kind, (magic, open_packed) in _COMPRESSIONS.items():
        if re.match(magic, start):
            try:
                with open_packed(path) as packed:
                    return _copy(packed, target), re.sub(r"(?i)\.(gz|bz2|xz)$", "", name)
            except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
                if getattr(error, "errno", None):
                    raise
                raise report.fault(None, f"the {kind} data is damaged or cut off ({error})") from None
    return None


def _unzip(path: Path, target: Path, report: Report) -> tuple[Path, str] | None:
    """None for a workbook, which is a ZIP archive too."""
    try:
        with zipfile.ZipFile(path) as archive:
            names = [name for name in archive.namelist() if not re.search(r"/$|^__MACOSX/|(^|/)\.DS_Store$", name)]
            if {"xl/workbook.xml", "xl/workbook.bin"} & {*names} or {"mimetype", "content.xml"} <= {*names}:
                return None
            if len(names) != 1:
                advice = "unpack it, and import them one by one"
                raise report.fault(None, f"the ZIP archive has {len(names)} files, {shown(names)}: {advice}")
            with archive.open(names[0]) as member:
                return _copy(member, target), names[0]
    except (zipfile.BadZipFile, EOFError, zlib.error, lzma.LZMAError, RuntimeError) as error:
        raise report.fault(None, f"the ZIP archive or workbook is damaged, cut off or locked ({error})") from None


def first_bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(4096)


def _copy(stream: IO[bytes] | IO[str], target: Path) -> Path:
    with target.open("wb") as file:
        try:
            while chunk := stream.read(CHUNK):
                check_cancelled()
                file.write(chunk.encode() if isinstance(chunk, str) else chunk)
        except ValueError as error:
            raise Code.BAD_PARAMETER.error(f"the source cannot be read: {error}") from None
    return target
