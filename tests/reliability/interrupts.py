"""Ways to cancel a call at a chosen await, and to make small data take the paths of large data."""

import asyncio
import types

import anyio

from aqlite.engine.runtime import context, offload
from aqlite.storage import changes, pacing
from aqlite.storage.cache import edge_cache
from aqlite.storage.write import collection_writer, write_buffer, writer

WAYS = [("trio", "scope"), ("asyncio", "scope"), ("asyncio", "task.cancel"), ("asyncio", "timeout")]


def shrink(monkeypatch):
    """Every pause yields, and a dozen documents are enough to seal layers, spill and overflow what is touched."""
    monkeypatch.setattr(pacing, "TURN_SECONDS", 0)
    monkeypatch.setattr(context, "TURN_SECONDS", 0)
    monkeypatch.setattr(offload, "TURN_SECONDS", 0)
    monkeypatch.setattr(collection_writer, "_HELD_BYTES", 3000)
    monkeypatch.setattr(collection_writer, "ROUND_BYTES", 600)
    monkeypatch.setattr(writer, "_SPILL_BYTES", 1000)
    monkeypatch.setattr(write_buffer, "_LAYER_BYTES", 700)
    monkeypatch.setattr(write_buffer, "_SORTED_AT_ONCE", 4)
    monkeypatch.setattr(edge_cache, "MAX_DISCARDED", 8)
    monkeypatch.setattr(changes, "MAX_DISCARDED", 8)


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
