"""A result that can be awaited or used in `async with`."""

from collections.abc import Coroutine, Generator
from contextlib import AbstractAsyncContextManager
from typing import Any, TypeVar

T = TypeVar("T", bound=AbstractAsyncContextManager[Any])


class Opening(Coroutine[Any, Any, T]):
    """Await it, or use it in `async with`. It is a full coroutine, so `asyncio.run` and `create_task` accept it."""

    def __init__(self, opener: Coroutine[Any, Any, T]) -> None:
        self._opener = opener

    def __await__(self) -> Generator[Any, None, T]:
        return self._opener.__await__()

    def send(self, value: Any) -> Any:
        return self._opener.send(value)

    def throw(self, *fault: Any) -> Any:
        return self._opener.throw(*fault)

    def close(self) -> None:
        self._opener.close()

    async def __aenter__(self) -> T:
        self._opened = await self._opener
        await self._opened.__aenter__()
        return self._opened

    async def __aexit__(self, *outcome: Any) -> None:
        await self._opened.__aexit__(*outcome)
