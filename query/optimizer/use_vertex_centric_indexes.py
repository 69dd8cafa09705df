"""Take a traversal of one step through an index on `_from` or `_to` and further attributes of the edges.

Before: FOR v, e IN OUTBOUND @start roads FILTER e.toll == 7 RETURN v
After:  FOR e IN roads, by the index on _from == @start and toll == 7, FOR v IN 0..0 OUTBOUND e._to roads RETURN v

Traversals of depth 0 check the start and fetch the vertex, so a bad or missing one is treated as in any traversal.
"""

from dataclasses import replace

from aqlite.query.optimizer.use_indexes import indexed
from aqlite.query.plan import Filter, IndexScan, Let, Limit, Part, Plan, Scan, Sort, Step, Traversal, analysis
from aqlite.query.plan.rewriting import Slots, Steps, filter_of, rewrite, rewrite_chains
from aqlite.query.syntax import Attribute, Bind, Call, Comparison, Expression, Literal, Ternary, Variable
from aqlite.storage.format.catalog import Catalog

# The end of an edge that a step leaves, and the one that it reaches.
_ENDS = {"OUTBOUND": ("_from", "_to"), "INBOUND": ("_to", "_from")}
_ZERO, _ONE = Literal(0), Literal(1)


def use_vertex_centric_indexes(plan: Plan, catalog: Catalog) -> Plan:
    if not any(_index_names(step, catalog) for step in plan.find(Traversal)):
        return plan
    slots, read = Slots(plan.slots), analysis.variables_read(plan)

    def replace_traversals(original: Steps) -> Steps:
        steps = list(original)
        for start, step in reversed(list(enumerate(original))):
            if isinstance(step, Traversal) and _index_names(step, catalog) and _is_one_plain_step(step, read):
                steps[start:] = _by_index(step, steps, start, read, slots, catalog) or steps[start:]
        return tuple(steps)

    result = rewrite_chains(plan, replace_traversals)
    return plan if result is plan else replace(result, slots=slots.width)


def _index_names(step: Traversal, catalog: Catalog) -> tuple[str, ...]:
    if len(step.sources) != 1 or step.sources[0].direction not in _ENDS:
        return ()
    near, indexes = _ENDS[step.sources[0].direction][0], catalog.collection(step.sources[0].collection).indexes
    return tuple(each.name for each in indexes if len(each.paths) > 1 and each.paths[0] == (near,))


def _is_one_plain_step(step: Traversal, read: set[Variable]) -> bool:
    plain = Traversal(
        *(step.outputs, step.sources, step.start, _ONE, _ONE, (), 1.0, step.use_cache),
        *(step.order, step.unique_vertices, step.unique_edges),
        conditions=step.conditions,
    )
    return (
        step == plain
        and step.order != "weighted"
        and step.unique_vertices != "global"
        and all(each.subject == "edges" and not each.position for each in step.conditions)
        and all(each.part in (Part.VERTEX, Part.EDGE) or each.variable not in read for each in step.outputs)
    )


def _by_index(
    step: Traversal, steps: list[Step], position: int, read: set[Variable], slots: Slots, catalog: Catalog
) -> list[Step]:
    """What replaces the steps from the traversal on, or nothing if no index does more than the edge index would."""
    near, far = _ENDS[step.sources[0].direction]
    edge = next((each.variable for each in step.outputs if each.part is Part.EDGE), None) or slots.new("edge")
    start = step.start if isinstance(step.start, (Literal, Bind, Variable)) else slots.new("start")
    start_id = (
        start if isinstance(start, Literal) else Ternary(Call("IS_OBJECT", (start,)), Attribute(start, "_id"), start)
    )
    conditions = [Comparison("==", Attribute(edge, near), start_id)]
    if step.unique_vertices == "path":
        conditions.append(Comparison("!=", Attribute(edge, near), Attribute(edge, far)))
    tests = [_renamed(each.test, each.variable, edge) for each in step.conditions if not each.is_tentative]

    stay = replace(step, outputs=(), start=start, min_depth=_ZERO, max_depth=_ZERO, conditions=())
    vertex = tuple(each for each in step.outputs if each.part is Part.VERTEX and each.variable in read)
    fetch = replace(stay, outputs=vertex, start=Attribute(edge, far))
    scan = Scan(edge, step.sources[0].collection)
    chain = [*steps[:position], scan, fetch, *filter_of([*conditions, *tests]), *steps[position + 1 :]]
    loop, _, *rest = indexed(chain, position, catalog)
    if not (isinstance(loop, IndexScan) and loop.index in _index_names(step, catalog)):
        return []
    gives_top = loop.is_ordered and any(isinstance(each, Limit) for each in rest)
    if not (len(loop.prefix) > 1 or loop.low or loop.high or loop.text_prefix or gives_top):
        return []
    if vertex:
        rest.insert(next(at for at, each in enumerate(rest) if not _may_precede(each, vertex[0].variable)), fetch)
    return [
        *([Let(start, step.start)] if isinstance(start, Variable) and start != step.start else []),
        stay,
        loop,
        *rest,
    ]


def _renamed(test: Expression, old: Variable, new: Variable) -> Expression:
    return rewrite(test, lambda node: new if node == old else None, holding=Variable)


def _may_precede(step: Step, vertex: Variable) -> bool:
    is_plain = isinstance(step, (Let, Filter, Sort, Limit)) and not analysis.writes(step)
    return is_plain and vertex not in step.find(Variable)
