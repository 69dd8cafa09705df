"""The steps for path searches and traversals: their edge sources, variables and options."""

from dataclasses import replace
from typing import Any

from aqlite.query import syntax
from aqlite.query.casts import to_bool
from aqlite.query.plan import EdgeSource, GraphStep, Output, Part, PathSearch, Traversal, analysis
from aqlite.query.planner.names import Resolver
from aqlite.query.planner.options import Options
from aqlite.query.syntax import Direction, Expression, GraphFor
from aqlite.storage.errors import Code
from aqlite.storage.format.catalog import CollectionInfo, GraphInfo

_VARIABLES = {
    None: (Part.VERTEX, Part.EDGE, Part.PATH),
    "SHORTEST_PATH": (Part.VERTEX, Part.EDGE),
    "K_SHORTEST_PATHS": (Part.PATH,),
    "K_PATHS": (Part.PATH,),
    "ALL_SHORTEST_PATHS": (Part.PATH,),
}
_TRAVERSAL_HINTS = ("parallelism", "maxProjections", "indexHint")


def plan_graph_step(loop: GraphFor, resolver: Resolver) -> GraphStep:
    graph = resolver.catalog.graph(resolver.name(loop.graph, "a graph")) if loop.graph else None
    options = Options(loop.options, loop.kind or "a traversal", resolver)
    min_depth, max_depth = _depths(loop, resolver)
    shared: dict[str, Any] = {
        "sources": _graph_sources(graph, loop.direction, resolver) if graph else _listed_sources(loop, resolver),
        "start": resolver.resolve(loop.start),
        "min_depth": min_depth,
        "max_depth": max_depth,
        "weight": options.attribute_path("weightAttribute"),
        "default_weight": options.number("defaultWeight", 1),
        "use_cache": options.take("useCache") is not False,
    }
    if shared["default_weight"] < 0:
        raise Code.NEGATIVE_WEIGHT.error(f"defaultWeight must not be negative, but is {shared['default_weight']:g}")

    edges = [source.collection for source in shared["sources"]]
    resolver.check_access(loop.kind or "a traversal", edges if loop.kind else None)

    step: GraphStep
    if loop.kind and loop.target:
        target = resolver.resolve(loop.target)
        shared["lightest_edges"] = loop.kind == "K_SHORTEST_PATHS" and _wants_lightest(options)
        step = PathSearch(outputs=_declare(loop, resolver), kind=loop.kind, target=target, **shared)
        weighted = bool(step.weight) and loop.kind in ("SHORTEST_PATH", "K_SHORTEST_PATHS")
        options.finish()
    else:
        step = Traversal(outputs=_declare(loop, resolver), **shared, **_strategy(options))
        step = _with_prune(_restricted(step, graph, options, resolver), loop, resolver)
        weighted = step.order == "weighted"
        options.finish(*_TRAVERSAL_HINTS)
    if step.weight and not weighted:
        reason = f"{loop.kind} counts edges; K_SHORTEST_PATHS weighs them" if loop.kind else "add order: 'weighted'"
        resolver.notices.append(
            ("weight_ignored", f"weightAttribute '{'.'.join(step.weight):.300}' is ignored: {reason}")
        )
    return step if weighted else replace(step, weight=(), default_weight=1.0)


def _wants_lightest(options: Options) -> bool:
    value = options.take("parallelEdges", "all")
    if not isinstance(value, str) or value.lower() not in ("all", "lightest"):
        raise Code.BAD_PARAMETER.error(f"parallelEdges must be 'all' or 'lightest', not {value!r:.60}")
    return value.lower() == "lightest"


def _declare(loop: GraphFor, resolver: Resolver) -> tuple[Output, ...]:
    parts = _VARIABLES[loop.kind]
    return tuple(Output(resolver.scope.declare(name), parts[index]) for index, name in enumerate(loop.variables))


def _depths(loop: GraphFor, resolver: Resolver) -> tuple[Expression | None, Expression | None]:
    if loop.kind not in (None, "K_PATHS"):
        return None, None
    depth = resolver.resolve(loop.depth or syntax.Literal(1))
    return (depth.low, depth.high) if isinstance(depth, syntax.Range) else (depth, depth)


def _graph_sources(graph: GraphInfo, direction: Direction, resolver: Resolver) -> tuple[EdgeSource, ...]:
    if not graph.edge_collections:
        raise Code.GRAPH_EMPTY.error(f"graph '{graph.name}' has no edge definitions")
    resolver.declared |= graph.vertex_collections
    names = (_edge_collection(resolver.catalog.collection(name)) for name in graph.edge_collections)
    return tuple(EdgeSource(name, direction) for name in names)


def _listed_sources(loop: GraphFor, resolver: Resolver) -> tuple[EdgeSource, ...]:
    directions: dict[str, Direction] = {}
    for listed in loop.collections:
        name = _edge_collection(resolver.collection(listed.collection))
        direction = listed.direction or loop.direction
        if directions.setdefault(name, direction) != direction:
            raise Code.COLLECTION_TYPE_INVALID.error(
                f"edge collection '{name}' is listed as both {directions[name]} and {direction}"
            )
    for graph in resolver.catalog.graphs.values():
        for definition in graph.edge_definitions:
            if definition.collection in directions:
                resolver.declared.update(definition.sources, definition.targets)
    return tuple(EdgeSource(name, direction) for name, direction in directions.items())


def _edge_collection(collection: CollectionInfo) -> str:
    if not collection.is_edge:
        raise Code.COLLECTION_TYPE_INVALID.error(f"'{collection.name}' is not an edge collection")
    return collection.name


def _strategy(options: Options) -> dict[str, Any]:
    """A traversal's order, and what it visits only once."""
    order = _order(options)
    vertices = options.word("uniqueVertices", "none", "path", "global")
    edges = options.word("uniqueEdges", "path", "none", "global")
    if edges == "global":
        raise Code.BAD_PARAMETER.error("uniqueEdges must be 'path' or 'none', not 'global'")
    if vertices == "global" and order == "dfs":
        raise Code.BAD_PARAMETER.error("uniqueVertices: 'global' needs order: 'bfs' or order: 'weighted'")
    return {"order": order, "unique_vertices": vertices, "unique_edges": edges}


def _order(options: Options) -> str:
    written = options.among("bfs", "order")
    order = "dfs"
    # An `order` that comes after `bfs` is not taken, and so draws a warning.
    if written[:1] == ["order"]:
        value = options.take("order")
        if not isinstance(value, str) or (order := value.lower()) not in ("dfs", "bfs", "weighted"):
            raise Code.BAD_PARAMETER.error(f"order must be 'dfs', 'bfs' or 'weighted', not {value!r:.60}")
    if "bfs" in written:
        order = "bfs" if to_bool(options.take("bfs")) else "dfs"
    return order


def _restricted(step: Traversal, graph: GraphInfo | None, options: Options, resolver: Resolver) -> Traversal:
    """Apply the options `edgeCollections` and `vertexCollections`."""
    edges = options.names("edgeCollections")
    for name in edges:
        _edge_collection(resolver.catalog.collection(name))
        if all(source.collection != name for source in step.sources):
            raise Code.GRAPH_EDGE_COLLECTION_NOT_FOUND.error(
                f"edgeCollections names '{name}', which is not among the traversal's edge collections"
            )
    vertices = options.names("vertexCollections")
    for name in vertices:
        resolver.catalog.collection(name)
        if graph and name not in graph.vertex_collections:
            raise Code.GRAPH_VERTEX_COLLECTION_NOT_FOUND.error(
                f"vertexCollections names '{name}', which is not a vertex collection of graph '{graph.name}'"
            )
    sources = tuple(source for source in step.sources if not edges or source.collection in edges)
    return replace(step, sources=sources, vertex_collections=vertices)


def _with_prune(step: Traversal, loop: GraphFor, resolver: Resolver) -> Traversal:
    if loop.prune is None:
        return step
    for call in loop.prune.find(syntax.Call):
        if call.name in ("DOCUMENT", "CALL", "APPLY") or "::" in call.name:
            raise Code.QUERY_PARSE.error(f"function {call.name}() cannot be used in PRUNE")
    prune = resolver.resolve(loop.prune)
    if analysis.reads_data(prune):
        raise Code.QUERY_PARSE.error("PRUNE cannot run a subquery or read a collection; use a LET before the traversal")
    used = analysis.free_variables(prune)
    return replace(
        step,
        outputs=tuple(output for output in step.outputs if output.variable not in used),
        prune=prune,
        prune_variable=None if loop.prune_variable is None else resolver.scope.declare(loop.prune_variable),
        prune_outputs=tuple(output for output in step.outputs if output.variable in used),
    )
