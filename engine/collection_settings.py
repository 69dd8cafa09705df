"""A collection's keys, schema and indexes, between the form that callers use and the catalog's."""

import json
from typing import Any

from aqlite.engine import arguments
from aqlite.storage.errors import Code, short_repr
from aqlite.storage.format.catalog import CollectionInfo, IndexInfo
from aqlite.storage.values.json_values import NotJson, copy_in
from aqlite.storage.values.schemas import schema_text
from aqlite.storage.write.validation import check_schema


async def checked_settings(user_keys: object, schema: object) -> dict[str, Any]:
    """The fields of a `CollectionInfo` for those that are not None."""
    settings: dict[str, Any] = {}
    if user_keys is not None:
        if not isinstance(user_keys, bool):
            raise Code.BAD_PARAMETER.error(f"user_keys must be true or false, not {short_repr(user_keys)}")
        settings["user_keys"] = user_keys
    if schema is not None:
        try:
            settings["schema"] = schema_text(copy_in(schema))
        except NotJson as fault:
            raise Code.SCHEMA_INVALID.error(f"invalid schema: it is not JSON data: {fault}") from None
        if settings["schema"]:
            await check_schema(settings["schema"])
    return settings


def settings_of(collection: CollectionInfo) -> dict[str, Any]:
    """The arguments of `create_collection` that its keys and schema need."""
    settings: dict[str, Any] = {}
    kind, increment, offset = collection.key_generator
    if kind != "traditional":
        settings["key_generator"] = kind
    if kind == "autoincrement":
        settings |= {"key_increment": increment, "key_offset": offset}
    if not collection.user_keys:
        settings["user_keys"] = False
    if collection.schema:
        settings["schema"] = json.loads(collection.schema)
    return settings


def wanted_index(
    kind: str, fields: tuple[str, ...], unique: bool, sparse: bool, deduplicate: bool, expire_after: object
) -> IndexInfo:
    """An index as `add_index` describes it, without a name, an id or a space."""
    if kind == "ttl":
        seconds = arguments.seconds("expire_after", expire_after)
        whole = int(seconds) if seconds.is_integer() else seconds
        return IndexInfo("", 0, 0, fields, unique, sparse=True, expire_after=whole)
    if expire_after is not None:
        raise Code.BAD_PARAMETER.error("only an index of type 'ttl' has expire_after")
    return IndexInfo("", 0, 0, fields, unique, sparse, deduplicate)


def index_properties(collection: str, index: IndexInfo, kind: str | None = None) -> dict[str, Any]:
    kind = kind or ("persistent" if index.expire_after is None else "ttl")
    properties: dict[str, Any] = {"id": f"{collection}/{index.id}", "name": index.name, "type": kind}
    properties |= {"fields": list(index.fields), "unique": index.unique, "sparse": index.sparse}
    if not index.deduplicate:
        properties["deduplicate"] = False
    if index.expire_after is not None:
        properties["expire_after"] = index.expire_after
    return properties
