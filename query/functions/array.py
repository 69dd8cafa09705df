"""Array functions."""

from aqlite.query.casts import to_string
from aqlite.query.context import Context
from aqlite.query.functions.registry import Collection, function
from aqlite.storage.values import Value


async def _document_count(context: Context, collection: Collection) -> int:
    return await context.count(collection)


@function(aliases=["COUNT"], of_collection=_document_count)
def length(value: Value) -> int:
    """The number of elements, attributes or characters in a value, or of documents in a collection."""
    if type(value) is list or type(value) is dict:
        return len(value)
    return int(value) if type(value) is bool else len(to_string(value))
