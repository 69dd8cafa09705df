"""One routing index in this process's memory, and how it follows commits. Only its definition is stored.

It is never stale: a search uses it only if it describes the very edges that the search's reader sees. A commit merely
notes the vertices whose edges it changed. There is no background task, so the searches themselves catch up, each for a
bounded time, and are answered the ordinary way until that is done.

    unread or changed vertices ──▶ edge table ──▶ hierarchy, if a new pair is joined ──▶ metric, where it is affected
"""

import math
from collections.abc import Awaitable, Callable, Hashable, Iterable
from itertools import islice
from time import monotonic
from typing import TypeAlias

from aqlite.engine.paths.driver import COMPILED
from aqlite.engine.paths.routing.edge_table import EdgeTable
from aqlite.engine.paths.routing.hierarchy import Elimination, Hierarchy
from aqlite.engine.paths.routing.metric import Customization, Metric
from aqlite.storage.errors import Code
from aqlite.storage.format.catalog import CollectionInfo
from aqlite.storage.pacing import Pacer
from aqlite.storage.read.cache_warming import vertex_count
from aqlite.storage.read.edge_index import read_lists
from aqlite.storage.read.reader import Reader
from aqlite.storage.tuning import TUNING

# Whether edges are walked both ways, the weight of an edge that has none, and the identity of a filter on edges.
MetricKey: TypeAlias = tuple[bool, float, Hashable]
# What building prepares. If only one fits, the last is kept.
_USUAL: tuple[MetricKey, ...] = ((True, 1.0, None), (False, 1.0, None))
# Says which of some edges pass that filter.
Judge: TypeAlias = Callable[[list[int]], Awaitable[list[bool]]]
# Is given what is being done, and how many vertices that has got through.
Progress: TypeAlias = Callable[[str, int], object]

# About a millisecond of a kernel's work.
_BUDGET = 200_000 if COMPILED else 10_000
_VERTICES_AT_ONCE = 1000
_MAX_METRICS, _MAX_FILTERS = 4, 2
# Catching up may take so many times as long as the searches that had to do without the index.
_CATCH_UP_SHARE = 4
_MOST_SECONDS = 1.0
_MENDING_FACTOR = 4
# Whether a graph suits an index is judged with at least this much, so that it does not depend on who builds it.
_LEAST_BUILD_BYTES = 192 << 20


class RoutingState:
    def __init__(self, weight: tuple[str, ...], commit: int, max_bytes: int) -> None:
        self._weight = weight
        self._max_bytes = max_bytes
        # The last commit that changed the edges, as far as is known.
        self._changed_at = commit
        # For the latest filters, and for None, the time that catching up may spend.
        self._seconds: dict[Hashable, float] = {}
        self._is_busy = False
        self._start_again()

    def _start_again(self) -> None:
        self.table = EdgeTable(0)
        self.refusal = ""
        self._retry_after = math.inf
        self._unread: range | None = None
        self._changed: set[int] = set()
        self._hierarchy: Hierarchy | None = None
        # Each with the ranks whose edges have changed since it was customized. The oldest is first.
        self._metrics: dict[MetricKey, tuple[Metric, set[int]]] = {}
        # For each filter, whether it admits the table's items, as far as they have been judged.
        self._admitted: dict[Hashable, bytearray] = {}
        self._job: Elimination | Customization | None = None
        self._job_key = _USUAL[0]
        # False while the state changes. If an interrupt leaves it so, all is built again.
        self._is_sound = True

    @classmethod
    def of(cls, reader: Reader, collection: CollectionInfo, weight: tuple[str, ...]) -> "RoutingState | None":
        """The index for the edges that this reader sees, or None if the process has none for those."""
        cache, own = reader.cache, reader.invalidations
        if own is not None and (reader.catalog_changed or collection.space in own.edge_spaces):
            return None
        state = cache.routing.get((collection.space, weight))
        if state is None and reader.commit == cache.commit and _is_defined(reader, collection, weight):
            state = cache.routing[collection.space, weight] = cls(weight, cache.commit, _room(reader))
        return state if isinstance(state, cls) and state._changed_at <= reader.commit else None

    def adopt(self, reader: Reader, collection: CollectionInfo) -> None:
        """Let searches use what `build` has made, if `reader` sees the index's definition as committed."""
        cache, changed = reader.cache, reader.cache.changed_since(self._changed_at)
        if changed is not None and RoutingState.of(reader, collection, self._weight) and self.size() <= _room(reader):
            self.invalidate(cache.commit, changed)
            self._max_bytes = _room(reader)
            cache.routing[collection.space, self._weight] = self
            cache.measure_routing()

    def invalidate(self, commit: int, vertices: Iterable[int]) -> None:
        self._changed_at = commit
        self._changed.update(vertices)
        if len(self._changed) > TUNING.max_invalidations:
            self._is_sound = False
            self._changed.clear()

    def fit(self, max_bytes: int) -> bool:
        before, self._max_bytes = self._max_bytes, max_bytes
        if self.refusal:
            return max_bytes <= before
        return max_bytes >= before or (self._job is None and bool(self._metrics) and self.size() <= max_bytes)

    def size(self) -> int:
        if self.table.count == 1:
            return 0
        shape = 0 if self._hierarchy is None else self._hierarchy.size()
        metrics = sum([metric.size() for metric, _ in self._metrics.values()])
        return self.table.size() + shape + metrics + sum(map(len, self._admitted.values()))

    def metric(self, key: MetricKey) -> Metric | None:
        """The metric, if it is up to date. An edge that the ordinary search could fail on is left to that."""
        found = self._metrics.get(key)
        if found is None or found[1] or self._changed or self.table.unusable or not self._is_sound:
            return None
        return found[0]

    def note_search(self, key: MetricKey, seconds: float) -> None:
        """A search has taken so long without this metric."""
        earned = self._seconds.pop(key[2], 0.0) + _CATCH_UP_SHARE * seconds
        self._seconds[key[2]] = min(earned, _MOST_SECONDS)
        for identity in [each for each in self._seconds if each is not None][:-_MAX_FILTERS]:
            del self._seconds[identity]

    def allowance(self, key: MetricKey) -> float | None:
        """Take the time that a search may spend on catching up. A filter gets none until it has come up repeatedly."""
        identity = key[2]
        if key in self._metrics:
            # Mending a metric is short work, and the ordinary search would first have to load its lists.
            return _MENDING_FACTOR * TUNING.routing_seconds + self._seconds.pop(identity, 0.0)
        if identity is None:
            return TUNING.routing_seconds + self._seconds.pop(identity, 0.0)
        earned = self._seconds.get(identity, 0.0)
        return self._seconds.pop(identity) if earned > TUNING.routing_seconds else None

    async def catch_up(
        self,
        reader: Reader,
        collection: CollectionInfo,
        key: MetricKey,
        pacer: Pacer,
        seconds: float,
        progress: Progress | None = None,
        judge: Judge | None = None,
    ) -> None:
        """Work towards a metric for a while. This can be cancelled at any await, and goes on at the next call."""
        if self._is_busy:
            return
        deadline = monotonic() + seconds
        try:
            self._is_busy = True
            while self._changed_at <= reader.commit and await self._step(reader, collection, key, pacer, judge):
                if progress is not None:
                    progress(*self._progress())
                if monotonic() >= deadline:
                    break
                await pacer.pause()
        finally:
            self._is_busy = False
            reader.cache.measure_routing()

    async def _step(
        self, reader: Reader, collection: CollectionInfo, key: MetricKey, pacer: Pacer, judge: Judge | None
    ) -> bool:
        """False if there is nothing to do. The table stays as it is while a job reads it."""
        table = self.table
        if not self._is_sound or table.replaced > table.count // 2 + 1000 or len(self._changed) > self._retry_after:
            self._start_again()
        elif self.refusal:
            return False
        elif self._job is not None:
            self._is_sound = False
            self._work(self._job)
            self._is_sound = True
        elif self._unread is None:
            # No more room than it may fill, since a table of more edges is refused.
            self.table = EdgeTable(min((await reader.summary(collection)).count, self._max_bytes // 32))
            self._unread = range(await vertex_count(reader))
        elif self._unread or self._changed:
            await self._read(reader, collection, self._unread, pacer)
        elif self._hierarchy is None:
            self._job = Elimination(table, self._max_bytes)
        elif judge is not None and len(admitted := self._admitted_by(key[2])) < table.count:
            edges = table.items(len(admitted), len(admitted) + _VERTICES_AT_ONCE)
            verdicts = iter(await judge([edge for edge in edges if edge >= 0]))
            admitted += bytes([edge >= 0 and next(verdicts) for edge in edges])
        elif key not in self._metrics:
            blank = Metric(self._hierarchy, key[0], key[1], self._admitted.get(key[2]))
            self._job_key, self._job = key, Customization(table, blank, None)
        elif self._metrics[key][1]:
            self._job_key, self._job = key, Customization(table, self._metrics[key][0], list(self._metrics[key][1]))
        else:
            return False
        return True

    def _admitted_by(self, identity: Hashable) -> bytearray:
        """A new filter takes the place of the oldest, and of its metrics."""
        if identity not in self._admitted:
            if len(self._admitted) == _MAX_FILTERS:
                del self._admitted[oldest := next(iter(self._admitted))]
                self._metrics = {key: each for key, each in self._metrics.items() if key[2] != oldest}
            # Item 0 is no edge.
            self._admitted[identity] = bytearray(1)
        return self._admitted[identity]

    async def _read(self, reader: Reader, collection: CollectionInfo, unread: range, pacer: Pacer) -> None:
        vertices = list(islice(unread or self._changed, _VERTICES_AT_ONCE))
        lists = await read_lists(reader, [(collection, True)], vertices, self._weight, pacer, dense=bool(unread))
        if self._changed_at > reader.commit:
            return
        self._is_sound = False
        joined: list[tuple[int, int]] = []
        self.table.replace(lists, None if self._hierarchy is None else joined)
        self._unread = unread[len(vertices) :]
        self._changed.difference_update(vertices)
        if self._hierarchy is not None:
            ranks = {self._hierarchy.owner(tail, head) for tail, head in joined if tail != head}
            for _, stale in self._metrics.values():
                stale |= ranks
            if -1 in ranks:
                self._hierarchy, self._metrics = None, {}
        if self.size() > self._max_bytes and (self.table.replaced or self._hierarchy is not None):
            # Without its replaced edges and further metrics, it may still fit.
            self._start_again()
        elif self.size() > self._max_bytes:
            self._refuse(f"its edges alone take more than {self._max_bytes >> 20} MiB; raise edge_cache_bytes")
        self._is_sound = True

    def _work(self, job: Elimination | Customization) -> None:
        if not job.work(_BUDGET):
            return
        self._job = None
        if isinstance(job, Customization):
            self._metrics.pop(self._job_key, None)
            self._metrics[self._job_key] = job.metric, set()
            while len(self._metrics) > (1 if self.size() > self._max_bytes else _MAX_METRICS):
                del self._metrics[next(iter(self._metrics))]
        elif job.refusal:
            self._refuse(job.refusal)
        else:
            self._hierarchy = job.hierarchy

    def _refuse(self, reason: str) -> None:
        vertices = self.table.vertex_count
        self._start_again()
        # A few changes will not make the graph suit.
        self.refusal, self._retry_after = reason, vertices // 10

    def _progress(self) -> tuple[str, int]:
        if self._hierarchy is not None:
            return "weights", self._hierarchy.count
        if isinstance(self._job, Elimination):
            return "shortcuts", self._job.count
        return "edges", self._unread.start if self._unread else self.table.vertex_count


async def build(
    reader: Reader, collection: CollectionInfo, weight: tuple[str, ...], progress: Progress | None
) -> RoutingState:
    """An index of the edges that `reader` sees, which is in no cache. Raises if the graph does not suit one."""
    state = RoutingState(weight, reader.commit, max(_room(reader), _LEAST_BUILD_BYTES))
    for key in _USUAL:
        await state.catch_up(reader, collection, key, Pacer(), math.inf, progress)
    if state.refusal:
        raise Code.RESOURCE_LIMIT.error(
            f"'{collection.name}' does not suit a routing index, which is for graphs like roads: {state.refusal}"
        )
    return state


async def complete(reader: Reader, collection: CollectionInfo) -> None:
    """Bring a collection's routing indexes up to date."""
    for index in collection.routing_indexes:
        if state := RoutingState.of(reader, collection, index.weight):
            for key in _USUAL:
                await state.catch_up(reader, collection, key, Pacer(), math.inf)


def _is_defined(reader: Reader, collection: CollectionInfo, weight: tuple[str, ...]) -> bool:
    current = [each for each in reader.catalog.collections.values() if each.space == collection.space]
    return any(index.weight == weight for each in current for index in each.routing_indexes)


def _room(reader: Reader) -> int:
    return reader.cache.routing_room(reader.catalog)
