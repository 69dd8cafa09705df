"""Questions about resolved expressions and steps, which the planner and the rules share.

Each declaration has a slot of its own, so no variable hides another and scopes need no tracking here.
"""

from collections import Counter
from collections.abc import Iterator, Sequence

from aqlite.query import plan, syntax
from aqlite.query.functions import Function, lookup
from aqlite.query.syntax import Expression, Variable
from aqlite.query.syntax.tree import Node

_LOOPS = (plan.Scan, plan.KeyLookup, plan.EdgeLookup, plan.IndexScan, plan.IndexUnion, plan.Iterate)
_DECLARING = (*_LOOPS, plan.Let, plan.Projection, plan.Output, plan.PathCondition, plan.Assignment, plan.Aggregation)
_WRITES = (plan.Write, plan.Upsert)
_QUIET_STEPS = (plan.Scan, plan.Let, plan.Filter, plan.Sort, plan.Return)
# The nodes that `_may_itself_warn_or_fail` is asked about.
_FALLIBLE = (
    syntax.Call,
    syntax.Arithmetic,
    syntax.Range,
    syntax.Spread,
    syntax.ArrayComparison,
    syntax.ArrayTest,
    syntax.Expansion,
    plan.Subplan,
)
_SMALL_RANGE = 10_000

# What a comparison's operator becomes when its sides change places.
MIRRORED: dict[str, syntax.Comparator] = {"==": "==", "!=": "!=", "<": ">", "<=": ">=", ">": "<", ">=": "<="}

# These take any arguments without a warning or an error.
_TOTAL_FUNCTIONS = frozenset(
    {"IS_NULL", "IS_BOOL", "IS_NUMBER", "IS_STRING", "IS_ARRAY", "IS_OBJECT", "TO_BOOL", "TO_NUMBER", "TO_STRING"}
    | {"LENGTH", "COUNT", "HAS", "NOT_NULL", "ABS", "CEIL", "FLOOR", "ROUND", "SQRT", "POW"}
    | {"LOWER", "UPPER", "CONCAT", "CONTAINS", "LIKE", "LEFT", "RIGHT", "SUBSTRING", "TRIM"}
)


def variables_set(node: Node) -> set[Variable]:
    """The variables declared in `node`, at any depth."""
    return set(_declarations(node))


def variables_read(node: Node) -> set[Variable]:
    """The variables that something in `node` reads, wherever they are declared."""
    uses = Counter(node.find(Variable))
    for variable in _declarations(node):
        uses[variable] -= 1
    return {variable for variable, count in uses.items() if count > 0}


def free_variables(node: Node) -> set[Variable]:
    """The variables that `node` needs from outside."""
    return set(node.find(Variable)) - variables_set(node)


def _declarations(node: Node) -> Iterator[Variable]:
    for each in node.find(*_DECLARING, syntax.Expansion, syntax.ArrayTest, plan.Traversal, *_WRITES):
        if isinstance(each, _DECLARING):
            yield each.variable
        elif isinstance(each, (syntax.Expansion, syntax.ArrayTest)):
            yield from each.current.find(Variable)
        elif isinstance(each, plan.Traversal):
            yield from filter(None, (each.prune_variable, each.count))
        elif isinstance(each, _WRITES):
            yield from filter(None, (each.old, each.new))


def writes(node: Node) -> bool:
    return node.holds(*_WRITES)


def is_deterministic(node: Node) -> bool:
    """Whether it makes no difference how often `node` is evaluated. For a write it does."""
    return not writes(node) and all(function.deterministic for function in _functions(node))


def has_subquery(node: Node) -> bool:
    return node.holds(plan.Subplan)


def reads_data(node: Node) -> bool:
    """Whether an expression needs the engine. Any subquery does."""
    return node.holds(plan.Subplan, syntax.CollectionName) or any(function.reads_data for function in _functions(node))


def _functions(node: Node) -> list[Function]:
    return [lookup(call.name) for call in node.find(syntax.Call)]


def is_pure(node: Node) -> bool:
    """Whether an expression's value follows from its variables and bind parameters alone."""
    return is_deterministic(node) and not reads_data(node)


def may_warn_or_fail(node: Node) -> bool:
    """Whether some input could make an expression fail or warn."""
    return any(map(_may_itself_warn_or_fail, node.find(*_FALLIBLE)))


def _may_itself_warn_or_fail(node: Node) -> bool:
    match node:
        case syntax.Call(name):
            return name not in _TOTAL_FUNCTIONS
        case syntax.Arithmetic(operands, operators):
            pairs = zip(operators, operands[1:], strict=True)
            return any(operator in ("/", "%") and not _is_nonzero(operand) for operator, operand in pairs)
        case syntax.Range(syntax.Literal(int(low)), syntax.Literal(int(high))):
            return abs(high - low) > _SMALL_RANGE
        case syntax.ArrayComparison(count=count) | syntax.ArrayTest(count=count) | syntax.Expansion(count=count):
            return count is not None
        case plan.Subplan(steps):
            return not all(isinstance(step, _QUIET_STEPS) for step in steps)
    return isinstance(node, (syntax.Range, syntax.Spread))


def _is_nonzero(operand: Expression) -> bool:
    return isinstance(operand, syntax.Literal) and isinstance(operand.value, int | float) and operand.value != 0


def conjuncts(condition: Expression) -> tuple[Expression, ...]:
    """The parts that must all be true, in the order that they are tested."""
    if isinstance(condition, syntax.Logical) and condition.operator == "AND":
        return tuple(part for operand in condition.operands for part in conjuncts(operand))
    return (condition,)


def gives_one_row(steps: Sequence[plan.Step]) -> bool:
    """Whether the first steps of a chain give at most one row."""
    for step in reversed(steps):
        match step:
            case plan.Limit(count=syntax.Literal(0 | 1, False)) | plan.Collect(groups=()):
                return True
            case plan.Let() | plan.Filter() | plan.Sort() | plan.Limit() | plan.KeyLookup(many=False):
                pass
            case _:
                return False
    return True


def lets_filters_pass(step: plan.Step) -> bool:
    """Whether dropping rows before `step` is the same as dropping, afterwards, the rows that it made of them."""
    return isinstance(step, (*_LOOPS, plan.GraphStep, plan.Let, plan.Filter, plan.Sort)) and not writes(step)


def reach_of_filters(steps: Sequence[plan.Step], start: int) -> range:
    """The positions after `start` from which a filter could move up to it."""
    end = start + 1
    while end < len(steps) and lets_filters_pass(steps[end]):
        end += 1
    return range(start + 1, end)


def end_of_unobserved(steps: Sequence[plan.Step], start: int) -> int:
    """Where `reach_of_filters` ends if ASSERT and its kin must still see every row."""
    end = reach_of_filters(steps, start).stop
    return next((max(at, start + 1) for at in range(start, end) if not is_deterministic(steps[at])), end)


def enumerates_paths(step: plan.Step) -> bool:
    """Whether a search gives each path whatever other paths there are, so that leaving some out changes no other."""
    if isinstance(step, plan.Traversal):
        return step.unique_vertices != "global"
    return isinstance(step, plan.PathSearch) and step.kind in ("K_SHORTEST_PATHS", "K_PATHS")


def goes_beyond_neighbours(step: plan.Traversal) -> bool:
    """Whether a traversal may take more than one edge. No rule can save work on one that does not."""
    return step.max_depth not in (syntax.Literal(0), syntax.Literal(1))
