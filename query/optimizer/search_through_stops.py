"""Tell K_SHORTEST_PATHS the vertices that a filter demands on the path, so that it heads for them.

Before: FOR p IN OUTBOUND K_SHORTEST_PATHS @a TO @b roads FILTER @via IN p.vertices[*]._key LIMIT 1
After:  the search finds only paths through a vertex with that key. The FILTER stays.
"""

from dataclasses import replace

from aqlite.query.optimizer.search_to_target import is_known_early
from aqlite.query.plan import Filter, Let, PathSearch, Plan, Stop, Target, analysis
from aqlite.query.plan.path_conditions import path_variable
from aqlite.query.plan.rewriting import Definitions, Steps, rewrite_chains
from aqlite.query.syntax import (
    ArrayComparison,
    ArrayLiteral,
    ArrayTest,
    Attribute,
    Call,
    Comparison,
    Expansion,
    Expression,
    Literal,
    Logical,
    Unary,
    Variable,
)
from aqlite.storage.format.catalog import Catalog

_MINUS_ONE = (Literal(-1), Unary("-", Literal(1)))
_SAYS_SOMEWHERE = ((">=", Literal(0)), *((operator, each) for operator in (">", "!=") for each in _MINUS_ONE))


def search_through_stops(plan: Plan, _catalog: Catalog) -> Plan:
    def guide_each(steps: Steps) -> Steps:
        return tuple(
            _guided(step, steps[start : analysis.end_of_unobserved(steps, start)], plan)
            if isinstance(step, PathSearch) and step.kind == "K_SHORTEST_PATHS"
            else step
            for start, step in enumerate(steps)
        )

    return rewrite_chains(plan, guide_each)


def _guided(step: PathSearch, steps: Steps, plan: Plan) -> PathSearch:
    """`steps` are the search and those after it."""
    if (path := path_variable(step)) is None:
        return step
    unset = set[Variable]().union(*map(analysis.variables_set, steps))
    definitions = Definitions()
    stops: list[Stop] = []
    for later in steps:
        if isinstance(later, Let):
            definitions.add(later)
        elif isinstance(later, Filter):
            for part in analysis.conjuncts(definitions.inline(later.condition)):
                stop = _stop(part, Attribute(path, "vertices"))
                if stop and is_known_early(stop.target.value, unset, plan):
                    stops.append(stop)
    return replace(step, stops=tuple(stops)) if stops else step


def _stop(condition: Expression, vertices: Expression) -> Stop | None:
    match condition:
        case ArrayComparison("ALL", "IN", values, array):
            return _among(array, vertices, values, many=True, each=True)
        case ArrayComparison("ANY", "IN", left, right):
            return _among(left, vertices, right, many=True) or _among(right, vertices, left, many=True)
        case ArrayComparison("ANY", "==", array, value):
            return _among(array, vertices, value)
        case Comparison(operator, Call("POSITION", (array, value, Literal(True, True))), bound):
            return _among(array, vertices, value) if (operator, bound) in _SAYS_SOMEWHERE else None
        case ArrayTest(array, item, "ANY" | None, None, Comparison("==" | "IN" as operator, left, right)):
            for own, value in [(left, right)] + [(right, left)] * (operator == "=="):
                if item not in analysis.free_variables(value):
                    values = array if own == item else Expansion(array, item, own)
                    return _among(values, vertices, value, many=operator == "IN")
        case Logical("OR", operands):
            targets = [stop.target for each in operands if (stop := _stop(each, vertices)) and not stop.target.many]
            if len(targets) == len(operands) and len({each.attribute for each in targets}) == 1:
                return Stop(Target(targets[0].attribute, ArrayLiteral(tuple(each.value for each in targets)), True))
    return None


def _among(
    array: Expression, vertices: Expression, value: Expression, many: bool = False, each: bool = False
) -> Stop | None:
    """The stop, if `array` has the vertices, their ids or their keys."""
    match array:
        case Attribute() if array == vertices:
            return Stop(Target(None, value, many), each)
        case Expansion(base, item, Attribute(owner, "_id" | "_key" as name), 1, None, None, None):
            if base == vertices and owner == item:
                return Stop(Target(name, value, many), each)
    return None
