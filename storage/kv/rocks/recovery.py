"""Detects damage that RocksDB would mistake for a crash, and "recover" from by silently dropping commits.

- It replays its log up to the first bad record. That is right for a torn tail, but not if commits follow.
- It reads a manifest that lost its end as an earlier state, and deletes the tables that this state does not name.
- It does not notice that a log file is missing.

The first shows in the log itself. For the others, each open and close for writing leaves a seal: a file with the
manifest's name, size and checksum.
"""

import os
import re
import zlib
from contextlib import suppress
from pathlib import Path

from aqlite.storage.checksum import crc32c
from aqlite.storage.errors import Code, Error

SEAL = "AQLITE-SEAL"
# A user creates this file to skip the checks and accept lost commits.
SALVAGE = "AQLITE-SALVAGE"

# A log is cut in blocks. A record in one is: checksum (4), length (2), type, payload. Types 1 and 2 begin a commit,
# whose payload begins with its sequence number (8). A large commit fills whole blocks with records of type 3.
_BLOCK = 32768
_HEADER = 7
_COMMIT_START = re.compile(rb"(?=.{6}[\x01\x02].{6}\0\0)", re.DOTALL)
_FILLED_BLOCK = (_BLOCK - _HEADER).to_bytes(2, "little") + b"\x03"


def holds_data(folder: Path) -> bool:
    return any(folder.glob("[0-9]*.sst")) or any(log.stat().st_size for log in _logs(folder))


def manifest_state(folder: Path) -> tuple[str, int] | None:
    with suppress(OSError, ValueError):
        name = (folder / "CURRENT").read_text().strip()
        return name, (folder / name).stat().st_size
    return None


def leave_seal(folder: Path, state: str) -> None:
    """Record the manifest's size and checksum. A failure is harmless: the previous seal is still true of a prefix."""
    with suppress(OSError):
        if manifest := manifest_state(folder):
            with open(folder / manifest[0], "rb+") as file:
                content = file.read()
                # Otherwise a power cut could leave a seal that covers more than the manifest has on disk.
                os.fsync(file.fileno())
            temporary = folder / f"{SEAL}.new"
            temporary.write_text(f"{state} {manifest[0]} {len(content)} {zlib.crc32(content)}\n")
            temporary.replace(folder / SEAL)


def check_seal(folder: Path) -> None:
    try:
        seal = re.fullmatch(r"(open|closed) (MANIFEST-\d+) (\d+) (\d+)\n", (folder / SEAL).read_text("latin-1"))
    except FileNotFoundError:
        return
    if seal is None:
        return
    state, name, size, checksum = seal.groups()
    manifest = manifest_state(folder)
    if manifest and manifest[0] == name and zlib.crc32((folder / name).read_bytes()[: int(size)]) != int(checksum):
        raise loss(folder, f"its file {name} has been cut short or changed")
    if state == "open" and not _logs(folder):
        raise loss(folder, "it was not closed, and its log (a file like 000004.log) is missing")


def last_logged(folder: Path) -> int:
    """The sequence number of the last commit whose first record is intact, whatever lies before it; or 0."""
    for log in reversed(_logs(folder)):
        with suppress(FileNotFoundError), open(log, "rb") as file:
            for offset in reversed(range(0, os.fstat(file.fileno()).st_size, _BLOCK)):
                file.seek(offset)
                if sequence := _last_in_block(file.read(_BLOCK)):
                    return sequence
    return 0


def loss(folder: Path, cause: str) -> Error:
    return Code.CORRUPTED.error(
        f"the database at {folder} is damaged: {cause}. Restore a backup; or, to get what came before the damage, "
        f"copy the folder, make an empty file {SALVAGE} in the copy and open that"
    )


def _logs(folder: Path) -> list[Path]:
    return sorted((log for log in folder.glob("*.log") if log.stem.isdecimal()), key=lambda log: int(log.stem))


def _last_in_block(block: bytes) -> int:
    if block[4:_HEADER] == _FILLED_BLOCK:
        return 0
    # Lengths may be damaged too, so records are searched for, not followed.
    for start in reversed([match.start() for match in _COMMIT_START.finditer(block)]):
        payload = start + _HEADER
        end = payload + int.from_bytes(block[start + 4 : start + 6], "little")
        if payload + 8 <= end <= len(block) and _checksum(block[payload - 1 : end]) == block[start : start + 4]:
            return int.from_bytes(block[payload : payload + 8], "little")
    return 0


def _checksum(data: bytes) -> bytes:
    """CRC-32C, masked as RocksDB stores it."""
    crc = crc32c(data)
    return (((crc >> 15 | crc << 17) + 0xA282EAD8) & 0xFFFFFFFF).to_bytes(4, "little")
