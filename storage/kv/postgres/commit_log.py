"""What a commit touched, in the form in which the log tells it to other processes."""

import struct
from collections.abc import Iterable

import msgpack

from aqlite.storage.changes import News, Touched
from aqlite.storage.format.records import UNDECODABLE
from aqlite.storage.pacing import Pacer

# Beyond these, the log says only that there were many.
_MOST_VERTICES = 20_000
_MOST_REMOVED = 2000


def pack(news: News) -> bytes:
    touched = news.touched
    vertices = None
    if not touched.many_vertices and len(touched.vertices) <= _MOST_VERTICES:
        distinct = set(touched.vertices)
        vertices = struct.pack(f"!{len(distinct)}i", *distinct)
    removed = None
    if not touched.removed_many and len(touched.removed_documents) <= _MOST_REMOVED:
        removed = list(touched.removed_documents)
    return msgpack.packb([news.catalog_changed, list(touched.edge_spaces), vertices, removed])


async def merged(records: Iterable[bytes]) -> News | None:
    """The news of several commits as those of one, or None if any cannot be read."""
    touched, any_catalog_changed, pacer = Touched(), False, Pacer()
    for record in records:
        try:
            catalog_changed, spaces, vertices, removed, *_ = msgpack.unpackb(record)
            touched.edge_spaces.update(spaces)
            touched.vertices.extend(struct.unpack(f"!{len(vertices) // 4}i", vertices) if vertices else ())
            touched.removed_documents.update(removed or ())
        except (*UNDECODABLE, struct.error):
            return None
        any_catalog_changed |= bool(catalog_changed)
        touched.many_vertices |= vertices is None
        touched.removed_many |= removed is None
        await pacer.pause()
    touched.trim()
    return News(touched, any_catalog_changed)
