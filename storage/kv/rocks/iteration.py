"""The loop over a RocksDB iterator, which every scan spends its time in."""

from typing import Any


def seek(iterator: Any, key: bytes, reverse: bool) -> None:
    """Go to the first entry from `key` on, or to the last one before it."""
    if reverse:
        iterator.seek_for_prev(key)
        if iterator.valid() and iterator.key() == key:
            iterator.prev()
    else:
        iterator.seek(key)


def entries(
    iterator: Any, start: bytes, stop: bytes, limit: int, reverse: bool, room: int
) -> list[tuple[bytes, bytes]]:
    """Ends at the latest with the entry that brings the values' bytes over `room`."""
    seek(iterator, stop if reverse else start, reverse)
    get_key, get_value, step = iterator.key, iterator.value, iterator.prev if reverse else iterator.next
    found: list[tuple[bytes, bytes]] = []
    while True:
        # An iterator that is not valid has no key.
        key = get_key()
        if key is None or (key < start if reverse else key >= stop):
            return found
        value = get_value()
        found.append((key, value))
        room -= len(value)
        if len(found) >= limit or room < 0:
            return found
        step()
