"""How the shell and the pictures recognise a path in a result, and what they call its vertices."""

from typing import Any, TypeGuard

NAMING_ATTRIBUTES = ("label", "name", "title", "_key")


def is_path(value: object) -> TypeGuard[dict[str, Any]]:
    return isinstance(value, dict) and all(isinstance(value.get(part), list) for part in ("vertices", "edges"))


def attribute_of(document: object, name: str) -> Any:
    """The attribute of that name, or else of that name in another case, or else at that path, such as `a.b`."""
    if not isinstance(document, dict):
        return None
    if name in document:
        return document[name]
    folded = name.casefold()
    for other, value in document.items():
        if other.casefold() == folded:
            return value
    first, dot, rest = name.partition(".")
    return attribute_of(attribute_of(document, first), rest) if dot else None


def text_of(value: object) -> str | None:
    """A value that can serve as a caption, as text."""
    return str(value) if type(value) in (str, int, float) and value != "" else None


def label_of(vertex: object, attribute: str | None = None) -> str:
    """A vertex's `attribute`, label, name, title or key, and `null` for a missing one. It is not yet printable."""
    if vertex is None:
        return "null"
    if not isinstance(vertex, dict):
        return str(vertex)
    names = (attribute, *NAMING_ATTRIBUTES) if attribute else NAMING_ATTRIBUTES
    return next(filter(None, (text_of(attribute_of(vertex, name)) for name in names)), "?")
