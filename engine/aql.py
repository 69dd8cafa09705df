"""`db.aql`: runs queries."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from aqlite.engine import arguments
from aqlite.engine.cursor import Cursor
from aqlite.engine.operators.base import BATCH
from aqlite.engine.program_cache import ProgramCache
from aqlite.engine.run import Run, Settings
from aqlite.engine.session import Session
from aqlite.storage.errors import Code
from aqlite.storage.values import NotJson, Value, imported


class AQL:
    def __init__(self, session: Session, programs: ProgramCache, require_with: bool) -> None:
        self._session = session
        self._programs = programs
        self._require_with = require_with

    async def execute(
        self,
        query: str,
        *,
        bind_vars: Mapping[str, Any] | None = None,
        batch_size: int | None = None,
        count: bool = False,
        max_runtime: float | None = None,
        memory_limit: int | None = None,
        fail_on_warning: bool = False,
    ) -> Cursor:
        """Start a query. Its rows are computed as the cursor is read; with `count`, all at once.

        `max_runtime` is in seconds and `memory_limit` in bytes. For both, 0 means no limit.
        """
        binds = _imported_binds(bind_vars)
        batch_size = BATCH if batch_size is None else arguments.whole_number("batch_size", batch_size, 1)
        settings = Settings(fail_on_warning=fail_on_warning, require_with=self._require_with)
        if max_runtime is not None:
            settings.max_runtime = arguments.seconds("max_runtime", max_runtime) or math.inf
        if memory_limit is not None:
            settings.memory_limit = arguments.whole_number("memory_limit", memory_limit, 0) or math.inf
        reader = await self._session.read()
        try:
            program = await self._programs.program(query, binds, reader.catalog)
            cursor = Cursor(Run(program, reader, binds, settings), batch_size)
        except BaseException:
            reader.release()
            raise
        if count:
            await cursor._compute_all(count)
        return cursor


def _imported_binds(bind_vars: Mapping[str, Any] | None) -> dict[str, Value]:
    if bind_vars is None:
        return {}
    if type(bind_vars) is not dict and not isinstance(bind_vars, Mapping):
        raise Code.BINDS_INVALID.error(f"bind_vars must be a mapping, not {type(bind_vars).__name__}")
    binds = {}
    for name, value in bind_vars.items():
        try:
            binds[name] = imported(value)
        except NotJson as fault:
            raise Code.BIND_TYPE.error(f"bind parameter {name!r:.300} is not JSON data: {fault}") from None
    return binds
