"""Functions on objects and documents."""

from aqlite.query.functions.registry import Text, function
from aqlite.storage.values import Value


@function()
def has(document: Value, name: Text) -> bool:
    """Whether an object has an attribute, even one that is null."""
    return type(document) is dict and name in document
