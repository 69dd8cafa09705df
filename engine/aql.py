"""`db.aql`: runs queries."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from aqlite.engine import arguments
from aqlite.engine.cursor import Cursor
from aqlite.engine.operators.base import BATCH
from aqlite.engine.program_cache import ProgramCache, in_thread
from aqlite.engine.runtime.context import ExecutionContext, Settings
from aqlite.engine.session import Session, reading
from aqlite.query.functions import all_functions
from aqlite.query.optimizer import RULES, Rule, select
from aqlite.query.parser.keywords import keywords
from aqlite.query.plan import Plan, Upsert, Write
from aqlite.query.plan.explain import explain
from aqlite.query.planner.constants import constant_warnings
from aqlite.query.syntax.binds import bind_names, collection_names
from aqlite.storage.errors import Code, short_repr
from aqlite.storage.pacing import checkpoint
from aqlite.storage.values.json_values import NotJson, Value, copy_in
from aqlite.storage.write.writer import Writer


class AQL:
    """Runs queries on the database, transaction or snapshot whose `aql` it is."""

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
        full_count: bool = False,
        max_runtime: float | None = None,
        memory_limit: int | None = None,
        fail_on_warning: bool = False,
        profile: bool = False,
        optimizer_rules: Iterable[str] | None = None,
    ) -> Cursor:
        """Start a query. One that writes has committed when this returns; one that only reads streams.

        `count` and `full_count` compute all rows at once. `max_runtime` is in seconds and `memory_limit` in bytes; for
        both, 0 means no limit. `optimizer_rules` switches rules off and on, as in `["-all", "+move-filters-up"]`.
        """
        binds = _copy_in_binds(bind_vars)
        batch_size = BATCH if batch_size is None else arguments.whole_number("batch_size", batch_size, 1)
        settings = Settings(
            fail_on_warning=fail_on_warning,
            require_with=self._require_with,
            full_count=full_count,
            profile=profile,
            access=self._session.access,
        )
        if max_runtime is not None:
            settings.max_runtime = arguments.seconds("max_runtime", max_runtime) or math.inf
        if memory_limit is not None:
            settings.memory_limit = arguments.whole_number("memory_limit", memory_limit, 0) or math.inf
        chosen = _rules(optimizer_rules)

        owner = self._session.owner
        with owner:
            reader = await self._session.read()
            try:
                program = await self._programs.program(query, binds, reader.catalog, chosen, settings)
                context = None if program.writes else ExecutionContext(program, reader, binds, settings)
                cursor = None if context is None else Cursor(program, context, batch_size, owner, self, query)
            except BaseException:
                reader.release()
                raise
            if cursor is None:
                reader.release()
                # Before the wait for the write lock.
                program.check_access(settings.access)
                write = partial(self._write, query, binds, chosen, settings, batch_size, count)
                return await self._session.write(write)
            if count or full_count:
                await cursor._compute_all(count)
        return cursor

    async def explain(
        self, query: str, *, bind_vars: Mapping[str, Any] | None = None, optimizer_rules: Iterable[str] | None = None
    ) -> dict[str, Any]:
        """A query's plan, without running it: `nodes`, `rules`, `collections`, `warnings`, and whether it `writes`.

        `written_collections` are those of `collections` that it writes to.
        """
        binds = _copy_in_binds(bind_vars)
        async with reading(self._session) as reader:
            program = await self._programs.program(query, binds, reader.catalog, _rules(optimizer_rules))
        program.check_access(self._session.access)
        return await in_thread(partial(_explained, program.plan, binds))

    async def validate(self, query: str) -> dict[str, Any]:
        """Check a query's syntax alone. Gives its `bind_vars`, and the `collections` that it seems to name."""
        with self._session.owner:
            await checkpoint()
            tree, _ = await self._programs.parsed(query)
        return await in_thread(lambda: {"bind_vars": bind_names(tree), "collections": collection_names(tree)})

    async def vocabulary(self) -> dict[str, Any]:
        """AQL's `keywords`, and its `functions`, each with `name`, `aliases`, `signature` and `description`."""
        return await in_thread(_vocabulary)

    async def _write(
        self,
        query: str,
        binds: dict[str, Value],
        rules: tuple[Rule, ...],
        settings: Settings,
        batch_size: int,
        count: bool,
        writer: Writer,
    ) -> Cursor:
        with writer.before() as reader:
            # The catalog may have changed while the query waited for the lock.
            program = await self._programs.program(query, binds, writer.catalog, rules, settings)
            context = ExecutionContext(program, reader, binds, settings)
            context.writer = writer
            cursor = Cursor(program, context, batch_size, self._session.owner, self, query)
            try:
                await cursor._compute_all(count)
                await context.finish_writes()
            finally:
                context.forget_writes()
        return cursor


def _explained(plan: Plan, binds: dict[str, Value]) -> dict[str, Any]:
    plan = replace(plan, warnings=(*plan.warnings, *constant_warnings(plan, binds)))
    written = {node.collection for node in plan.walk() if isinstance(node, (Write, Upsert))}
    return explain(plan) | {"written_collections": sorted(written)}


def _vocabulary() -> dict[str, Any]:
    functions = [
        {"name": each.name, "aliases": list(each.aliases), "signature": each.signature, "description": each.description}
        for each in all_functions()
    ]
    return {"keywords": keywords(), "functions": functions}


def _rules(switches: Iterable[str] | None) -> tuple[Rule, ...]:
    if switches is None:
        return RULES
    return select([arguments.text("a rule", each) for each in arguments.items("optimizer_rules", switches)])


def _copy_in_binds(bind_vars: Mapping[str, Any] | None) -> dict[str, Value]:
    if bind_vars is None:
        return {}
    if type(bind_vars) is not dict and not isinstance(bind_vars, Mapping):
        raise Code.BINDS_INVALID.error(f"bind_vars must be a mapping, not {type(bind_vars).__name__}")
    binds = {}
    for name, value in bind_vars.items():
        try:
            binds[name] = copy_in(value)
        except NotJson as fault:
            raise Code.BIND_TYPE.error(f"bind parameter {short_repr(name, 300)} is not JSON data: {fault}") from None
    return binds
