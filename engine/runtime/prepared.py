"""The part of a compiled query that operators read. All executions of the query share it."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar

from aqlite.engine.runtime.access import UNRESTRICTED, Access
from aqlite.query import plan, syntax
from aqlite.query.expressions import Compiled
from aqlite.query.plan import analysis
from aqlite.storage.format.catalog import Catalog

S = TypeVar("S", bound=plan.Step)
T = TypeVar("T")


class PreparedPlan:
    def __init__(self, planned: plan.Plan, catalog: Catalog) -> None:
        self.plan = planned
        self._catalog = catalog
        self._derived: dict[tuple[int, object], Any] = {}
        # The closure for each expression of a step, by the expression's id.
        self.closures: dict[int, Compiled] = {}
        # For the profile: each step and its subquery depth. A subquery's steps come before the step that uses it.
        self.listing: list[tuple[plan.Step, int]] = []
        # The ids of the steps that have a write before them.
        self.after_writes: set[int] = set()
        self.last_limit = next((step for step in reversed(planned.steps) if isinstance(step, plan.Limit)), None)
        self.writes = analysis.writes(planned)

    def check_access(self, access: Access) -> None:
        """Raise unless the collections that the plan names may be used. The reader checks those that come up later."""
        if access is not UNRESTRICTED and (access.unreadable or (self.writes and access.is_writable)):
            for name, is_written in self._named:
                (access.check_write if is_written else access.check_read)(name)

    @cached_property
    def _named(self) -> list[tuple[str, bool]]:
        named = {(each.name, False) for each in self.plan.find(syntax.CollectionName)}
        for node in self.plan.walk():
            # By the field and not by the class, so that a new kind of step is covered.
            if isinstance(name := getattr(node, "collection", None), str):
                named.add((name, isinstance(node, (plan.Write, plan.Upsert))))
        return sorted(named)

    def derived(self, step: S, derive: Callable[[S, Catalog], T]) -> T:
        """`derive(step, catalog)`, cached across executions."""
        key = id(step), derive
        if key not in self._derived:
            self._derived[key] = derive(step, self._catalog)
        result: T = self._derived[key]
        return result
