"""Filters that the optimizer has moved into a search: what it may enter, and how far it may go."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence

from aqlite.engine.paths.kernels.element_test import ElementTest, ListFilter, verdict_of_all
from aqlite.engine.paths.subgraph import Subgraph
from aqlite.engine.runtime.batches import assign
from aqlite.engine.runtime.context import ExecutionContext
from aqlite.query.casts import to_bool
from aqlite.query.context import Row
from aqlite.query.expressions.compiled import constant
from aqlite.query.expressions.operations import Closure
from aqlite.query.plan import Bound, GraphStep, PathCondition, Traversal, analysis
from aqlite.query.syntax import Bind, Expression
from aqlite.storage.cache.column_cache import Attribute
from aqlite.storage.cache.edge_lists import EdgeLists
from aqlite.storage.cache.neighbours import Neighbours
from aqlite.storage.errors import InputError
from aqlite.storage.format.catalog import Catalog
from aqlite.storage.pacing import Slices
from aqlite.storage.read.adjacency import Adjacency, EdgeSelection
from aqlite.storage.read.edge_index import is_carried, read_lists
from aqlite.storage.values.json_values import number, sampled_size

_LARGEST_KEY_BYTES = 10_000
_ANY_DEPTH = 2**63 - 1
_MOST_VERDICTS = 50_000
_NAMES_AT_ONCE = 1000


class Conditions:
    """A graph step's tests for one row. Kernels apply them; this gets them what they lack to do so."""

    def __init__(self, step: GraphStep, subgraph: Subgraph, row: Row) -> None:
        self._step = step
        self._subgraph = subgraph
        self._row = row
        self.tests: list[ElementTest] = []
        # For each test, its condition or None for `vertexCollections`, and the attributes that it reads.
        self._inputs: list[tuple[PathCondition | None, tuple[Attribute, ...]]] = []
        # A path search's conditions on the ends and their edges, which `restrict_ends` settles beforehand.
        self._at_ends: list[PathCondition] = []
        self._barred: list[ElementTest] = []
        if isinstance(step, Traversal) and (allowed := step.vertex_collections):
            is_allowed = Closure(lambda ids: ids[0].partition("/")[0] in allowed)
            self.tests.append(ElementTest(False, 1, _ANY_DEPTH, is_allowed, [None], [0]))
            self._inputs.append((None, ("_id",)))
        for condition in step.conditions:
            if condition.position is None or isinstance(step, Traversal):
                self._add(condition)
            else:
                self._at_ends.append(condition)

    def _add(self, condition: PathCondition) -> None:
        on_edges, position, inputs = condition.subject == "edges", condition.position, condition.inputs()
        least = on_edges + min(position or 0, _ANY_DEPTH - 1)
        operation = self._subgraph.context.program.closures[id(condition.test)].operation
        slots = [each.variable.slot for each in inputs]
        most = _ANY_DEPTH if position is None else least
        # Any other could run for long, which a kernel must not.
        quick = operation if operation.is_quick and not condition.is_tentative else None
        self.tests.append(ElementTest(on_edges, least, most, quick, self._row.copy(), slots))
        self._inputs.append((condition, tuple([each.attribute for each in inputs])))

    async def restrict_ends(self, forward: Adjacency, backward: Adjacency, start: int, target: int) -> bool:
        """Rule out the first and last edges that fail a condition. False if the start or the target itself fails.

        No path repeats a vertex, so an edge at the start can only be the first, and one at the target only the last.
        """
        context = self._subgraph.context
        barred: dict[int, bool] = {}
        for condition in self._at_ends:
            side, end = (forward, start) if condition.position in (0, 1) else (backward, target)
            if condition.subject == "vertices" and condition.position in (0, -1):
                if not (await self._evaluated(condition, [end]))[0]:
                    return False
                continue
            if start == target:
                continue
            lists = await side.read([end], context)
            tested, done = lists.edges if condition.subject == "edges" else lists.vertices, 0
            while done < len(lists):
                await context.pause()
                verdicts = await self._evaluated(condition, list(tested[done : min(done + 1000, len(lists))]))
                barred |= {lists.edges[item]: False for item, passes in enumerate(verdicts, done) if not passes}
                done += len(verdicts)
        if barred:
            self._barred = [ElementTest(True, 1, _ANY_DEPTH, constant(True).operation, [], [])]
            self._barred[0].verdicts.update(barred)
        return True

    @property
    def identity(self) -> Hashable | None:
        """The cache key for the filtered lists, or None if they must not be cached."""
        step, context = self._step, self._subgraph.context
        if (inputs := context.program.derived(step, _outer_inputs)) is None:
            return None
        values = [context.binds[each] if type(each) is str else self._row[int(each)] for each in inputs[1]]
        return (inputs[0], repr(values)) if sampled_size(values) < _LARGEST_KEY_BYTES else None

    def refresh(self) -> None:
        """Call this after every await, before a kernel runs."""
        lookup = self._subgraph.lookup
        for test, (_, attributes) in zip(self.tests, self._inputs, strict=True):
            test.lookups = [lookup("edges" if test.on_edges else "vertices", each) for each in attributes]

    async def resolve(self) -> None:
        """Find the verdicts that a kernel has asked for."""
        if any(len(test.verdicts) > _MOST_VERDICTS for test in self.tests):
            for test in self.tests:
                test.verdicts.clear()
        for test, (condition, _) in zip(self.tests, self._inputs, strict=True):
            numbers = list(dict.fromkeys(test.unknown))
            test.unknown.clear()
            while numbers:
                verdicts = await (self._evaluated(condition, numbers) if condition else self._allowed(test, numbers))
                test.verdicts.update(zip(numbers, verdicts, strict=False))
                del numbers[: len(verdicts)]

    async def admits_vertices(self, vertices: list[int]) -> bool:
        return all(await self._passing(0, vertices, [-1] * len(vertices)))

    async def admits_edges(self, edges: list[int]) -> list[bool]:
        """For conditions that have an `identity`, and so test no vertex."""
        return await self._passing(1, [-1] * len(edges), edges)

    def list_source(self, unfiltered: Neighbours, weighted: bool) -> ListFilter:
        return ListFilter(unfiltered, self._barred + self.tests, weighted)

    async def admit(self, lists: EdgeLists, selection: EdgeSelection) -> list[bool]:
        await self._learn_carried(lists, selection)
        admitted: list[bool] = []
        async for items in Slices(range(len(lists)), 1000, self._subgraph.context):
            first, stop = items[0], items[-1] + 1
            admitted += await self._passing(1, list(lists.vertices[first:stop]), list(lists.edges[first:stop]))
        return admitted

    async def _passing(self, depth: int, vertices: list[int], edges: list[int]) -> list[bool]:
        verdicts, undecided = [-1] * len(vertices), list(range(len(vertices)))
        tests = self._barred + self.tests
        while undecided:
            await self.resolve()
            self.refresh()
            for item in undecided:
                verdicts[item] = verdict_of_all(tests, depth, vertices[item], edges[item], True)
            undecided = [item for item in undecided if verdicts[item] < 0]
        return [verdict > 0 for verdict in verdicts]

    async def _allowed(self, test: ElementTest, vertices: list[int]) -> list[bool]:
        """Whether each of the first vertices is in one of the `vertexCollections`."""
        count = _NAMES_AT_ONCE
        # This read only fills the cache. It would fail on an unreadable collection that the option avoids.
        if not self._subgraph.context.reader.unreadable:
            count = len((await self._subgraph.values("vertices", ("_id",), vertices, used=False))[0])
        assert test.operation is not None
        # An absent vertex has no attributes, but its id names a collection all the same.
        return [test.operation.evaluate([each]) for each in await self._subgraph.names(vertices[:count])]

    async def _evaluated(self, condition: PathCondition, numbers: list[int]) -> list[bool]:
        """Whether each of the first edges or vertices passes."""
        context, inputs = self._subgraph.context, condition.inputs()
        attributes = tuple([each.attribute for each in inputs]) or ("_id",)
        columns = await self._subgraph.values(condition.subject, attributes, numbers, used=False)
        rows = context.rows.copies(self._row, len(columns[0]))
        for each, column in zip(inputs, columns, strict=False):
            assign(rows, each.variable.slot, column)
        if condition.is_tentative:
            return await _tried(condition.test, rows, context)
        return list(map(to_bool, await context.evaluate_all(condition.test, rows)))

    async def _learn_carried(self, lists: EdgeLists, selection: EdgeSelection) -> None:
        """Numbers that the edge index carries are far cheaper to read there than in the edges' documents."""
        subgraph = self._subgraph
        names = {
            name for test, (_, each) in zip(self.tests, self._inputs, strict=True) if test.on_edges for name in each
        }
        for name in names:
            if name is not None and len(lists) <= _MOST_VERDICTS and is_carried(selection.sources, name):
                found = lists
                if selection.weight != (name,):
                    context = subgraph.context
                    found = await read_lists(context.reader, selection.sources, lists.owners, (name,), context)
                # NaN stands for any other value, and a larger integer has been rounded.
                exact = [item for item, value in enumerate(found.weights[: len(found)]) if abs(value) < 2**53]
                values = [number(found.weights[item]) for item in exact]
                subgraph.columns.store_edges([found.edges[item] for item in exact], (name,), [values])


async def _tried(test: Expression, rows: list[Row], context: ExecutionContext) -> list[bool]:
    """A test's verdicts, without its warnings. A row that makes it fail passes, and is left to the FILTER."""
    context.is_muted = True
    try:
        return list(map(to_bool, await context.evaluate_all(test, rows)))
    except InputError:
        return [True] if len(rows) == 1 else [(await _tried(test, [row], context))[0] for row in rows]
    finally:
        context.is_muted = False


async def most_edges(bounds: Sequence[Bound], row: Row, context: ExecutionContext, most: int) -> int:
    """The greatest length up to `most` that is within the bounds. Negative if there is none."""
    for bound in bounds:
        limit = await _limit(bound, row, context)
        if limit <= most:
            most = math.floor(limit) if bound.inclusive else math.ceil(limit) - 1
    return most


async def most_weight(bounds: Sequence[Bound], row: Row, context: ExecutionContext) -> float:
    """The tightest bound, plus slack for rounding: a search sums weights in another order than the filter."""
    return min([math.inf, *[await _limit(bound, row, context) for bound in bounds]]) * (1 + 1e-9)


async def most_sum(bound: Bound, row: Row, context: ExecutionContext) -> float:
    """The greatest number that is within the bound."""
    limit = await _limit(bound, row, context)
    return limit if bound.inclusive or limit == math.inf else math.nextafter(limit, -math.inf)


async def _limit(bound: Bound, row: Row, context: ExecutionContext) -> float:
    """Null and booleans are less than every number, and all other types greater."""
    value = await context.evaluate(bound.value, row)
    if type(value) in (int, float):
        return float(value)
    return -1.0 if value is None or type(value) is bool else math.inf


def _outer_inputs(step: GraphStep, _: Catalog) -> tuple[Hashable, list[str | int]] | None:
    """A key for the conditions, and the bind parameters and slots that they read. None if lists must not be cached.

    Vertex writes do not invalidate lists, and a cached list would not repeat a filter's warnings. What a condition on
    a position leaves out depends on the start or the target.
    """
    if any(each.position is not None for each in step.conditions):
        return None
    if any(each.subject == "vertices" or analysis.may_warn_or_fail(each.test) for each in step.conditions):
        return None
    inputs: list[str | int] = []
    for condition in step.conditions:
        inputs += [bind.name for bind in condition.find(Bind)]
        inputs += sorted(each.slot for each in analysis.free_variables(condition))
    return repr((step.sources, step.conditions)), inputs
