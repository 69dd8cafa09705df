"""Functions on objects and documents."""

from collections.abc import Iterable, Sequence

from aqlite.query.casts import to_string, type_name
from aqlite.query.context import Context
from aqlite.query.functions.registry import ABSENT, Collection, Flag, Invalid, Text, function
from aqlite.storage.errors import Code
from aqlite.storage.values.json_values import Document, Value, deep_size
from aqlite.storage.values.limits import FEW_ITEMS, paced, paced_stream
from aqlite.storage.values.order import equal, ordered

_PAIR_BYTES = 80


@function()
def has(document: Value, name: Text) -> bool:
    """Whether an object has an attribute, even one that is null."""
    return type(document) is dict and name in document


@function(aliases=["KEYS"])
def attributes(document: Document, remove_system: Flag = False, sort: Flag = False) -> list[str]:
    """The names of the attributes. `remove_system` leaves out those that start with an underscore."""
    names = [name for name in document if not name.startswith("_")] if remove_system else list(document)
    return ordered(names) if sort else names


@function()
def values(document: Document, remove_system: Flag = False) -> list[Value]:
    """The values of the attributes. `remove_system` leaves out those whose names start with an underscore."""
    return [document[name] for name in paced(attributes(document, remove_system))]


@function()
def entries(document: Document) -> list[list[Value]]:
    """The attributes, as pairs of name and value."""
    return [[name, document[name]] for name in paced(list(document), _PAIR_BYTES)]


@function()
def zip_(context: Context, names: list[Value], values: list[Value]) -> Document:
    """An object made of two arrays of equal length. If a name is repeated, its first value counts."""
    if len(names) != len(values):
        raise Invalid(f"the arrays must be of equal length, not {len(names)} and {len(values)}")
    context.allocate(deep_size(names))
    result: Document = {}
    for name, item in zip(paced(names), values, strict=True):
        result.setdefault(to_string(name), item)
    return result


@function()
def value(document: Document, path: list[Value]) -> Value:
    """What a path of attribute names and array positions leads to, or null."""
    found: Value = document if path else None
    for step in path:
        if type(step) is str:
            found = found.get(step) if type(found) is dict else None
        elif type(step) is int or type(step) is float:
            found = found[int(step)] if type(found) is list and -len(found) <= int(step) < len(found) else None
        else:
            raise Invalid(f"'path' must hold strings and numbers, not {type_name(step)}")
    return found


@function()
def translate(value: Value, lookup: Document, default: Value = ABSENT) -> Value:
    """The attribute of `lookup` that the value names; failing that `default`, or else the value itself."""
    return lookup.get(to_string(value), value if default is ABSENT else default)


@function()
def matches(context: Context, document: Value, examples: Value, return_index: Flag = False) -> bool | int:
    """Whether an object has all the attribute values of some example or, with `return_index`, of which (or -1)."""
    if type(document) is not dict:
        return False
    if examples == []:
        raise Invalid("'examples' must not be empty", result=-1 if return_index else False)
    for index, example in enumerate(paced(examples) if type(examples) is list else [examples]):
        if type(example) is not dict:
            reason = f"an example must be of type object, not {type_name(example)}"
            context.warn(Code.ARGUMENT_TYPE, f"in function 'MATCHES()': {reason}")
        elif all(equal(document.get(name), item) for name, item in example.items()):
            return index if return_index else True
    return -1 if return_index else False


@function()
def keep(document: Document, name: Value, *names: Value) -> Document:
    """The object with only these attributes, named one by one or in arrays."""
    kept = _names(name, *names)
    return {key: item for key, item in _items(document) if key in kept}


@function()
def unset(document: Document, name: Value, *names: Value) -> Document:
    """The object without these attributes, named one by one or in arrays."""
    dropped = _names(name, *names)
    return {key: item for key, item in _items(document) if key not in dropped}


@function()
def keep_recursive(context: Context, document: Document, name: Value, *names: Value) -> Document:
    """As KEEP, in nested objects too. Objects inside arrays stay as they are."""
    context.allocate(deep_size(document))
    return _filtered(context, document, _names(name, *names), keeps=True)


@function()
def unset_recursive(context: Context, document: Document, name: Value, *names: Value) -> Document:
    """As UNSET, in nested objects too. Objects inside arrays stay as they are."""
    context.allocate(deep_size(document))
    return _filtered(context, document, _names(name, *names), keeps=False)


@function()
def merge(first: Value, *others: Value) -> Document:
    """The attributes of several objects, or of an array of them. Of two with one name, the later counts."""
    result: Document = {}
    for document in paced(_objects(first, others)):
        result.update(document if len(document) <= FEW_ITEMS else _items(document))
    return result


@function()
def merge_recursive(context: Context, first: Value, *others: Value) -> Document:
    """As MERGE, but two attributes with one name are merged in turn if both are objects."""
    documents = _objects(first, others)
    context.allocate(deep_size(documents))
    return _merged(context, documents)


@function()
def parse_identifier(identifier: str | Document) -> Document:
    """The `collection` and `key` of a document or its id."""
    collection, key = _parts(identifier)
    return {"collection": collection, "key": key}


@function()
def parse_collection(identifier: str | Document) -> str:
    """The name of the collection in a document or its id."""
    return _parts(identifier)[0]


@function()
def parse_key(identifier: str | Document) -> str:
    """The key in a document's id."""
    return _parts(identifier)[1]


@function()
def is_same_collection(first: Collection, second: Collection) -> bool:
    """Whether two values name the same collection. Each is its name, an id or a document, and need not exist."""
    return _collection_of(first) == _collection_of(second)


def _collection_of(value: Value) -> str:
    text = value.get("_id") if type(value) is dict else value
    if type(text) is not str or not (name := text.partition("/")[0]):
        raise Invalid("expected the name of a collection, an id, or an object with one in `_id`")
    return name


def _items(document: Document) -> Iterable[tuple[str, Value]]:
    return document.items() if len(document) <= FEW_ITEMS else paced_stream(document.items())


def _names(*arguments: Value) -> set[str]:
    """The attribute names among the arguments. A number stands for its text, and other types name nothing."""
    items = [item for argument in arguments for item in (argument if type(argument) is list else (argument,))]
    return {to_string(item) for item in paced(items) if type(item) in (str, int, float)}


def _filtered(context: Context, document: Document, names: set[str], *, keeps: bool) -> Document:
    context.seconds_left()
    return {
        name: _filtered(context, item, names, keeps=keeps) if type(item) is dict else item
        for name, item in _items(document)
        if (name in names) is keeps
    }


def _objects(first: Value, others: Sequence[Value]) -> list[Document]:
    documents = first if type(first) is list and not others else [first, *others]
    for document in paced(documents):
        if type(document) is not dict:
            raise Invalid(f"only objects can be merged, not {type_name(document)}")
    return documents


def _merged(context: Context, documents: list[Document]) -> Document:
    """Each name's objects are gathered and merged at once, since merging in pairs would copy them again and again."""
    context.seconds_left()
    result: Document = {}
    nested: dict[str, list[Document]] = {}
    for document in paced(documents):
        result |= document
        for name, item in _items(document):
            if type(item) is dict:
                nested.setdefault(name, []).append(item)
            else:
                nested.pop(name, None)
    for name, objects in nested.items():
        if len(objects) > 1:
            result[name] = _merged(context, objects)
    return result


def _parts(identifier: str | Document) -> list[str]:
    id_ = identifier.get("_id") if isinstance(identifier, dict) else identifier
    if type(id_) is not str or id_.count("/") != 1:
        raise Invalid("expected an id of the form 'collection/key', or an object with one in `_id`")
    return id_.split("/")
