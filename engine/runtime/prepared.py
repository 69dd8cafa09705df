"""The part of a compiled query that operators read. All executions of the query share it."""

from collections.abc import Callable
from typing import Any, TypeVar

from aqlite.query import plan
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

    def derived(self, step: S, derive: Callable[[S, Catalog], T]) -> T:
        """`derive(step, catalog)`, cached across executions."""
        key = id(step), derive
        if key not in self._derived:
            self._derived[key] = derive(step, self._catalog)
        result: T = self._derived[key]
        return result
