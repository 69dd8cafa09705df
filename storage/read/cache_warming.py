"""Reads ahead into the cache, so that it is warm sooner than by misses alone.

Reading in key order costs a fraction of what a miss does, but nobody has asked for it. So it is paid from a credit:
a share of what misses have cost, plus what hits have saved. A run of queries is thus never much slower than it would
be without a cache. Costs are estimated in microseconds and not measured, so that warming is repeatable.
"""

from aqlite.storage.cache.column_cache import Attribute
from aqlite.storage.cache.edge_cache import CachePartition, EdgeCache
from aqlite.storage.format import keys
from aqlite.storage.format.records import Counters
from aqlite.storage.pacing import Pacer
from aqlite.storage.read.columns import GraphColumns
from aqlite.storage.read.edge_index import EdgeSource, carries
from aqlite.storage.read.reader import Reader

# Reading one list or document out of order, a list in order, a vertex's id and document in order, and an edge.
_MISS_COST, LIST_COST, _VERTEX_COST, EDGE_COST = 4.0, 1.5, 4.0, 0.04
_MISS_SHARE = 0.25
# Without a cache, even a short search stops a few times in each direction to read, whatever it reads.
SIDE_COST, _STOP_COST = 140.0, 35.0
# Credit is spent once there is this much, so that most queries pay nothing. More than the maximum is not saved up.
_MIN_CREDIT, _MAX_CREDIT = 1500.0, 3000.0
STRETCH = 250
# Arena words for an edge and for a vertex, at most.
_EDGE_WORDS, _VERTEX_WORDS = 3, 4


def earn(cache: EdgeCache, misses: int, stops: int) -> bool:
    """Account for a search's `stops`th stop to read, and for the hits since the last. True if it is time to spend."""
    hits, cache.credited_hits = cache.arena.hits - cache.credited_hits, cache.arena.hits
    earned = _MISS_COST * (hits + _MISS_SHARE * misses) + _STOP_COST * (
        -1 if stops * _STOP_COST < SIDE_COST else _MISS_SHARE
    )
    cache.warming_credit = max(min(cache.warming_credit + earned, _MAX_CREDIT), min(cache.warming_credit, 0))
    return cache.warming_credit >= _MIN_CREDIT


async def vertex_count(reader: Reader) -> int:
    (packed,) = await reader.source.get_many([keys.COUNTERS])
    return Counters.unpack(packed).vertices


async def list_words(reader: Reader, sources: tuple[EdgeSource, ...]) -> int:
    """The most that all lists of one partition take in the arena."""
    edges = sum([(await reader.summary(collection)).count for collection, _ in sources])
    return edges * _EDGE_WORDS + await vertex_count(reader) * _VERTEX_WORDS


async def next_stretch(
    reader: Reader, partition: CachePartition, sources: tuple[EdgeSource, ...], weight: tuple[str, ...]
) -> range:
    """The next vertices whose lists to read ahead. None in a graph that does not fit the cache with ease."""
    if partition.ahead is None:
        fits = carries(sources, weight) and 4 * await list_words(reader, sources) <= reader.cache.arena.capacity
        partition.ahead = range(await vertex_count(reader) if fits else 0)
    stretch, partition.ahead = partition.ahead[:STRETCH], partition.ahead[STRETCH:]
    return stretch


async def warm_vertices(
    reader: Reader, columns: GraphColumns, attributes: tuple[Attribute, ...], pacer: Pacer, paid: bool = True
) -> None:
    """Cache attributes of further vertices, while there is room and, if this is `paid` for, credit."""
    cache, count = reader.cache, await vertex_count(reader)
    while (group := columns.shared_vertices()) and 2 * cache.columns.used_bytes < cache.columns.limit_bytes:
        first = group.ahead.get(attributes, 0)
        if first >= count or (paid and cache.warming_credit <= 0):
            return
        stretch = list(range(first, min(first + STRETCH, count)))
        group.ahead[attributes] = stretch[-1] + 1
        unknown: dict[int, None] = {}
        for attribute in attributes:
            columns.vertex_lookup(attribute).gather(stretch, unknown)
        if vertices := sorted(unknown):
            ids = [
                (each or b"").decode("latin-1") for each in await reader.get_dense(list(map(keys.vertex_id, vertices)))
            ]
            before = reader.read_bytes
            await columns.read_vertices(vertices, ids, attributes)
            # A microsecond reads about a kilobyte. These documents are in no batch of the query.
            cost, reader.read_bytes = _VERTEX_COST * len(vertices) + (reader.read_bytes - before) / 1000, before
            cache.warming_credit -= paid * cost
        if columns.shared_vertices() is not group:
            return
        await pacer.pause()
