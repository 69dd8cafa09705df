"""How the shell and the pictures recognise a path in a result, and what they call its vertices."""

from typing import Any, TypeGuard

_NAMING_ATTRIBUTES = ("label", "name", "title", "_key")


def is_path(value: object) -> TypeGuard[dict[str, Any]]:
    return isinstance(value, dict) and all(isinstance(value.get(part), list) for part in ("vertices", "edges"))


def label_of(vertex: object) -> str:
    """A vertex's label, name, title or key, and `null` for a missing one. The text is not yet printable."""
    if vertex is None:
        return "null"
    if not isinstance(vertex, dict):
        return str(vertex)
    names = (vertex.get(attribute) for attribute in _NAMING_ATTRIBUTES)
    return next((str(name) for name in names if type(name) in (str, int, float) and name != ""), "?")
