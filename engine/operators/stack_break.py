"""Each operator calls its input, so a long pipeline could overflow the stack. A `StackBreak` cuts the chain."""

from typing import Any

import anyio

from aqlite.engine.operators.base import Operator, Stage
from aqlite.query.plan import Step

# The most operators that share a stack, those of subqueries included.
MAX_STACKED = 40


class StackBreak(Stage[Step]):
    """Pulls in a task of its own, since a new task begins with an empty stack."""

    async def pull(self, wanted: int) -> list[Any]:
        rows: list[Any] = []
        failures: list[Exception] = []

        async def fetch() -> None:
            try:
                rows.extend(await self.source.pull(wanted))
            except Exception as failure:
                # The task group would wrap it in a group.
                failures.append(failure)

        async with anyio.create_task_group() as tasks:
            tasks.start_soon(fetch)
        if failures:
            raise failures.pop()
        return rows

    def close(self) -> None:
        """Avoids recursion: later breaks only queue their inputs, and the first one closes them all in a loop."""
        segments: list[Operator] = self.context.memo.setdefault(StackBreak, [])
        segments.append(self.source)
        if len(segments) == 1:
            while segments:
                segments[0].close()
                del segments[0]
