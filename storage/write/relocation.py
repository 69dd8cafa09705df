"""Moving a collection to new spaces in the middle of a write, so that the rest of that write can spill."""

from itertools import islice

from aqlite.storage.format.catalog import CollectionInfo
from aqlite.storage.format.keys import SPACE_BYTES, Space, after
from aqlite.storage.write.write_buffer import Layer
from aqlite.storage.write.writer import Writer

_KEYS_AT_ONCE = 1000


async def relocate(writer: Writer, old: CollectionInfo) -> CollectionInfo:
    """Copy a collection and its indexes as the writer sees them. If this fails, the writer is of no further use."""
    new = writer.with_new_spaces(old)
    moves = zip(old.spaces, new.spaces, strict=True)
    prefixes = {Space(source).prefix: Space(target).prefix for source, target in moves}
    # Set the buffered changes aside, or each spill during the copy would sort them again.
    layers = writer.take_layers()
    for source, target in prefixes.items():
        await _copy(writer, source, target)
    while layers:
        await _replay(writer, layers.pop(0), prefixes)
        # Spill only between layers: a vertex's id and number records must be stored together.
        await writer.spill_and_yield()
    writer.dropped += old.spaces
    writer.set_collection(new)
    return new


async def _copy(writer: Writer, source: bytes, target: bytes) -> None:
    start, stop = source, after(source)
    while entries := await writer.buffer.base.scan(start, stop, _KEYS_AT_ONCE):
        start = entries[-1][0] + b"\0"
        writer.put_all({target + key[SPACE_BYTES:]: value for key, value in entries})
        await writer.spill_and_yield()


async def _replay(writer: Writer, layer: Layer, prefixes: dict[bytes, bytes]) -> None:
    changes, pending = writer.buffer.changes, iter(layer.changes.items())
    while part := list(islice(pending, _KEYS_AT_ONCE)):
        for key, value in part:
            target = prefixes.get(key[:SPACE_BYTES])
            changes[key if target is None else target + key[SPACE_BYTES:]] = value
        await writer.pacer.pause()
    writer.add_size(layer.size, entries=0)
