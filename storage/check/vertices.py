"""Checking that vertex ids and numbers map to each other, and looking up the endpoints of edges."""

from aqlite.storage.check.report import Kind, Report
from aqlite.storage.check.salvage import UNREADABLE, Salvage, get_readable, readable_documents
from aqlite.storage.errors import Error
from aqlite.storage.format import keys
from aqlite.storage.format.records import MAX_VERTICES, is_id
from aqlite.storage.kv.store import Entry, Source
from aqlite.storage.pacing import Pacer
from aqlite.storage.read.reader import Reader

# In place of a vertex's number: it has none, or its record is unreadable.
UNNUMBERED, UNKNOWN = -1, -2

# Keeps the cache under 700,000 ids: resizing a larger dict blocks the event loop for 50 ms or more.
_CACHE_BYTES = 80 << 20
_BYTES_PER_ID = 120


def mirror(key: bytes, value: bytes) -> Entry | None:
    """The reverse of an id-to-number or number-to-id record. None if the record is malformed."""
    by_id = key.startswith(keys.VERTEX_NUMBERS)
    name, number = (key[1:], value) if by_id else (value, key[1:])
    if len(number) != 4 or int.from_bytes(number) >= MAX_VERTICES or not is_id(name.decode(errors="replace")):
        return None
    return (keys.VERTEX_IDS + number, name) if by_id else (keys.VERTEX_NUMBERS + name, number)


async def unpaired(source: Source, records: list[Entry]) -> list[Entry]:
    """The records that are malformed, or whose reverse is missing or different in the store."""
    mirrors = [mirror(*record) for record in records]
    stored = await get_readable(source, [each[0] if each else b"" for each in mirrors])
    return [
        record
        for record, wanted, found in zip(records, mirrors, stored, strict=True)
        if wanted is None or (found != wanted[1] and found is not UNREADABLE)
    ]


async def check_vertex_numbers(source: Source, report: Report, pacer: Pacer) -> int:
    """Returns one more than the highest valid vertex number."""

    def on_gap(fault: Error) -> None:
        report.add(Kind.UNREADABLE, None, f"some vertex numbers cannot be read: {fault}")

    async for records in Salvage(source, keys.VERTEX_NUMBERS, pacer, on_gap):
        for key, value in await unpaired(source, records):
            message = (
                f"the vertex {quoted(key[1:])} has the number {int.from_bytes(value[:8])}, which does not lead back"
            )
            report.add(Kind.VERTEX_NUMBER, None, message)
    given = 0
    async for records in Salvage(source, keys.VERTEX_IDS, pacer, on_gap):
        faulty = dict(await unpaired(source, records))
        for key, value in faulty.items():
            message = f"vertex number {int.from_bytes(key[1:9])} names {quoted(value)}, which does not lead back"
            report.add(Kind.VERTEX_NUMBER, None, message)
        given = max((int.from_bytes(key[1:]) + 1 for key, _ in records if key not in faulty), default=given)
    return given


def quoted(stored: bytes) -> str:
    """Quote stored bytes, which may be garbage, for a message."""
    return repr(stored[:520].decode(errors="replace"))


class EndpointLookup:
    """A cached look-up of edges' endpoints: their vertex numbers, and whether their documents exist."""

    def __init__(self, reader: Reader, pacer: Pacer) -> None:
        self._reader = reader
        self._pacer = pacer
        # By id: twice the vertex number, plus one if the document is missing.
        self._cache: dict[str, int] = {}
        self._cached_bytes = 0

    async def look_up(self, ids: list[str]) -> tuple[list[int], set[str]]:
        """Each id's number, `UNNUMBERED` or `UNKNOWN`; and the ids that have no document."""
        known = list(map(self._cache.get, ids))
        read = await self._read(list({each: None for each, found in zip(ids, known, strict=True) if found is None}))
        codes = [read[each] if found is None else found for each, found in zip(ids, known, strict=True)]
        return [code >> 1 for code in codes], {each for each, code in zip(ids, codes, strict=True) if code & 1}

    async def _read(self, ids: list[str]) -> dict[str, int]:
        if not ids:
            return {}
        numbers = await get_readable(self._reader.source, list(map(keys.vertex_number, ids)))
        reads = readable_documents(self._reader.source, list(map(self._reader.locate, ids)), self._pacer)
        absent = [packed is None async for _, documents in reads for packed in documents]
        codes = {}
        for vertex_id, stored, is_absent in zip(ids, numbers, absent, strict=True):
            if stored is UNREADABLE:
                number = UNKNOWN
            else:
                number = int.from_bytes(stored) if stored is not None and len(stored) == 4 else UNNUMBERED
            if self._cached_bytes > _CACHE_BYTES:
                self._cache, self._cached_bytes = {}, 0
            self._cached_bytes += _BYTES_PER_ID + len(vertex_id)
            codes[vertex_id] = self._cache[vertex_id] = 2 * number + is_absent
        return codes
