"""Functions that belong to no other family."""

from aqlite.query.casts import type_name
from aqlite.query.context import Context
from aqlite.query.functions.registry import ABSENT, Collection, Invalid, function
from aqlite.storage.values import Value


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
    found = [item for item in await context.documents(ids) if item is not None]
    if type(wanted) is list:
        return found
    return found[0] if found else None
