"""Caches programs by query text, catalog, optimizer rules and the bind values that affect the plan."""

from __future__ import annotations

import math
from collections import OrderedDict
from collections.abc import Callable, Hashable
from contextlib import suppress
from functools import partial
from time import monotonic
from typing import Generic, TypeVar

from anyio import move_on_after

from aqlite.engine.program import Program
from aqlite.engine.runtime.context import Settings
from aqlite.query import parser
from aqlite.query.functions import all_functions
from aqlite.query.optimizer import Rule, optimize
from aqlite.query.planner import make_plan, plans_quickly
from aqlite.query.syntax import Query
from aqlite.query.syntax.binds import Parameters
from aqlite.query.syntax.interruption import interruptible
from aqlite.storage.errors import Code
from aqlite.storage.format.catalog import Catalog
from aqlite.storage.threads import run_in_thread
from aqlite.storage.values.json_values import Value

T = TypeVar("T")

_ENTRIES = 256
# In characters of text. A tree or a program takes up to a few hundred bytes for each.
_LONGEST_KEPT = 20_000
_TOTAL_KEPT = 200_000
# A text up to this long is planned in a few milliseconds at most, and a usual one in less than a thread would cost.
_LONGEST_ON_LOOP = 500


class ProgramCache:
    def __init__(self) -> None:
        self._parsed: _LruCache[tuple[Query, Parameters]] = _LruCache()
        self._programs: _LruCache[Program] = _LruCache()

    async def parsed(self, text: str, settings: Settings | None = None) -> tuple[Query, Parameters]:
        if not isinstance(text, str):
            raise Code.BAD_PARAMETER.error(f"a query must be a string, not {type(text).__name__}")
        if found := self._parsed.get(text):
            return found
        is_quick = len(text) <= _LONGEST_ON_LOOP and parser.is_loaded()
        return self._parsed.put(text, len(text), await _make(partial(_parse, text), is_quick, settings))

    async def program(
        self,
        text: str,
        binds: dict[str, Value],
        catalog: Catalog,
        rules: tuple[Rule, ...],
        settings: Settings | None = None,
    ) -> Program:
        query, parameters = await self.parsed(text, settings)
        parameters.check(binds)
        # Unlike equality, `repr` tells true from 1 and keeps the order of attributes.
        shape = repr(list(map(binds.get, parameters.structural))) if parameters.structural else ""
        key = (text, catalog, shape, rules)
        if found := self._programs.get(key):
            return found
        size = len(text) + len(shape)
        is_quick = size <= _LONGEST_ON_LOOP and plans_quickly(query)
        build = partial(_build, query, binds, catalog, rules)
        return self._programs.put(key, size, await _make(build, is_quick, settings))


def _parse(text: str) -> tuple[Query, Parameters]:
    query = parser.parse(text)
    return query, Parameters(query)


def _build(query: Query, binds: dict[str, Value], catalog: Catalog, rules: tuple[Rule, ...]) -> Program:
    return Program(optimize(make_plan(query, binds, catalog), catalog, rules), catalog)


async def _make(work: Callable[[], T], is_quick: bool, settings: Settings | None) -> T:
    if settings and settings.max_runtime < math.inf:
        return await _in_time(work, settings)
    if is_quick:
        # The caller's stack may be too full. A thread's is empty.
        with suppress(RecursionError):
            return work()
    return await in_thread(work)


async def in_thread(work: Callable[[], T]) -> T:
    """Parse or plan in a thread: a long query would block the event loop, and a deep one needs an empty stack."""
    try:
        with interruptible(work) as guarded:
            return await run_in_thread(guarded, abandon_on_cancel=True)
    except RecursionError:
        raise Code.TOO_MUCH_NESTING.error("the query is nested too deeply") from None


async def _in_time(work: Callable[[], T], settings: Settings) -> T:
    # The first query of a process loads the parser and the functions, which must not count against max_runtime.
    await in_thread(lambda: (parser.parse("RETURN 1"), all_functions()))
    began = monotonic()
    with move_on_after(settings.max_runtime - settings.planning_time):
        made = await in_thread(work)
        settings.planning_time += monotonic() - began
        return made
    raise Code.QUERY_KILLED.error(f"planning the query took more than max_runtime, {settings.max_runtime:g} s")


class _LruCache(Generic[T]):
    def __init__(self) -> None:
        self._entries: OrderedDict[Hashable, T] = OrderedDict()
        self._sizes: dict[Hashable, int] = {}

    def get(self, key: Hashable) -> T | None:
        found = self._entries.get(key)
        if found is not None:
            self._entries.move_to_end(key)
        return found

    def put(self, key: Hashable, size: int, made: T) -> T:
        if size <= _LONGEST_KEPT:
            self._entries[key], self._sizes[key] = made, size
            while len(self._entries) > _ENTRIES or sum(self._sizes.values()) > _TOTAL_KEPT:
                del self._sizes[self._entries.popitem(last=False)[0]]
        return made
