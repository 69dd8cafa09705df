"""Checking what the catalog says of keys, schemas, expiry and graphs.

Documents need not keep to their collection's schema, since it may have been set after they were written.
"""

import json
from contextlib import suppress
from dataclasses import replace

import msgpack

from aqlite.storage.check.report import Kind, Report
from aqlite.storage.errors import Error
from aqlite.storage.format.catalog import Catalog, CollectionInfo, GraphInfo
from aqlite.storage.format.records import UNDECODABLE
from aqlite.storage.values.json_values import NotJson, copy_in
from aqlite.storage.values.schemas import schema_text
from aqlite.storage.write.index_build import find_index
from aqlite.storage.write.validation import check_schema


async def check_settings(catalog: Catalog, report: Report) -> None:
    for name, collection in sorted(catalog.collections.items()):
        try:
            await _check_collection(collection)
        except Error as fault:
            report.add(Kind.SETTINGS, name, str(fault))
        except (*UNDECODABLE, RecursionError):
            report.add(Kind.SETTINGS, name, "the schema does not decode")
    for name, graph in sorted(catalog.graphs.items()):
        if graph.attributes and not _has_readable_attributes(graph):
            report.add(Kind.SETTINGS, None, f"the attributes of the graph {name!r:.300} do not decode")


async def _check_collection(collection: CollectionInfo) -> None:
    collection.key_generator.check()
    for position, index in enumerate(collection.indexes):
        if index.expire_after is not None:
            find_index(replace(collection, indexes=collection.indexes[:position]), index, index.name)
    if collection.schema:
        await check_schema(schema_text(json.loads(collection.schema)))


def _has_readable_attributes(graph: GraphInfo) -> bool:
    with suppress(*UNDECODABLE, NotJson):
        return type(copy_in(msgpack.unpackb(graph.attributes))) is dict
    return False
