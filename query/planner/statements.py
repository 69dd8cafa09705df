"""The steps for each statement of a query or subquery."""

from collections.abc import Iterator, Sequence

from aqlite.query import analysis, plan, syntax
from aqlite.query.planner.graph_steps import plan_graph_step
from aqlite.query.planner.names import Resolver
from aqlite.query.planner.options import Options
from aqlite.query.rules.rewriting import Definitions
from aqlite.query.syntax import Expression, Variable
from aqlite.query.tree import Node
from aqlite.storage.errors import Code

# Each step pulls from the one before it, so a chain's length is paid for in stack. LET and FILTER are fused.
MAX_STEPS = 200

_LOOP_HINTS = ("maxProjections", "useCache", "lookahead")


def plan_statements(body: Sequence[syntax.Statement], resolver: Resolver) -> tuple[plan.Step, ...]:
    return tuple(map(_Chain(resolver).step, body))


def check_length(steps: Sequence[plan.Step]) -> None:
    if _length(steps) > MAX_STEPS:
        raise Code.TOO_MUCH_NESTING.error(f"the query chains more than {MAX_STEPS} statements besides LET and FILTER")


def _length(steps: Sequence[plan.Step]) -> int:
    own = sum(not isinstance(step, (plan.Let, plan.Filter)) for step in steps)
    return own + max((_length(each.steps) for step in steps for each in _outermost_subplans(step)), default=0)


def _outermost_subplans(root: Node) -> Iterator[plan.Subplan]:
    pending = [root]
    while pending:
        node = pending.pop()
        if isinstance(node, plan.Subplan):
            yield node
        else:
            pending.extend(node.children())


class _Chain:
    """Plans the statements of one query level, in order."""

    def __init__(self, resolver: Resolver) -> None:
        self._resolver = resolver
        self._first_slot = resolver.scope.slots.width
        self._definitions = Definitions()

    def step(self, statement: syntax.Statement) -> plan.Step:
        resolve = self._resolver.resolve
        match statement:
            case syntax.For():
                return self._loop(statement)
            case syntax.GraphFor():
                return plan_graph_step(statement, self._resolver)
            case syntax.Let():
                return self._let(statement)
            case syntax.Filter(condition):
                return plan.Filter(resolve(condition))
            case syntax.Sort(keys):
                return plan.Sort(tuple([plan.SortKey(resolve(key.value), self._ascends(key)) for key in keys]))
            case syntax.Limit(offset, count):
                return plan.Limit(self._limit_operand(offset or syntax.Literal(0)), self._limit_operand(count))
            case syntax.Return(value, distinct):
                return plan.Return(resolve(value), distinct)
        raise AssertionError(statement)

    def _loop(self, loop: syntax.For) -> plan.Step:
        resolver = self._resolver
        options = Options(loop.options, "FOR", resolver)
        hints = options.index_hints()
        options.finish(*_LOOP_HINTS)
        if collection := resolver.as_collection(loop.source):
            resolver.declared.add(collection)
            return plan.Scan(resolver.scope.declare(loop.variable), collection, **hints)
        source = resolver.resolve(loop.source)
        return plan.Iterate(resolver.scope.declare(loop.variable), source)

    def _let(self, let: syntax.Let) -> plan.Let:
        value = self._resolver.resolve(let.value)
        step = plan.Let(self._resolver.scope.declare(let.variable), value)
        if not analysis.reads_data(value):
            self._definitions.add(step)
        return step

    def _ascends(self, key: syntax.SortKey) -> bool:
        direction = self._resolver.value(key.direction)
        if isinstance(direction, bool):
            return direction
        if isinstance(direction, str) and direction.upper() in ("ASC", "DESC"):
            return direction.upper() == "ASC"
        raise self._resolver.wrong_value(key.direction, "a sort direction: 'ASC', 'DESC', true or false")

    def _limit_operand(self, written: Expression) -> Expression:
        """An operand with the same value for all rows. It may get there by way of LETs, as in `LET n = 5 LIMIT n`."""
        operand = self._definitions.inline(self._resolver.resolve(written))
        if not analysis.is_pure(operand) or any(map(self._is_own, analysis.free_variables(operand))):
            raise Code.NUMBER_OUT_OF_RANGE.error(
                "the offset and count of LIMIT must be constant: numbers, bind parameters or expressions of them"
            )
        return operand

    def _is_own(self, variable: Variable) -> bool:
        return variable.slot >= self._first_slot
