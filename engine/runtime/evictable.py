"""What a query keeps only to be quicker. It counts against the memory limit, and goes when the memory is needed."""

from collections.abc import Callable


class Evictables:
    def __init__(self) -> None:
        self.size = 0
        self._entries: dict[object, tuple[int, Callable[[], object]]] = {}

    def hold(self, owner: object, size: int, free: Callable[[], object]) -> None:
        """`owner` now keeps `size` bytes, which it gives up when `free` is called."""
        self.size += size - (self._entries[owner][0] if owner in self._entries else 0)
        self._entries[owner] = size, free

    def evict(self, owner: object) -> None:
        if entry := self._entries.pop(owner, None):
            self.size -= entry[0]
            entry[1]()

    def evict_largest(self) -> None:
        self.evict(max(self._entries, key=lambda owner: self._entries[owner][0]))

    def clear(self) -> None:
        while self._entries:
            self.evict(next(iter(self._entries)))
