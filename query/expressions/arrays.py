"""Ranges, and the operators that go through an array with CURRENT: `[*]` and `[?]`."""

import sys
from time import monotonic

from aqlite.query import syntax
from aqlite.query.casts import to_bool, to_number
from aqlite.query.context import Context, Row
from aqlite.query.expressions.compiled import Compiled, Operands, constant
from aqlite.query.expressions.quantifiers import bounds, verdict
from aqlite.query.functions.array import flatten
from aqlite.storage.values.json_values import Value, deep_size
from aqlite.storage.values.limits import CURRENT_LIMITS, paced

_POINTER_BYTES = 8
_INTEGER_BYTES = 32
_LONG = 128
_SECONDS_BETWEEN_CHECKS = 0.001


def range_of(low: Value, high: Value) -> range:
    """`low..high`: both ends are cast to 64-bit integers and included. It counts down if `low` is the greater."""
    first, last = _integer(low), _integer(high)
    return range(first, last + 1) if first <= last else range(first, last - 1, -1)


def range_(node: syntax.Range, operands: Operands) -> Compiled:
    low, high = operands.strict(node.low).evaluate, operands.strict(node.high).evaluate

    def evaluate(row: Row) -> list[int]:
        numbers = range_of(low(row), high(row))
        row[0].allocate(abs(numbers.stop - numbers.start) * (_POINTER_BYTES + _INTEGER_BYTES))
        return _tracked(list(paced(numbers)), node)

    return Compiled(evaluate)


def expansion(node: syntax.Expansion, operands: Operands) -> Compiled:
    base, depth, slot = operands.strict(node.base).evaluate, node.stars - 1, _slot(node.current)
    if node.condition is None and node.count is None:
        match node.projection:
            case syntax.Variable(slot=read) if read == slot:
                return Compiled(lambda row: _elements(base(row), depth, row[0]))
            case syntax.Attribute(syntax.Variable(slot=read), name) if read == slot:
                return Compiled(lambda row: _attributes(_elements(base(row), depth, row[0]), name, node))
    offset = (operands.strict(node.offset) if node.offset else constant(0)).evaluate
    count = (operands.strict(node.count) if node.count else constant(sys.maxsize)).evaluate
    condition = operands.lazy(node.condition) if node.condition else constant(True)
    projection = operands.lazy(node.projection)
    passes, project = condition.evaluate, projection.evaluate
    passes_async, project_async = condition.awaitable(), projection.awaitable()

    def begin(row: Row) -> tuple[list[Value], int, int]:
        """The elements, how many of those that pass to skip, and how many to keep."""
        items, skip, keep = _elements(base(row), depth, row[0]), _integer(offset(row)), _integer(count(row))
        return items if skip >= 0 and keep > 0 else [], skip, keep

    def evaluate(row: Row) -> list[Value]:
        items, skip, keep = begin(row)
        results: list[Value] = []
        size = measured = 0
        due = monotonic() + _SECONDS_BETWEEN_CHECKS
        for row[slot] in items:
            if to_bool(passes(row)) and (skip := skip - 1) < 0:
                results.append(project(row))
                if len(results) == keep:
                    break
            # Nested expansions can run for long, and grow large, without ever giving the engine a row.
            if monotonic() >= due:
                size, measured = size + deep_size(results[measured:]), len(results)
                row[0].allocate(size)
                row[0].seconds_left()
                due = monotonic() + _SECONDS_BETWEEN_CHECKS
        return _tracked(results, node)

    async def evaluate_async(row: Row) -> list[Value]:
        items, skip, keep = await row[0].compute(begin, row)
        results = []
        size = 0
        for row[slot] in items:
            await row[0].pause()
            if to_bool(await passes_async(row)) and (skip := skip - 1) < 0:
                results.append(await project_async(row))
                size += deep_size(results[-1])
                row[0].allocate(size)
                if len(results) == keep:
                    break
        return _tracked(results, node)

    return Compiled(evaluate_async, is_async=True) if condition.is_async or projection.is_async else Compiled(evaluate)


def array_test(node: syntax.ArrayTest, operands: Operands) -> Compiled:
    base, slot = operands.strict(node.base).evaluate, _slot(node.current)
    limits = bounds(node.quantifier, node.count, operands)
    condition = operands.lazy(node.condition) if node.condition else constant(True)
    passes, passes_async = condition.evaluate, condition.awaitable()

    def evaluate(row: Row) -> bool:
        if type(items := base(row)) is not list:
            return False
        least, most = limits(row, len(items))
        matches = seen = 0
        while (result := verdict(least, most, matches, len(items) - seen)) is None:
            if seen % 16 == 1:
                row[0].seconds_left()
            row[slot] = items[seen]
            matches += to_bool(passes(row))
            seen += 1
        return result

    async def evaluate_async(row: Row) -> bool:
        if type(items := await row[0].compute(base, row)) is not list:
            return False
        least, most = await row[0].compute(lambda row: limits(row, len(items)), row)
        matches = seen = 0
        while (result := verdict(least, most, matches, len(items) - seen)) is None:
            await row[0].pause()
            row[slot] = items[seen]
            matches += to_bool(await passes_async(row))
            seen += 1
        return result

    return Compiled(evaluate_async, is_async=True) if condition.is_async else Compiled(evaluate)


def _attributes(items: list[Value], name: str, node: syntax.Expression) -> list[Value]:
    if len(items) <= _LONG:
        return [item.get(name) if type(item) is dict else None for item in items]
    return _tracked([item.get(name) if type(item) is dict else None for item in paced(items, _POINTER_BYTES)], node)


def _tracked(array: list[Value], node: syntax.Expression) -> list[Value]:
    if len(array) > _LONG:
        CURRENT_LIMITS.get().track(array, id(node))
    return array


def _slot(current: syntax.Expression) -> int:
    assert isinstance(current, syntax.Variable)
    return current.slot


def _integer(value: Value) -> int:
    return max(-(2**63), min(int(to_number(value)), 2**63 - 1))


def _elements(value: Value, depth: int, context: Context) -> list[Value]:
    """The elements of an array, with `depth` levels of nesting taken out. Any other value has none."""
    if type(value) is not list:
        return []
    return flatten(context, value, depth) if depth else value
