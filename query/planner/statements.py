"""The steps for each statement of a query or subquery."""

from collections.abc import Iterator, Sequence

from aqlite.query import plan, syntax
from aqlite.query.plan import analysis
from aqlite.query.plan.rewriting import Definitions
from aqlite.query.planner.graph_steps import plan_graph_step
from aqlite.query.planner.grouping import keep_outer_variables, plan_collect, plan_window
from aqlite.query.planner.names import Resolver
from aqlite.query.planner.options import Options
from aqlite.query.planner.writes import drop_unread_versions, plan_upsert, plan_write
from aqlite.query.syntax import Expression, Variable
from aqlite.query.syntax.tree import Node
from aqlite.storage.errors import Code

# Each step pulls from the one before it, so a chain's length is paid for in stack. LET and FILTER are fused.
MAX_STEPS = 200

_LOOP_HINTS = ("maxProjections", "lookahead", "waitForSync")


def plan_statements(body: Sequence[syntax.Statement], resolver: Resolver) -> tuple[plan.Step, ...]:
    chain = _Chain(resolver)
    steps = tuple([step for statement in body for step in chain.steps(statement)])
    return keep_outer_variables(drop_unread_versions(steps), resolver.scope.slots)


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
        elif node.holds(plan.Subplan):
            pending.extend(node.children())


class _Chain:
    """Plans the statements of one query level, in order."""

    def __init__(self, resolver: Resolver) -> None:
        self._resolver = resolver
        self._first_slot = resolver.scope.slots.width
        self._definitions = Definitions()

    def steps(self, statement: syntax.Statement) -> Iterator[plan.Step]:
        resolver, resolve = self._resolver, self._resolver.resolve
        match statement:
            case syntax.For():
                yield from self._loop(statement)
            case syntax.GraphFor():
                resolver.scope.enter_loop()
                yield plan_graph_step(statement, resolver)
            case syntax.Let(target, value):
                yield from self._assign(target, resolve(value))
            case syntax.Filter(condition):
                yield plan.Filter(resolve(condition))
            case syntax.Sort(keys):
                yield plan.Sort(tuple([plan.SortKey(resolve(key.value), self._ascends(key)) for key in keys]))
            case syntax.Limit(offset, count):
                yield plan.Limit(self._limit_operand(offset or syntax.Literal(0)), self._limit_operand(count))
            case syntax.Collect():
                yield plan_collect(statement, resolver)
            case syntax.Window(bounds=bounds):
                constant = self._constant(bounds, Code.OPTIONS_NOT_CONSTANT, "the bounds of WINDOW")
                yield from plan_window(statement, constant, resolver)
            case syntax.Write():
                yield plan_write(statement, resolver)
            case syntax.Upsert():
                yield plan_upsert(statement, resolver)
            case syntax.Return(value, distinct):
                yield plan.Return(resolve(value), distinct)

    def _loop(self, loop: syntax.For) -> Iterator[plan.Step]:
        resolver = self._resolver
        resolver.scope.enter_loop()
        options = Options(loop.options, "FOR", resolver)
        hints, use_cache = options.index_hints(), options.take("useCache") is not False
        options.finish(*_LOOP_HINTS)
        if collection := resolver.as_collection(loop.source):
            resolver.check_access(f"FOR ... IN {collection}", [collection])
            resolver.declared.add(collection)
            variable = self._variable(loop.target)
            yield plan.Scan(variable, collection, use_cache=use_cache, **hints)
        else:
            source = resolver.resolve(loop.source)
            variable = self._variable(loop.target)
            yield plan.Iterate(variable, source)
        if isinstance(loop.target, syntax.Pattern):
            yield from self._assign(loop.target, variable)

    def _variable(self, target: str | syntax.Pattern) -> Variable:
        scope = self._resolver.scope
        return scope.declare(target) if isinstance(target, str) else scope.slots.new("destructured")

    def _assign(self, target: str | syntax.Pattern, value: Expression) -> Iterator[plan.Let]:
        """A LET for a name, or for each name in a pattern."""
        if isinstance(target, syntax.Pattern) and target.is_array:
            # `value[*]` is empty unless the value is an array, whereas `value[0]` would look into an object.
            item = self._resolver.scope.slots.new("CURRENT")
            value = syntax.Expansion(value, item, item)
        if isinstance(target, str) or not isinstance(value, Variable):
            step = plan.Let(self._variable(target), value)
            if not analysis.reads_data(value):
                self._definitions.add(step)
            yield step
            value = step.variable
        for part in target.parts if isinstance(target, syntax.Pattern) else ():
            if isinstance(part.key, str):
                yield from self._assign(part.target, syntax.Attribute(value, part.key))
            else:
                yield from self._assign(part.target, syntax.Element(value, syntax.Literal(part.key)))

    def _ascends(self, key: syntax.SortKey) -> bool:
        direction = self._resolver.value(key.direction)
        if isinstance(direction, bool):
            return direction
        if isinstance(direction, str) and direction.upper() in ("ASC", "DESC"):
            return direction.upper() == "ASC"
        raise self._resolver.wrong_value(key.direction, "a sort direction: 'ASC', 'DESC', true or false")

    def _limit_operand(self, written: Expression) -> Expression:
        return self._constant(written, Code.NUMBER_OUT_OF_RANGE, "the offset and count of LIMIT")

    def _constant(self, written: Expression, code: Code, subject: str) -> Expression:
        """An operand with the same value for all rows. It may get there by way of LETs, as in `LET n = 5 LIMIT n`."""
        operand = self._definitions.inline(self._resolver.resolve(written))
        if not analysis.is_pure(operand) or any(map(self._is_own, analysis.free_variables(operand))):
            raise code.error(f"{subject} must be constant: literals, bind parameters or expressions of them")
        return operand

    def _is_own(self, variable: Variable) -> bool:
        return variable.slot >= self._first_slot
