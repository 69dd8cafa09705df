"""Checking routing indexes. Only their definitions are stored, and a graph that has ceased to suit one is no damage."""

from dataclasses import replace

from aqlite.storage.errors import Error
from aqlite.storage.format.catalog import CollectionInfo, IndexInfo
from aqlite.storage.write.index_build import find_routing_index


def routing_faults(collection: CollectionInfo) -> dict[IndexInfo, str]:
    """The routing indexes that could not have been added as they are, each with the reason."""
    faults = {}
    sound = replace(collection, routing_indexes=())
    for index in collection.routing_indexes:
        if fault := _fault(sound, index):
            faults[index] = fault
        else:
            sound = replace(sound, routing_indexes=(*sound.routing_indexes, index))
    return faults


def _fault(collection: CollectionInfo, index: IndexInfo) -> str | None:
    if index.space or index.unique or index.sparse:
        return "it has a space, or is unique or sparse"
    if any(other.id == index.id for other in collection.all_indexes):
        return "another index has its id"
    try:
        return "it is listed twice" if find_routing_index(collection, index.fields, index.name) else None
    except Error as error:
        return str(error)
