"""Expressions that are worked out before the query runs: OPTIONS, and the constants whose warnings `explain` shows."""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, NoReturn

from aqlite.query.expressions import Compiler
from aqlite.query.plan import Cached, Plan, Subplan, analysis
from aqlite.query.syntax import Arithmetic, Call, Expression, Variable
from aqlite.query.syntax.tree import Node
from aqlite.storage.errors import Code, Error
from aqlite.storage.values.json_values import Value

# A query's own limits apply only once it runs, so planning has these.
_MAX_BYTES = 1 << 20
_OPTIONS_SECONDS = 5
_EXPLAIN_SECONDS = 1
_MAX_WARNINGS = 10

Warn = Callable[[Code, str], None]


def evaluate_options(options: Expression, width: int, binds: dict[str, Value], warn: Warn) -> dict[str, Value]:
    """`width` is that of a row."""
    if analysis.free_variables(options) or not analysis.is_pure(options):
        _refuse()
    return dict(_PlanningContext(binds, warn, _OPTIONS_SECONDS).evaluate(options, width))


def constant_warnings(plan: Plan, binds: dict[str, Value]) -> list[tuple[int, str]]:
    """The warnings of expressions such as `1 / 0`. One that fails, or is too much work, is left to the run."""
    warnings: dict[tuple[int, str], None] = {}
    context = _PlanningContext(binds, lambda code, text: warnings.setdefault((code.number, text)), _EXPLAIN_SECONDS)
    for constant in _constants(plan):
        with suppress(Error):
            context.seconds_left()
            context.evaluate(constant, plan.slots)
    return list(warnings)[:_MAX_WARNINGS]


def _constants(plan: Plan) -> Iterator[Expression]:
    """The outermost ones that could warn, in the order of the plan."""
    pending: list[Node] = [plan]
    while pending:
        node = pending.pop()
        if not node.holds(Arithmetic, Call):
            continue
        if isinstance(node, Expression) and not node.holds(Variable, Cached) and analysis.is_pure(node):
            if analysis.may_warn_or_fail(node):
                yield node
        else:
            pending.extend(reversed(list(node.children())))


class _PlanningContext:
    """As much of a `Context` as an expression needs if it reads no data."""

    def __init__(self, binds: dict[str, Value], warn: Warn, seconds: float) -> None:
        self.binds = binds
        self.memo: dict[object, Any] = {}
        self.warn = warn
        self._deadline = time.monotonic() + seconds

    def evaluate(self, expression: Expression, width: int) -> Value:
        return Compiler(width, _refuse).compile(expression).evaluate([self, *[None] * width])

    def caller(self) -> NoReturn:
        _refuse()

    def allocate(self, size: int) -> None:
        if size > _MAX_BYTES:
            raise Code.RESOURCE_LIMIT.error(f"a value in OPTIONS would take more than {_MAX_BYTES >> 20} MiB")

    def seconds_left(self) -> float:
        left = self._deadline - time.monotonic()
        if left <= 0:
            raise Code.QUERY_KILLED.error(f"working out OPTIONS took more than {_OPTIONS_SECONDS} seconds")
        return left


def _refuse(_subquery: Subplan | None = None) -> NoReturn:
    raise Code.OPTIONS_NOT_CONSTANT.error(
        "OPTIONS must be known before the query runs: use literals and bind parameters, not variables or stored data"
    )
