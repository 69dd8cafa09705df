"""Keeps the caller's own code, its iterables and callbacks, in the caller's thread."""

from __future__ import annotations

import inspect
from collections.abc import AsyncIterable, AsyncIterator, Callable, Iterable, Iterator, Mapping
from copy import deepcopy
from functools import partial
from time import monotonic
from typing import Any

from aqlite.engine.blocking.call import Call
from aqlite.engine.document_stream import frame_documents
from aqlite.storage.values.json_values import NotJson, copy_in

_BATCH = 1000
_BATCH_SECONDS = 0.02
_PASSED_AS_THEY_ARE = (list, tuple, str, bytes, Mapping, AsyncIterable)


class Parameters:
    """A function's annotations tell which of its arguments are iterated or called."""

    def __init__(self, function: Callable[..., Any]) -> None:
        parameters = inspect.signature(function).parameters
        self._names = list(parameters)
        self._annotations = {name: str(parameter.annotation) for name, parameter in parameters.items()}

    def bind(
        self, call: Call, function: Callable[..., Any], arguments: tuple[Any, ...], options: dict[str, Any]
    ) -> Callable[[], Any]:
        adapted = [self._adapt(call, name, value) for name, value in zip(self._names, arguments, strict=False)]
        named = {name: self._adapt(call, name, value) for name, value in options.items()}
        return partial(function, *adapted, *arguments[len(adapted) :], **named)

    def _adapt(self, call: Call, name: str, value: Any) -> Any:
        annotation = self._annotations.get(name, "")
        if "Callable[" in annotation and callable(value) and not inspect.iscoroutinefunction(value):
            return call.callback(value)
        if "Iterable[" in annotation and _is_lazy(value):
            return _stream(call, iter(value)) if "AsyncIterable[" in annotation else list(map(_copy, value))
        return value


def _is_lazy(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, _PASSED_AS_THEY_ARE) and frame_documents(value) is None


async def _stream(call: Call, items: Iterator[object]) -> AsyncIterator[object]:
    has_more = True
    while has_more:
        batch, has_more = await call.in_caller(partial(_draw, items))
        for item in batch:
            yield item


def _draw(items: Iterator[object]) -> tuple[list[object], bool]:
    """The next batch, and whether more may follow. The time limit also bounds a batch of large documents."""
    batch, deadline = [], monotonic() + _BATCH_SECONDS
    for item in items:
        batch.append(_copy(item))
        if len(batch) == _BATCH or monotonic() >= deadline:
            return batch, True
    return batch, False


def _copy(item: object) -> object:
    """A generator may yield one dict again and again. What is not JSON data stays so, for the engine to refuse."""
    try:
        return copy_in(item)
    except NotJson:
        try:
            return deepcopy(item)
        except Exception:
            return dict(item) if isinstance(item, dict) else item
