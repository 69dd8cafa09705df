"""String functions."""

from aqlite.query.casts import to_string
from aqlite.query.functions.registry import Text, function
from aqlite.storage.values import Value


@function()
def concat_separator(separator: Text, value: Value, *values: Value) -> str:
    """The values as strings, joined by a separator. Arrays are spread out, and nulls are left out."""
    items = [item for each in (value, *values) for item in (each if type(each) is list else [each])]
    return separator.join([to_string(item) for item in items if item is not None])
