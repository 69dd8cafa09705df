"""Functions that belong to no other family."""

import hashlib
import json
from datetime import UTC, datetime, timedelta

from aqlite.query.casts import to_bool, type_name
from aqlite.query.context import Context, Row
from aqlite.query.functions.registry import ABSENT, Collection, Flag, Invalid, Text, function, lookup
from aqlite.storage.errors import Code
from aqlite.storage.format.records import REVISION_DIGITS
from aqlite.storage.values.json_values import Document, Value, deep_size, sampled_size
from aqlite.storage.values.limits import SMALL_BYTES, paced, paced_stream
from aqlite.storage.values.order import compare

_AQL_VERSION = "3.12.0"
# As many documents as are read in a few milliseconds.
_LOOKUPS = 500
# Few enough that a hash survives being read as a double.
_HASH_BITS = 51
_ENCODER = json.JSONEncoder(sort_keys=True)


@function()
def not_null(first: Value, *others: Value) -> Value:
    """The first argument that is not null, or null."""
    return first if first is not None else next((value for value in others if value is not None), None)


@function()
def first_list(first: Value, *others: Value) -> Value:
    """The first argument that is an array, or null."""
    return next((value for value in (first, *others) if type(value) is list), None)


@function()
def first_document(first: Value, *others: Value) -> Value:
    """The first argument that is an object, or null."""
    return next((value for value in (first, *others) if type(value) is dict), None)


@function()
def min_match(first: Value, second: Value, *others: Value) -> bool:
    """Whether at least as many of the other arguments are true as the last one says."""
    conditions = [first, second, *others]
    count = conditions.pop()
    if type(count) is not int and type(count) is not float:
        raise Invalid(f"the last argument must be of type number, not {type_name(count)}")
    return sum(map(to_bool, conditions)) >= int(count)


@function()
def in_range(value: Value, low: Value, high: Value, include_low: bool, include_high: bool) -> bool:
    """Whether a value lies between two others, in the order of `<`."""
    return compare(low, value) < include_low and compare(value, high) < include_high


@function()
def hash_(context: Context, value: Value) -> int:
    """A number that is the same for the same value, whatever the order of attributes. Do not store it."""
    context.allocate(size := deep_size(value))
    # The same text either way, but only the encoder that is written in Python can be interrupted.
    pieces = paced_stream(_ENCODER.iterencode(value)) if size > SMALL_BYTES else [_ENCODER.encode(value)]
    state = hashlib.blake2b(digest_size=8)
    for piece in pieces:
        state.update(piece.encode())
    return int.from_bytes(state.digest()) >> (64 - _HASH_BITS)


@function()
async def document(context: Context, collection: Collection, id_: Value = ABSENT) -> Value:
    """The document with a key or id, or those found for an array of them; with ids, leave the collection out."""
    wanted = collection if id_ is ABSENT else id_
    ids = [item for item in (wanted if type(wanted) is list else [wanted]) if type(item) is str]
    if id_ is not ABSENT:
        if type(collection) is not str:
            raise Invalid(f"'collection' must be of type string, not {type_name(collection)}")
        prefix = f"{collection}/"
        ids = [item if "/" in item else prefix + item for item in ids if "/" not in item or item.startswith(prefix)]
    found: list[Document] = []
    done = size = 0
    while done < len(ids):
        documents = await context.documents(ids[done : done + _LOOKUPS])
        done += len(documents)
        batch = list(filter(None, documents))
        found += batch
        if len(ids) > 1:
            size += sampled_size(batch)
            context.allocate(size)
            await context.pause()
    if type(wanted) is list:
        return found
    return found[0] if found else None


@function()
async def collection_count(context: Context, collection: Collection) -> int:
    """The number of documents in a collection, which may be named by a string."""
    if type(collection) is not str:
        raise Invalid(f"'collection' must be of type string, not {type_name(collection)}")
    return await context.count(collection)


@function()
async def collections(context: Context) -> list[Document]:
    """The `_id` and `name` of each collection, by name."""
    return [{"_id": id_, "name": name} for name, id_ in sorted(context.collection_ids().items())]


@function()
def check_document(value: Value) -> bool:
    """Whether the value is an object without repeated attribute names, which is so of every object in aqlite."""
    return type(value) is dict


@function()
def decode_rev(revision: str) -> Document:
    """The `date` at which a `_rev` was made, and its `count` within that millisecond."""
    digits = [REVISION_DIGITS.find(character) for character in revision[:12]]
    tick = sum(digit << 6 * place for place, digit in enumerate(reversed(digits)))
    if -1 in digits or len(digits) > 11 or not 0 < tick < 2**64:
        raise Invalid(f"{revision!r:.40} is not a revision")
    milliseconds, count = divmod(tick, 2**20)
    date = datetime.fromtimestamp(0, UTC) + timedelta(milliseconds=milliseconds)
    return {"date": date.isoformat(timespec="milliseconds").replace("+00:00", "Z"), "count": count}


@function()
def current_database(context: Context) -> str:
    """The name of the database on a server. Any other is "_system"."""
    return context.caller()[1]


@function()
def current_user(context: Context) -> str | None:
    """The name of the user who is logged in to the server, or null."""
    return context.caller()[0]


@function()
def version() -> str:
    """The version of ArangoDB whose AQL this is."""
    return _AQL_VERSION


@function(deterministic=False)
async def call(context: Context, name: str, *arguments: Value) -> Value:
    """The result of the function with this name."""
    callee = lookup(name)
    callee.check_count(len(arguments))

    def start(row: Row) -> Value:
        values = [
            convert(argument) if (convert := callee.converter(position)) else argument
            for position, argument in enumerate(paced(arguments))
        ]
        return callee.body(context, *values) if callee.takes_context else callee.body(*values)

    try:
        result = await context.compute(start, [])
        return await result if callee.reads_data else result
    except Invalid as fault:
        return fault.report(context, name.upper())


@function(deterministic=False)
async def apply(context: Context, name: str, arguments: list[Value] | None = None) -> Value:
    """The result of the function with this name, for an array of arguments."""
    return await call(context, name, *arguments or ())


@function(deterministic=False)
def assert_(condition: Flag, message: str) -> bool:
    """True if the condition holds; otherwise the query fails with the message."""
    if not condition:
        raise Code.USER_ASSERT.error(message)
    return True


@function(deterministic=False)
def warn(context: Context, condition: Flag, message: str) -> bool:
    """Whether the condition holds; if not, the message becomes a warning."""
    if not condition:
        context.warn(Code.USER_WARN, message)
    return condition


@function(deterministic=False)
def fail(reason: Text = "") -> None:
    """Make the query fail."""
    raise Code.FAIL_CALLED.error(f"FAIL({reason}) called")


@function(deterministic=False)
async def sleep(context: Context, seconds: float) -> None:
    """Wait, then give null. Other tasks get their turns meanwhile."""
    if seconds < 0:
        raise Invalid("'seconds' must not be negative")
    await context.sleep(seconds)


@function(deterministic=False)
def noopt(value: Value) -> Value:
    """The value, hidden from the optimizer."""
    return value


@function(deterministic=False)
def noeval(value: Value) -> Value:
    """The value, worked out only when the query runs."""
    return value


@function()
def passthru(value: Value) -> Value:
    """The value."""
    return value
