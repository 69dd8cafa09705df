"""What a query names, as far as its text alone can tell."""

from collections.abc import Iterator

from aqlite.query import syntax
from aqlite.query.tree import Node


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
