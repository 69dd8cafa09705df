"""Functions on the schemas of collections."""

import json

from aqlite.query.casts import type_name
from aqlite.query.context import Context
from aqlite.query.functions.registry import Collection, Invalid, function
from aqlite.storage.values.json_values import Document, Value
from aqlite.storage.values.schemas import schema_of, schema_text


@function()
async def schema_get(context: Context, collection: Collection) -> Value:
    """The schema of a collection, or null if it has none."""
    if type(collection) is not str:
        raise Invalid(f"'collection' must be of type string, not {type_name(collection)}")
    return json.loads(context.schema(collection) or "null")


@function()
def schema_validate(context: Context, document: Document, schema: Value) -> Document:
    """Whether a document is `valid` under a schema's rule, whatever its level; if not, with an `errorMessage`."""
    if text := schema_text(schema):
        compiled = schema_of(text)
        compiled.check(context.seconds_left)
        if fault := compiled.fault(document, context.seconds_left):
            return {"valid": False, "errorMessage": fault}
    return {"valid": True}
