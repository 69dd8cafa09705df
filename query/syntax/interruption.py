"""A thread cannot be killed, so parsing, planning and long expressions check whether their caller still waits."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from threading import Event
from typing import TypeVar

T = TypeVar("T")

_ABANDONED: ContextVar[Event | None] = ContextVar("abandoned", default=None)


class Abandoned(Exception):
    """Unwinds a worker thread whose result nobody will read."""


@contextmanager
def interruptible(work: Callable[[], T]) -> Iterator[Callable[[], T]]:
    """Wraps `work` for a thread. Once the block is left, `stop_if_abandoned` raises in that thread."""
    abandoned = Event()

    def guarded() -> T:
        _ABANDONED.set(abandoned)
        return work()

    try:
        yield guarded
    finally:
        abandoned.set()


def stop_if_abandoned() -> None:
    abandoned = _ABANDONED.get()
    if abandoned is not None and abandoned.is_set():
        raise Abandoned
