"""How a collection makes keys. All generators but `uuid` count on from the collection's `last_key`."""

import re
from typing import NamedTuple

from aqlite.storage.errors import Code, short_repr
from aqlite.storage.format.records import serial_of

_KINDS = ("traditional", "autoincrement", "uuid", "padded")
_is_padded = re.compile("[0-9a-f]{16}").fullmatch


class KeyGenerator(NamedTuple):
    kind: str = "traditional"
    increment: int = 1
    offset: int = 0

    def key_after(self, last_key: int) -> str | None:
        """The next key, or None if there is none left."""
        if self.kind == "uuid":
            from uuid import uuid4

            return str(uuid4())
        if self.kind == "padded":
            return f"{last_key + 1:016x}" if last_key + 1 < 2**64 else None
        key = str(max(self.offset, last_key + self.increment - (last_key - self.offset) % self.increment))
        return key if len(key) <= 254 else None

    def number_of(self, key: str) -> int:
        """The least `last_key` of a collection that has had this key."""
        if self.kind == "padded":
            return int(key, 16) if _is_padded(key) else 0
        return serial_of(key)

    def check(self) -> None:
        if self.kind not in _KINDS:
            fault = f"use one of {', '.join(_KINDS)}, not {short_repr(self.kind)}"
        elif type(self.increment) is not int or not 0 < self.increment < 2**16:
            fault = f"the increment must be a whole number from 1 to 65535, not {short_repr(self.increment)}"
        elif type(self.offset) is not int or not 0 <= self.offset < 2**64:
            fault = f"the offset must be a whole number from 0 to 2^64 - 1, not {short_repr(self.offset)}"
        elif self.kind != "autoincrement" and self != KeyGenerator(self.kind):
            fault = "only autoincrement has an increment and an offset"
        else:
            return
        raise Code.INVALID_KEY_GENERATOR.error(f"invalid key generator: {fault}")
