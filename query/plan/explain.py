"""A plan for people to read: a line of AQL-like text for each step, with a comment on how the step works."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from aqlite.query import plan, syntax
from aqlite.query.plan.unparse import unparse, unparse_name, unparse_value
from aqlite.query.syntax.tree import Node
from aqlite.storage.values.json_values import Value
from aqlite.storage.write.options import WriteOptions

_NODE_TYPES: dict[type[plan.Step], str] = {
    plan.Scan: "EnumerateCollectionNode",
    plan.KeyLookup: "IndexNode",
    plan.EdgeLookup: "IndexNode",
    plan.IndexScan: "IndexNode",
    plan.IndexUnion: "IndexNode",
    plan.Fetch: "MaterializeNode",
    plan.Iterate: "EnumerateListNode",
    plan.Let: "CalculationNode",
    plan.Filter: "FilterNode",
    plan.Sort: "SortNode",
    plan.Limit: "LimitNode",
    plan.Collect: "CollectNode",
    plan.Window: "WindowNode",
    plan.Upsert: "UpsertNode",
    plan.Return: "ReturnNode",
    plan.Traversal: "TraversalNode",
}


def explain(whole: plan.Plan) -> dict[str, Any]:
    nodes = []
    for step, depth in _listing(whole.steps):
        node = {"type": node_type(step), "text": describe(step), "depth": depth}
        nodes.append(node | {"index": index} if (index := _index(step)) else node)
    return {
        "nodes": nodes,
        "rules": list(whole.rules),
        "collections": sorted(whole.declared.union(*map(_collections, whole.walk()))),
        "warnings": [{"code": code, "message": message} for code, message in whole.warnings],
        "writes": any(isinstance(node, (plan.Write, plan.Upsert)) for node in whole.walk()),
    }


def node_type(step: plan.Step) -> str:
    """What ArangoDB calls the node that does the step's job."""
    match step:
        case plan.PathSearch(kind=kind):
            return "ShortestPathNode" if kind == "SHORTEST_PATH" else "EnumeratePathsNode"
        case plan.Write(action):
            return f"{action.capitalize()}Node"
    return _NODE_TYPES[type(step)]


def describe(step: plan.Step) -> str:
    remarks = "; ".join(_remarks(step))
    return f"{_statement(step)}  // {remarks}" if remarks else _statement(step)


def _listing(steps: Sequence[plan.Step]) -> Iterator[tuple[plan.Step, int]]:
    """Each step and its depth in subqueries, after the steps of the subqueries that it uses."""
    pending = [(step, 0, False) for step in reversed(steps)]
    while pending:
        step, depth, opened = pending.pop()
        if opened:
            yield step, depth
        else:
            pending.append((step, depth, True))
            pending += reversed([(inner, depth + 1, False) for inner in _subquery_steps(step)])


def _subquery_steps(step: plan.Step) -> Iterator[plan.Step]:
    pending: list[Node] = [step]
    while pending:
        node = pending.pop()
        if isinstance(node, plan.Subplan):
            yield from node.steps
        else:
            pending += reversed(list(node.children()))


def _index(step: plan.Step) -> str | None:
    match step:
        case plan.KeyLookup():
            return "primary"
        case plan.EdgeLookup():
            return "edge"
        case plan.IndexScan(index=name):
            return name
        case plan.IndexUnion(lookups=lookups):
            return ", ".join(dict.fromkeys(filter(None, map(_index, lookups))))
    return None


def _collections(node: Node) -> Sequence[str]:
    if isinstance(node, (plan.Scan, plan.KeyLookup, plan.EdgeLookup, plan.IndexScan, plan.Write, plan.Upsert)):
        return [node.collection]
    match node:
        case plan.EdgeSource(name) | syntax.CollectionName(name):
            return [name]
        case plan.Traversal(vertex_collections=names):
            return names
    return []


def _statement(step: plan.Step) -> str:
    match step:
        case plan.Scan() | plan.KeyLookup() | plan.EdgeLookup() | plan.IndexScan() | plan.IndexUnion():
            return f"FOR {unparse(step.variable)} IN {unparse_name(step.collection)}"
        case plan.Fetch(variable):
            return f"FETCH {unparse(variable)}"
        case plan.Iterate(variable, source):
            return f"FOR {unparse(variable)} IN {unparse(source)}"
        case plan.GraphStep():
            return _graph_statement(step)
        case plan.Let(variable, value):
            return f"LET {unparse(variable)} = {unparse(value)}"
        case plan.Filter(condition):
            return f"FILTER {unparse(condition)}"
        case plan.Sort(keys):
            return "SORT " + ", ".join(unparse(key.value) + ("" if key.ascending else " DESC") for key in keys)
        case plan.Limit(offset, count):
            return f"LIMIT {'' if offset == syntax.Literal(0) else unparse(offset) + ', '}{unparse(count)}"
        case plan.Collect(groups, aggregations):
            assignments = ", ".join(f"{unparse(group.variable)} = {unparse(group.value)}" for group in groups)
            return _words("COLLECT", assignments, _aggregate(aggregations))
        case plan.Window(range_value, bounds, aggregations):
            by_range = f"{unparse(range_value)} WITH" if range_value else ""
            return _words("WINDOW", by_range, unparse(bounds), _aggregate(aggregations))
        case plan.Write(action, collection, selector, document):
            selection = f"{unparse(selector)} WITH" if selector else ""
            return _words(action.upper(), selection, unparse(document), "IN", unparse_name(collection))
        case plan.Upsert(action, collection, lookup, insert, change):
            choice = f"INSERT {unparse(insert)} {action.upper()} {unparse(change)}"
            return f"UPSERT {unparse(lookup)} {choice} IN {unparse_name(collection)}"
        case plan.Return(value, distinct):
            return _words("RETURN", "DISTINCT" if distinct else "", unparse(value))
    raise AssertionError(type(step))


def _aggregate(aggregations: Sequence[plan.Aggregation]) -> str:
    calls = ", ".join(f"{unparse(each.variable)} = {each.function}({unparse(each.value)})" for each in aggregations)
    return f"AGGREGATE {calls}" if calls else ""


def _graph_statement(step: plan.GraphStep) -> str:
    outputs, route, pruning = step.outputs, unparse(step.start), ""
    if isinstance(step, plan.PathSearch):
        route = f"{step.kind} {route} TO {unparse(step.target)}"
    elif isinstance(step, plan.Traversal) and step.prune:
        outputs += tuple(output for output in step.prune_outputs if output not in outputs)
        pruning = _words(
            "PRUNE", f"{unparse(step.prune_variable)} =" if step.prune_variable else "", unparse(step.prune)
        )
    variables = ", ".join(unparse(each.variable) for part in plan.Part for each in outputs if each.part is part)
    depths = unparse(syntax.Range(step.min_depth, step.max_depth)) if step.min_depth and step.max_depth else ""
    direction = step.sources[0].direction if step.sources else "ANY"
    sources = ", ".join(
        _words("" if source.direction == direction else source.direction, unparse_name(source.collection))
        for source in step.sources
    )
    return _words("FOR", variables, "IN", depths, direction, route, sources, pruning)


def _remarks(step: plan.Step) -> Iterator[str]:
    match step:
        case plan.EdgeLookup(attribute=end, other_end=syntax.Expression() as other):
            far = "_to" if end == "_from" else "_from"
            yield f"edge index, from the smaller side: {end} {_matching(step)}, {far} == {unparse(other)}"
        case plan.IndexUnion(lookups=lookups):
            yield " OR ".join(f"({remark})" for each in lookups for remark in _remarks(each))
        case plan.KeyLookup() | plan.EdgeLookup():
            yield f"{_index(step)} index: {step.attribute} {_matching(step)}"
        case plan.IndexScan():
            yield _index_use(step)
        case plan.Sort(top=plan.Limit(offset, count)):
            rows = count if offset == syntax.Literal(0) else syntax.Arithmetic((offset, count), ("+",))
            yield f"keeps the top {unparse(rows)}"
        case plan.GraphStep():
            yield from _graph_remarks(step)
        case plan.Write() | plan.Upsert():
            yield from _write_remarks(step)
    if isinstance(step, (plan.Scan, plan.Iterate)) and (table := step.table):
        tests = (unparse(syntax.Comparison("==", *sides)) for sides in zip(table.keys, table.probes, strict=True))
        yield f"hash table{' that follows the writes' * table.follows_writes}: {', '.join(tests)}"
    if isinstance(step, plan.DocumentLoop) and step.projections is not None:
        yield f"reads {', '.join(unparse_name(str(each.attribute)) for each in step.projections) or 'no attribute'}"
    if isinstance(step, plan.Scan):
        yield from _options(("useCache", step.use_cache, True))


def _matching(match: plan.KeyLookup | plan.EdgeLookup | plan.FieldMatch | plan.Target) -> str:
    return f"{'IN' if match.many else '=='} {unparse(match.value)}"


def _index_use(scan: plan.IndexScan) -> str:
    tests = [f"{field} {_matching(match)}" for field, match in zip(scan.fields, scan.prefix, strict=False)]
    for operator, bound in ((">", scan.low), ("<", scan.high)):
        if bound:
            tests.append(f"{scan.fields[len(scan.prefix)]} {operator}{'=' * bound.inclusive} {unparse(bound.value)}")
    if text := scan.text_prefix:
        tests.append(f"the prefix of {text.function}({scan.fields[len(scan.prefix)]}, {unparse(text.value)})")
    name = "primary index" if scan.index == "primary" else f"index {unparse_name(scan.index)}"
    backwards = " backwards" if scan.descending else ""
    ties = "" if scan.keys_descend is None else f", ties by _key{' DESC' * scan.keys_descend}"
    return f"{name}{backwards}: {', '.join(tests) or 'all entries'}{ties}"


def _graph_remarks(step: plan.GraphStep) -> Iterator[str]:
    if step.weight:
        yield f"weight: {'.'.join(map(unparse_name, step.weight))}, or else {step.default_weight:.15g}"
    yield from _options(("useCache", step.use_cache, True))
    if isinstance(step, plan.Traversal):
        yield from _options(
            ("order", step.order, "dfs"),
            ("uniqueVertices", step.unique_vertices, "none"),
            ("uniqueEdges", step.unique_edges, "path"),
            ("vertexCollections", list(step.vertex_collections), []),
        )
        if step.count:
            yield f"counts the walks into {unparse(step.count)}"
        if step.target:
            yield f"searches from both ends, to {step.target.attribute or 'vertex'} {_matching(step.target)}"
        if step.distinct_ends:
            yield "one walk to each vertex"
    for condition in step.conditions:
        where = "*" if condition.position is None else condition.position
        yield f"{condition.subject}[{where}] must pass {unparse(condition.test)}"
    for measure, bounds in (("length", step.length_bounds), ("weight", step.weight_bounds)):
        for bound in bounds:
            within = syntax.Comparison("<=" if bound.inclusive else "<", syntax.Variable(measure, slot=-1), bound.value)
            yield f"searches only {unparse(within)}"
    if isinstance(step, plan.PathSearch):
        for each in step.sum_bounds:
            total = f"SUM(edges[*].{'.'.join(map(unparse_name, each.attribute))})"
            yield f"searches only {total} <{'=' * each.bound.inclusive} {unparse(each.bound.value)}"
        for stop in step.stops:
            test = f"== each of {unparse(stop.target.value)}" if stop.each else _matching(stop.target)
            yield f"searches through {stop.target.attribute or 'vertex'} {test}"
        yield from _options(("parallelEdges", "lightest" if step.lightest_edges else "all", "all"))
        if step.shortest_first:
            yield "shortest first"
        if step.index:
            yield f"routing index {unparse_name(step.index)}"


def _write_remarks(step: plan.Write | plan.Upsert) -> Iterator[str]:
    options, usual = step.options, WriteOptions()
    yield from _options(
        ("overwriteMode", options.overwrite_mode, usual.overwrite_mode),
        ("keepNull", options.keep_null, usual.keep_null),
        ("mergeObjects", options.merge_objects, usual.merge_objects),
        ("versionAttribute", options.version_attribute, usual.version_attribute),
        ("ignoreRevs", not options.check_revision, True),
        ("ignoreErrors", not options.atomic, False),
    )
    if isinstance(step, plan.Upsert):
        yield from _options(("readOwnWrites", step.read_own_writes, True))


def _options(*options: tuple[str, Value, Value]) -> Iterator[str]:
    """Of options given as name, value and default, those that differ from their default."""
    return (f"{name}: {unparse_value(value)}" for name, value, default in options if value != default)


def _words(*words: str) -> str:
    return " ".join(filter(None, words))
