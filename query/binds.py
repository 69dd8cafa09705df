"""The bind parameters of a query: which it has, and which of them its plan depends on."""

from collections.abc import Iterator, Mapping

from aqlite.query import syntax
from aqlite.query.tree import Node
from aqlite.storage.errors import Code, suggestion


class Parameters:
    """`structural` names the parameters whose values shape the plan. The others are read while it runs."""

    def __init__(self, query: syntax.Query) -> None:
        self._names = frozenset(bind.name for bind in query.find(syntax.Bind))
        shaping = {bind.name for node in query.walk() for part in _shaping(node) for bind in part.find(syntax.Bind)}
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
