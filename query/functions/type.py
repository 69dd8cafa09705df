"""Functions that test a value's type, or cast it to another."""

from aqlite.query import casts
from aqlite.query.functions.registry import function
from aqlite.storage.format import records
from aqlite.storage.values.json_values import Value


@function()
def to_bool(value: Value) -> bool:
    """False for null, false, 0 and the empty string; true for all else."""
    return casts.to_bool(value)


@function()
def to_number(value: Value) -> float:
    """The number that a string spells or a one-element array holds; 1 for true; 0 for any other non-number."""
    return casts.to_number(value)


@function()
def to_string(value: Value) -> str:
    """A string as it is, the empty string for null, and JSON for all else."""
    return casts.to_string(value)


@function(aliases=["TO_LIST"])
def to_array(value: Value) -> list[Value]:
    """An array as it is, the values of an object, no element for null, and one element for all else."""
    return casts.to_array(value)


@function()
def typename(value: Value) -> str:
    """One of "null", "bool", "number", "string", "array" and "object"."""
    return casts.type_name(value)


@function()
def is_null(value: Value) -> bool:
    """Whether the value is null."""
    return value is None


@function()
def is_bool(value: Value) -> bool:
    """Whether the value is true or false."""
    return type(value) is bool


@function()
def is_number(value: Value) -> bool:
    """Whether the value is a number."""
    return type(value) is int or type(value) is float


@function()
def is_string(value: Value) -> bool:
    """Whether the value is a string."""
    return type(value) is str


@function(aliases=["IS_LIST"])
def is_array(value: Value) -> bool:
    """Whether the value is an array."""
    return type(value) is list


@function(aliases=["IS_DOCUMENT"])
def is_object(value: Value) -> bool:
    """Whether the value is an object."""
    return type(value) is dict


@function()
def is_key(value: Value) -> bool:
    """Whether the value is a string that a document may have as its `_key`."""
    return type(value) is str and records.is_key(value) is not None
