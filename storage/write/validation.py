"""Applying a collection's schema to what is written. Validation that takes long is finished in a thread."""

from collections.abc import Callable
from functools import partial
from time import monotonic
from typing import Self

from aqlite.storage.errors import Code
from aqlite.storage.threads import run_in_thread
from aqlite.storage.tuning import TUNING
from aqlite.storage.values.json_values import Document
from aqlite.storage.values.schemas import Schema, SecondsLeft, schema_of

# A large document gets a second more for each so many bytes.
_BYTES_A_SECOND = 50_000
_SECONDS_ON_LOOP = 0.01


class SlowValidation(Exception):
    """Await `Validator.finish`, and try the same write again."""


class Validator:
    # Whether `jsonschema` is imported, which takes too long for the event loop.
    _is_imported = False

    def __init__(self, schema: Schema) -> None:
        self._schema = schema
        self._unfinished: Callable[[], str | None] | None = None
        self._finished: list[str | None] = []

    @classmethod
    async def of(cls, text: str) -> Self:
        schema = schema_of(text) if cls._is_imported else await run_in_thread(schema_of, text)
        cls._is_imported = True
        return cls(schema)

    def check(self, old: Document | None, new: Document, size: int) -> None:
        """Raise if the schema's level forbids this change."""
        if self._finished:
            fault = self._finished.pop()
        else:
            try:
                fault = self._fault(old, new, _within(_SECONDS_ON_LOOP))
            except _OutOfTime:
                self._unfinished = partial(self._fault_in_time, old, new, size)
                raise SlowValidation from None
        if fault:
            raise Code.VALIDATION_FAILED.error(fault)

    async def finish(self) -> None:
        assert self._unfinished is not None
        self._finished = [await run_in_thread(self._unfinished, abandon_on_cancel=True)]

    def _fault_in_time(self, old: Document | None, new: Document, size: int) -> str | None:
        seconds = TUNING.validation_seconds + size / _BYTES_A_SECOND
        try:
            return self._fault(old, new, _within(seconds))
        except _OutOfTime:
            return f"schema validation failed: it took more than {seconds:.2g} seconds; simplify the rule's patterns"

    def _fault(self, old: Document | None, new: Document, seconds_left: SecondsLeft) -> str | None:
        schema = self._schema
        if schema.level == "none" or (schema.level == "new" and old is not None):
            return None
        fault = schema.fault(new, seconds_left)
        was_invalid = fault and schema.level == "moderate" and old is not None and schema.fault(old, seconds_left)
        return None if was_invalid else fault


async def check_schema(text: str) -> None:
    """Raise unless the text is that of a sound schema."""
    seconds = TUNING.validation_seconds + 10 * len(text) / _BYTES_A_SECOND
    try:
        await run_in_thread(lambda: schema_of(text).check(_within(seconds)), abandon_on_cancel=True)
    except _OutOfTime:
        raise Code.SCHEMA_INVALID.error(f"invalid schema: it takes more than {seconds:.2g} seconds to check") from None


class _OutOfTime(Exception):
    pass


def _within(seconds: float) -> SecondsLeft:
    deadline = monotonic() + seconds

    def seconds_left() -> float:
        if (left := deadline - monotonic()) <= 0:
            raise _OutOfTime
        return left

    return seconds_left
