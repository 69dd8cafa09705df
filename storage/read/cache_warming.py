"""Warms the edge cache sooner than misses alone would.

Once searches have asked for one in 200 vertices of a graph that fits the cache with ease, they will probably want the
rest. From then on a search that misses also loads one further stretch of vertices in key order, which costs little for
each. Some searches are slower for it, by a bounded amount, and those after them miss nothing.
"""

from aqlite.storage.cache.edge_cache import CachePartition
from aqlite.storage.format import keys
from aqlite.storage.format.records import Counters
from aqlite.storage.pacing import Pacer, Slices
from aqlite.storage.read.edge_index import EdgeSource
from aqlite.storage.read.reader import Reader

_SHARE = 200
_STRETCH = 3000
# Arena words for an edge and for a vertex, at most.
_EDGE_WORDS, _VERTEX_WORDS = 3, 4


async def next_stretch(reader: Reader, table: CachePartition, sources: tuple[EdgeSource, ...], asked: int) -> range:
    """The next range of vertices to warm, given that a search has just missed `asked` vertices."""
    table.asked += asked
    if table.asked >= table.review_at:
        (packed,) = await reader.source.get_many([keys.COUNTERS])
        vertices = Counters.unpack(packed).vertices
        table.review_at = vertices // _SHARE
        if table.asked >= table.review_at:
            edges = sum([(await reader.summary(collection)).count for collection, _ in sources])
            fits = 4 * (edges * _EDGE_WORDS + vertices * _VERTEX_WORDS) <= reader.cache.arena.capacity
            table.ahead, table.review_at = range(vertices if fits else 0), float("inf")
    stretch, table.ahead = table.ahead[:_STRETCH], table.ahead[_STRETCH:]
    return stretch


async def learn_vertices(reader: Reader, stretch: range, pacer: Pacer) -> None:
    """Note which vertices of a stretch exist, while there is room."""
    cache = reader.cache
    async for part in Slices(stretch, 1000, pacer):
        if cache.known.is_crowded() or 2 * len(cache.known.ids.keys() & part) > len(part):
            continue
        ids = [(each or b"").decode("latin-1") for each in await reader.get_dense(list(map(keys.vertex_id, part)))]
        found = await reader.exist(ids)
        if reader.commit != cache.commit or cache.known.is_crowded():
            return
        for vertex, vertex_id, exists in zip(part, ids, found, strict=True):
            if exists:
                cache.known.add(vertex, vertex_id)
