"""Drives the traversal kernel: loads the lists, finds the verdicts and evaluates the PRUNE that it stops for."""

from __future__ import annotations

from collections.abc import Awaitable, Callable
from time import monotonic
from typing import Generic, TypeVar

from aqlite.engine.paths.conditions import Conditions
from aqlite.engine.paths.driver import Batches, Demand, account_and_pause, advance
from aqlite.engine.paths.kernels.traversal import Traversal
from aqlite.engine.paths.kernels.walks import WalkBatch
from aqlite.engine.paths.outputs import Outputs
from aqlite.engine.paths.subgraph import Subgraph
from aqlite.engine.runtime.batches import assign
from aqlite.engine.runtime.memory import MemoryReservation
from aqlite.query import plan
from aqlite.query.casts import to_bool
from aqlite.query.context import Row
from aqlite.storage.format.catalog import Catalog
from aqlite.storage.values.json_values import sampled_size

K = TypeVar("K", bound=Traversal)

_PRUNED_AT_ONCE = 1000


class Traverser(Generic[K]):
    # For a remote store: is called whenever the kernel has stopped for something that has to be read.
    prefetch: Callable[[Traversal], Awaitable[None]] | None = None

    def __init__(self, step: plan.Traversal, subgraph: Subgraph, kernel: type[K]) -> None:
        self._step = step
        self._subgraph = subgraph
        self._context = subgraph.context
        self.adjacency = subgraph.adjacency(forward=True)
        self.kernel = kernel(
            self.adjacency.neighbours,
            step.order,
            step.unique_vertices,
            step.unique_edges,
            bool(step.weight),
            step.default_weight,
            step.prune is not None,
            step.count is not None,
        )

    async def walks(
        self,
        rows: list[Row],
        starts: list[int],
        depths: tuple[int, int],
        demand: Demand,
        conditions: Conditions | None = None,
    ) -> Batches[WalkBatch]:
        """The walks from each row's start. The rows must agree on all that the conditions read."""
        step, context, kernel = self._step, self._context, self.kernel
        conditions = conditions or Conditions(step, self._subgraph, rows[0])
        kernel.restart(starts, *depths, conditions.tests)
        reservation = MemoryReservation(context)
        try:
            while True:
                kernel.collect_garbage()
                self.adjacency.refresh()
                conditions.refresh()
                kernel.wanted = demand.wanted
                advance(kernel, demand.wanted, context)
                is_stuck = kernel.forward.missing or any(test.unknown for test in conditions.tests)
                if self.prefetch is not None and (is_stuck or step.prune is not None):
                    await self.prefetch(kernel)
                if step.prune is not None:
                    await self._prune(rows)
                # A small batch costs the later operators as much as a large one, so it waits for the end of the turn.
                found = kernel.found
                if found and (kernel.done or len(found) >= demand.wanted or monotonic() >= context.turn_ends):
                    batch = WalkBatch(kernel.walks, found.copy())
                    found.clear()
                    yield batch
                if kernel.done:
                    return
                await account_and_pause(kernel, reservation, context)
                if is_stuck:
                    await conditions.resolve()
                    if kernel.forward.missing:
                        await self.adjacency.load(context)
        finally:
            reservation.release()

    async def _prune(self, origins: list[Row]) -> None:
        step, context, walks = self._step, self._context, self.kernel.walks
        assert step.prune is not None
        outputs = context.program.derived(step, _prune_outputs)
        while (first := len(walks.pruning)) < walks.count:
            await context.pause()
            batch = WalkBatch(walks, list(range(first, min(first + _PRUNED_AT_ONCE, walks.count))))
            count, columns = await outputs.columns(self._subgraph, batch, len(batch))
            rows = context.rows.copies_of(origins, batch.origins(count))
            for slot, column in zip(outputs.slots, columns, strict=True):
                assign(rows, slot, column)
            values = await context.evaluate_all(step.prune, rows)
            context.rows.recycle(rows)
            if step.prune_variable is None:
                walks.pruning.extend(map(to_bool, values))
            else:
                walks.pruning.extend(values)
                context.allocate(sampled_size(walks.pruning))


def _prune_outputs(step: plan.Traversal, _: Catalog) -> Outputs:
    return Outputs(step.prune_outputs, plan.Part.WEIGHTS)
