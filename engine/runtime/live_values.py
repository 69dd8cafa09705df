"""The large values that a query's expressions have made and that are still in use.

Such a value may sit in a variable, in another value or among the arguments of a call, and nothing announces its end.
Lists and strings have no weak references either. So the ledger holds on to each, until it finds that nothing else does.
"""

from sys import getrefcount, getsizeof

from aqlite.storage.values.json_values import Value, sampled_size

_SLACK_BYTES = 1 << 20
# Elements that are larger than this are mostly shared with other values, or have entries of their own.
_MOST_ELEMENT_BYTES = 64


def _references(entry: tuple[Value, int]) -> int:
    return getrefcount(entry[0])


_UNUSED = _references(([], 0))


class LiveValues:
    def __init__(self) -> None:
        self._entries: dict[int, tuple[Value, int]] = {}
        self._size = self._swept_size = 0

    def add(self, value: Value) -> None:
        if id(value) not in self._entries:
            size = (
                getsizeof(value) if type(value) is str else min(sampled_size(value), _MOST_ELEMENT_BYTES * len(value))
            )
            self._entries[id(value)] = value, size
            self._size += size

    def size(self, room: float) -> int:
        """The bytes in use. Up to `room`, it may include some that no longer are."""
        if self._size > min(room, 2 * self._swept_size + _SLACK_BYTES):
            # The latest first, since dropping a value may free the earlier ones that it was made of.
            for key in reversed(list(self._entries)):
                if _references(self._entries[key]) <= _UNUSED:
                    self._size -= self._entries.pop(key)[1]
            self._swept_size = self._size
        return self._size
