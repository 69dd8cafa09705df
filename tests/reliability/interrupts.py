"""Ways to cancel a call at a chosen await, and to make small data take the paths of large data."""

import asyncio
import types

import anyio

from aqlite.storage.tuning import TUNING

WAYS = [("trio", "scope"), ("asyncio", "scope"), ("asyncio", "task.cancel"), ("asyncio", "timeout")]


def shrink(monkeypatch):
    """Every pause yields, and a dozen documents are enough to seal layers, spill and overflow what is touched."""
    monkeypatch.setattr(TUNING, "turn_seconds", 0)
    monkeypatch.setattr(TUNING, "held_bytes", 3000)
    monkeypatch.setattr(TUNING, "round_bytes", 600)
    monkeypatch.setattr(TUNING, "spill_bytes", 1000)
    monkeypatch.setattr(TUNING, "layer_bytes", 700)
    monkeypatch.setattr(TUNING, "sorted_at_once", 4)
    monkeypatch.setattr(TUNING, "max_invalidations", 8)


class Interrupt:
    """Cancels a call as it suspends for the `step`th time, counting from 0, and with `again` at each later time too."""

    def __init__(self, way, step, again=False):
        self.fired = self.finished = False
        self.result = None
        self._way, self._step, self._again = way, step, again

    async def run(self, call):
        if self._way == "scope":
            with anyio.CancelScope() as scope:
                await self._drive(call, scope.cancel)
        elif self._way == "timeout":
            try:
                async with asyncio.timeout(None) as timeout:
                    await self._drive(call, lambda: timeout.expired() or timeout.reschedule(0))
            except TimeoutError:
                assert self.fired
        else:
            task = asyncio.current_task()
            try:
                await self._drive(call, task.cancel)
            except asyncio.CancelledError:
                if not self.fired:
                    raise
            finally:
                while self.fired and task.uncancel():
                    pass
        return self

    @types.coroutine
    def _drive(self, call, cancel):
        resume, value = call.send, None
        while True:
            try:
                request = resume(value)
            except StopIteration as end:
                self.finished, self.result = True, end.value
                return
            if self._step == 0 or (self._again and self.fired):
                self.fired = True
                cancel()
            self._step -= 1
            try:
                resume, value = call.send, (yield request)
            except BaseException as fault:
                resume, value = call.throw, fault
