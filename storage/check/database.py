"""Checking one state of a database. The documents are the truth, and all else must follow from them."""

from aqlite.storage.check.collection import CollectionCheck
from aqlite.storage.check.report import Kind, Report
from aqlite.storage.check.routing import routing_faults
from aqlite.storage.check.salvage import UNREADABLE, Salvage, get_readable
from aqlite.storage.check.settings import check_settings
from aqlite.storage.check.vertices import EndpointLookup, check_vertex_numbers
from aqlite.storage.errors import Error
from aqlite.storage.format import keys
from aqlite.storage.format.records import MAX_VERTICES, Counters
from aqlite.storage.pacing import Pacer
from aqlite.storage.read.reader import Reader


async def check(reader: Reader) -> Report:
    report, pacer = Report(), Pacer()
    ends = EndpointLookup(reader, pacer)
    counters = await _read_counters(reader, report)
    report.vertices = await check_vertex_numbers(reader.source, report, pacer)
    for _, collection in sorted(reader.catalog.collections.items()):
        await CollectionCheck(reader.source, collection, ends, report, pacer).run()
        for index, fault in routing_faults(collection).items():
            report.add(Kind.INDEX, collection.name, f"the routing index {index.name!r:.300} is invalid: {fault}")
    await check_settings(reader.catalog, report)
    named = reader.catalog.spaces
    await _check_spaces(reader, named, counters, report, pacer)
    if counters is None:
        return report
    if not max(named, default=0) <= counters.published <= counters.spaces or counters.spaces < report.last_space:
        message = f"{counters.spaces} spaces count as given out and {counters.published} as published"
        report.add(Kind.COUNTERS, None, f"{message}, but space {report.last_space} is in use")
    if not report.vertices <= counters.vertices <= MAX_VERTICES:
        message = f"{counters.vertices} vertex numbers count as given out, but {report.vertices} are"
        report.add(Kind.COUNTERS, None, message)
    if counters.tick < report.last_tick:
        report.add(Kind.COUNTERS, None, "a document has a later revision than the last one that counts as given out")
    return report


async def _read_counters(reader: Reader, report: Report) -> Counters | None:
    (packed,) = await get_readable(reader.source, [keys.COUNTERS])
    try:
        return Counters.unpack(packed)
    except Error:
        kind, fault = (Kind.UNREADABLE, "cannot be read") if packed is UNREADABLE else (Kind.COUNTERS, "do not decode")
        report.add(kind, None, f"the counters {fault}")
        return None


async def _check_spaces(
    reader: Reader, named: set[int], counters: Counters | None, report: Report, pacer: Pacer
) -> None:
    """Find documents in spaces that the catalog lacks. Those left by an unfinished bulk write are not damage."""
    # A routing index has no space, but takes its id from the same counter.
    ids = [index.id for each in reader.catalog.collections.values() for index in each.routing_indexes]
    report.last_space = max([*named, *ids], default=0)
    # Unreadable blocks in the catalog's spaces have been reported with their collections.
    async for records in (scan := Salvage(reader.source, keys.SPACES, pacer, lambda _: None)):
        number = int.from_bytes(records[0][0][1:7].ljust(6, b"\0"))
        space = keys.Space(number)
        scan.skip_to(keys.after(space.prefix))
        report.last_space = max(report.last_space, number)
        if number in named or (counters is not None and counters.published < number <= counters.spaces):
            continue
        if await anext(Salvage(reader.source, space.documents, pacer, lambda _: None), None):
            report.add(Kind.LOST_COLLECTION, None, f"space {number} has documents, but the catalog does not name it")
