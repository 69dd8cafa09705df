# cython: wraparound=False
"""A four-way min-heap of ints by float keys. Keys are never lowered: push again, and skip the stale entry later."""

from aqlite.engine.paths.kernels import arrays


class Heap:
    def __init__(self) -> None:
        self.count = 0
        self.keys = arrays.doubles(256)
        self.items = arrays.ints(256)

    def push(self, key: float, item: int) -> None:
        """Among equal keys the new entry rises, so a search breaks ties depth-first."""
        hole = self.count
        if hole == len(self.keys):
            self._widen()
        self.count += 1
        while hole:
            parent = (hole - 1) >> 2
            if self.keys[parent] < key:
                break
            self.keys[hole] = self.keys[parent]
            self.items[hole] = self.items[parent]
            hole = parent
        self.keys[hole] = key
        self.items[hole] = item

    def pop(self) -> int:
        """Remove the item whose key is `keys[0]`."""
        top = self.items[0]
        self.count -= 1
        count = self.count
        key = self.keys[count]
        hole = 0
        while 4 * hole + 1 < count:
            child = 4 * hole + 1
            least = self.keys[child]
            for sibling in range(child + 1, min(child + 4, count)):
                child = sibling if self.keys[sibling] < least else child
                least = min(self.keys[sibling], least)
            if key < least:
                break
            self.keys[hole] = least
            self.items[hole] = self.items[child]
            hole = child
        self.keys[hole] = key
        self.items[hole] = self.items[count]
        return top

    def size(self) -> int:
        return 12 * len(self.keys)

    def _widen(self) -> None:
        self.keys = arrays.widen_doubles(self.keys, 2 * self.count)
        self.items = arrays.widen_ints(self.items, 2 * self.count)
