"""The closure for a `Cached` expression: it gives its last value while the variables that it reads are the same."""

from functools import partial

from aqlite.engine.runtime.context import ExecutionContext
from aqlite.query import plan
from aqlite.query.context import Row
from aqlite.query.expressions.compiled import Compiled, Operands
from aqlite.query.plan import analysis
from aqlite.storage.values.json_values import Value, sampled_size

_UNKNOWN = object()


def cached(node: plan.Cached, operands: Operands) -> Compiled:
    inner, site = operands.lazy(node.value), object()
    compute, slots = inner.evaluate, [each.slot for each in analysis.free_variables(node)]

    def recall(row: Row) -> Value:
        context: ExecutionContext = row[0]
        if (entry := context.memo.get(site)) is None:
            return _UNKNOWN
        value, inputs, warned = entry
        for slot, before in inputs:
            if (now := row[slot]) is not before and not _is_same_scalar(now, before):
                return _UNKNOWN
        # Work that restarts in a thread takes its warnings back, and must give them again.
        return value if len(context.warnings) >= warned else _UNKNOWN

    def remember(row: Row, warned: int, value: Value) -> Value:
        context: ExecutionContext = row[0]
        # A value that warns is computed again until the short list of warnings is full, so that list is unchanged.
        if len(context.warnings) == warned:
            context.memo[site] = value, [(slot, row[slot]) for slot in slots], warned
            context.evictables.hold(site, sampled_size(value), partial(context.memo.pop, site, None))
            context.allocate(0)
        return value

    def evaluate(row: Row) -> Value:
        value = recall(row)
        return remember(row, len(row[0].warnings), compute(row)) if value is _UNKNOWN else value

    async def evaluate_async(row: Row) -> Value:
        value = recall(row)
        return remember(row, len(row[0].warnings), await compute(row)) if value is _UNKNOWN else value

    return Compiled(evaluate_async, is_async=True) if inner.is_async else Compiled(evaluate)


def _is_same_scalar(left: Value, right: Value) -> bool:
    return type(left) is type(right) and type(left) in (str, int, float) and left == right
