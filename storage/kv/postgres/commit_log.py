"""Encodes a `CommitNotice` for the column `aqlite_commits.news`, from which other processes update their caches."""

import struct
from collections.abc import Iterable

import msgpack

from aqlite.storage.changes import CommitNotice, Invalidations
from aqlite.storage.format.records import UNDECODABLE
from aqlite.storage.pacing import Pacer
from aqlite.storage.tuning import TUNING


def pack(notice: CommitNotice) -> bytes:
    invalidations = notice.invalidations
    vertices = None
    if not invalidations.many_vertices and len(invalidations.vertices) <= TUNING.max_logged_vertices:
        distinct = set(invalidations.vertices)
        vertices = struct.pack(f"!{len(distinct)}i", *distinct)
    changed = None
    if not invalidations.many_documents and len(invalidations.changed_documents) <= TUNING.max_logged_documents:
        changed = list(invalidations.changed_documents)
    return msgpack.packb(
        [notice.catalog_changed, list(invalidations.edge_spaces), vertices, changed, list(invalidations.written_spaces)]
    )


async def merged(records: Iterable[bytes]) -> CommitNotice | None:
    """Several commits' notices merged into one, or None if any does not decode."""
    invalidations, any_catalog_changed, pacer = Invalidations(), False, Pacer()
    for record in records:
        try:
            catalog_changed, spaces, vertices, changed, *later = msgpack.unpackb(record)
            invalidations.edge_spaces.update(spaces)
            invalidations.vertices.extend(struct.unpack(f"!{len(vertices) // 4}i", vertices) if vertices else ())
            invalidations.changed_documents.update(changed or ())
            invalidations.written_spaces.update(later[0] if later else ())
        except (*UNDECODABLE, struct.error):
            return None
        any_catalog_changed |= bool(catalog_changed)
        invalidations.many_vertices |= vertices is None
        invalidations.many_documents |= changed is None
        invalidations.unknown_spaces |= not later
        await pacer.pause()
    invalidations.trim()
    return CommitNotice(invalidations, any_catalog_changed)
