"""Tell a traversal the last vertex that a filter demands, so that it searches from both ends.

Before: FOR v, e, p IN 1..9 OUTBOUND @a roads FILTER v._id == @b SORT LENGTH(p.edges) LIMIT 1
After:  the traversal goes breadth first, and takes only walks that can reach @b. The FILTER stays.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from aqlite.query.plan import Filter, Let, Limit, Part, Plan, Sort, SortKey, Step, Target, Traversal, analysis
from aqlite.query.plan.path_conditions import path_variable
from aqlite.query.plan.rewriting import Definitions, Steps, rewrite, rewrite_chains
from aqlite.query.syntax import Attribute, Call, Comparison, Element, Expression, Literal, Unary, Variable
from aqlite.query.syntax.tree import Node
from aqlite.storage.format.catalog import Catalog

_MINUS_ONE = (Literal(-1), Unary("-", Literal(1)))


def search_to_target(plan: Plan, _catalog: Catalog) -> Plan:
    def aim_each(steps: Steps) -> Steps:
        return tuple(
            _aimed(step, steps, start, plan)
            if isinstance(step, Traversal) and analysis.goes_beyond_neighbours(step)
            else step
            for start, step in enumerate(steps)
        )

    return rewrite_chains(plan, aim_each)


def _aimed(step: Traversal, steps: Steps, start: int, plan: Plan) -> Traversal:
    end = analysis.end_of_unobserved(steps, start)
    definitions = Definitions()
    if step.prune is not None and step.prune_variable is not None:
        definitions.add(Let(step.prune_variable, step.prune))
    targets: list[Target] = []
    for later in steps[start + 1 : end]:
        if isinstance(later, Let):
            definitions.add(later)
        elif isinstance(later, Filter):
            targets += _targets(step, definitions.inline(later.condition))
    if targets:
        unset = set[Variable]().union(*map(analysis.variables_set, steps[start:end]))
        targets = [each for each in targets if is_known_early(each.value, unset, plan)]
    if not targets:
        return step
    target = min(targets, key=lambda each: (each.many, each.attribute == "_key"))
    is_shortest_first = step.order == "dfs" and _wants_shortest(step, steps[start + 1 : end + 1], definitions)
    return replace(step, target=target, order="bfs" if is_shortest_first else step.order)


def _targets(step: Traversal, condition: Expression) -> Iterator[Target]:
    for part in analysis.conjuncts(condition):
        if not isinstance(part, Comparison) or part.operator not in ("==", "IN"):
            continue
        many = part.operator == "IN"
        for end, value in [(part.left, part.right)] + [(part.right, part.left)] * (not many):
            if _is_last_vertex(end, step):
                yield Target(None, value, many)
            elif isinstance(end, Attribute) and end.name in ("_id", "_key") and _is_last_vertex(end.base, step):
                yield Target(end.name, value, many)


def _is_last_vertex(node: Expression, step: Traversal) -> bool:
    match node:
        case Variable():
            return any(each.variable == node and each.part is Part.VERTEX for each in step.outputs + step.prune_outputs)
        case Call("LAST", (Attribute(path, "vertices"),)):
            return path == path_variable(step)
        case Element(Attribute(path, "vertices"), index):
            return path == path_variable(step) and index in _MINUS_ONE
    return False


def is_known_early(value: Expression, unset: set[Variable], plan: Plan) -> bool:
    """Whether evaluating it before the search gives the same, and cannot be noticed."""
    if not unset.isdisjoint(analysis.free_variables(value)) or analysis.has_subquery(value):
        return False
    if analysis.reads_data(value) and analysis.writes(plan):
        return False
    return not analysis.may_warn_or_fail(rewrite(value, _id_of_document, inside_out=True, holding=Call))


def _id_of_document(node: Node) -> Node | None:
    return node.arguments[0] if isinstance(node, Call) and node.name == "DOCUMENT" and not node.arguments[1:] else None


def _wants_shortest(step: Traversal, following: Sequence[Step], definitions: Definitions) -> bool:
    """Whether the first rows by length are taken, or just one: depth first, a shortest walk may come first too."""
    match [each for each in following if not isinstance(each, (Let, Filter))]:
        case [Limit(Literal(0), Literal(1))]:
            return True
        case [Sort((SortKey(value, True),)), Limit()]:
            match definitions.inline(value):
                case Call("LENGTH" | "COUNT", (Attribute(path, "edges" | "vertices"),)):
                    return path == path_variable(step)
    return False
