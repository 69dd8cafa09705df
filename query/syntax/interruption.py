"""A thread cannot be stopped from outside, so parsing and planning look now and then whether anyone still waits."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from threading import Event

_ABANDONED: ContextVar[Event | None] = ContextVar("abandoned", default=None)


class Abandoned(Exception):
    """Unwinds a worker thread whose result nobody will read."""


@contextmanager
def interruptible() -> Iterator[None]:
    """Work that is sent to a thread inside the block stops soon after the block is left."""
    abandoned = Event()
    token = _ABANDONED.set(abandoned)
    try:
        yield
    finally:
        abandoned.set()
        _ABANDONED.reset(token)


def stop_if_abandoned() -> None:
    abandoned = _ABANDONED.get()
    if abandoned is not None and abandoned.is_set():
        raise Abandoned
