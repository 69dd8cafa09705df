"""Drop a SORT by the order that a search or traversal already has, so that a later LIMIT can stop the search.

Before: FOR p IN ANY K_SHORTEST_PATHS @a TO @b roads SORT p.weight LIMIT 3
After:  FOR p IN ANY K_SHORTEST_PATHS @a TO @b roads LIMIT 3
"""

from collections.abc import Sequence
from dataclasses import replace

from aqlite.query.plan import Filter, GraphStep, Let, PathSearch, Plan, Sort, SortKey, Step, Traversal, analysis
from aqlite.query.plan.path_conditions import path_variable
from aqlite.query.plan.rewriting import Definitions, Steps, rewrite_chains
from aqlite.query.syntax import Arithmetic, Attribute, Call, Element, Expression, Literal, Variable
from aqlite.storage.format.catalog import Catalog


def use_search_order(plan: Plan, _catalog: Catalog) -> Plan:
    return rewrite_chains(plan, _drop_sort)


def _drop_sort(original: Steps) -> Steps:
    steps = list(original)
    for start, search in reversed(list(enumerate(original))):
        # A search that runs for several rows is in order only within each.
        if not (isinstance(search, GraphStep) and analysis.gives_one_row(steps[:start])):
            continue
        path, (end, keys) = path_variable(search), _next_sort(steps, start)
        if path and keys and all(_is_ordered_by(search, path, key) for key in keys):
            del steps[end]
            if isinstance(search, PathSearch) and search.kind == "K_PATHS":
                steps[start] = replace(search, shortest_first=True)
    return tuple(steps)


def _next_sort(steps: Sequence[Step], start: int) -> tuple[int, list[SortKey]]:
    """The position and keys of a SORT that gets the rows of a search in their order. No keys if there is none."""
    definitions = Definitions()
    for position in range(start, len(steps)):
        step = steps[position]
        # ASSERT and its kin must still see every row.
        if not analysis.is_deterministic(step):
            break
        if isinstance(step, Sort):
            return position, [replace(key, value=definitions.inline(key.value)) for key in step.keys]
        if isinstance(step, Let):
            definitions.add(step)
        elif position > start and not isinstance(step, Filter):
            break
    return start, []


def _is_ordered_by(search: GraphStep, path: Variable, key: SortKey) -> bool:
    if isinstance(search, Traversal):
        is_total = key.value == Element(Attribute(path, "weights"), Literal(-1))
        by_length = search.order == "bfs" and _is_length(key.value, path)
        return key.ascending and (by_length or (is_total and search.order != "dfs"))
    assert isinstance(search, PathSearch)
    if _is_length(key.value, path):
        return search.kind == "ALL_SHORTEST_PATHS" or (key.ascending and not search.weight)
    return key.ascending and search.kind == "K_SHORTEST_PATHS" and key.value == Attribute(path, "weight")


def _is_length(value: Expression, path: Variable) -> bool:
    match value:
        case Call("LENGTH", (Attribute(whole, "edges" | "vertices"),)):
            return whole == path
        case Arithmetic((length, Literal(1, False)), ("+" | "-",)):
            return _is_length(length, path)
    return False
