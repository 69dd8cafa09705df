"""What a query's text names: its collections, its bind parameters, and which of those its plan depends on."""

from collections.abc import Iterator, Mapping

from aqlite.query import syntax
from aqlite.query.syntax.tree import Node
from aqlite.storage.errors import Code, suggestion


class Parameters:
    """`structural` names the parameters whose values shape the plan. The others are read while it runs."""

    def __init__(self, query: syntax.Query) -> None:
        self._names = frozenset(bind.name for bind in query.find(syntax.Bind))
        parts = [part for node in _above_binds(query) for part in _shaping(node)]
        shaping = {bind.name for part in parts for bind in part.find(syntax.Bind)}
        self.structural: tuple[str, ...] = tuple(sorted(shaping))

    def check(self, bind_vars: Mapping[str, object]) -> None:
        """Raise unless `bind_vars` has a value for each parameter, and nothing else."""
        if bind_vars.keys() == self._names:
            return
        spare = sorted(str(name) for name in bind_vars if name not in self._names)
        if missing := self._names.difference(bind_vars):
            name = min(missing)
            raise Code.BIND_MISSING.error(f"no value given for bind parameter '{name}'{suggestion(name, spare)}")
        raise Code.BIND_UNDECLARED.error(
            f"the query has no bind parameter '{spare[0]:.300}'{suggestion(spare[0], self._names)}"
        )


def _above_binds(query: syntax.Query) -> list[Node]:
    nodes: list[Node] = [query] if query.holds(syntax.Bind) else []
    for node in nodes:
        nodes += [child for child in node.children() if child.holds(syntax.Bind)]
    return nodes


def bound_position(node: Node) -> syntax.Bind | None:
    """The `@i` of `p.edges[@i]` or `p.vertices[@i]`. A condition on a known position can move into a traversal."""
    match node:
        case syntax.Element(syntax.Attribute(syntax.Name(), "edges" | "vertices"), syntax.Bind() as position):
            return position
    return None


def _example_shape(example: Node, *, outermost: bool = False) -> Iterator[Node]:
    """What decides the attributes that an UPSERT searches by."""
    if isinstance(example, syntax.ObjectLiteral):
        for entry in example.entries:
            yield entry.name
            yield from _example_shape(entry.value)
    elif outermost and isinstance(example, syntax.Bind):
        yield example


def _shaping(node: Node) -> Iterator[Node]:
    """The parts of `node` that the planner needs the value of."""
    parts: tuple[Node | None, ...]
    match node:
        case syntax.Bind(name) if name.startswith("@"):
            parts = (node,)
        case syntax.BoundAttribute():
            parts = (node.bind,)
        case syntax.For() | syntax.Collect():
            parts = (node.options,)
        case syntax.Write():
            parts = (node.collection, node.options)
        case syntax.Upsert():
            parts = (node.collection, node.options, *_example_shape(node.search, outermost=True))
        case syntax.GraphFor():
            parts = (node.graph, *node.collections, node.options)
        case syntax.SortKey():
            parts = (node.direction,)
        case syntax.Query():
            parts = node.collections
        case _:
            parts = (bound_position(node),)
    return filter(None, parts)


def bind_names(query: syntax.Query) -> list[str]:
    return sorted({bind.name for bind in query.find(syntax.Bind)})


def collection_names(query: syntax.Query) -> list[str]:
    """The names that no statement declares as a variable."""
    declared = {"CURRENT", "OLD", "NEW", *(name for node in query.walk() for name in _declared(node))}
    return sorted({name.name for name in query.find(syntax.Name)} - declared)


def _declared(node: Node) -> Iterator[object]:
    match node:
        case syntax.For(target=name) | syntax.Let(target=name) | syntax.PatternPart(target=str(name)):
            yield name
        case syntax.Assignment(variable=name) | syntax.Into(variable=name):
            yield name
        case syntax.GraphFor():
            yield from (*node.variables, node.prune_variable)
