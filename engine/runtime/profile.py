"""What each operator of a query did: its calls, its rows and its own time."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from aqlite.query.plan import Calculation, Step
from aqlite.query.plan.explain import describe, node_type


@dataclass
class Figures:
    calls: int = 0
    rows: int = 0
    seconds: float = 0.0


class Profile:
    """Figures by step, not by operator: each execution of a subquery has new operators."""

    def __init__(self, steps: list[tuple[Step, int]]) -> None:
        """Each step comes with its depth of subqueries."""
        self._steps = steps
        self.figures: defaultdict[int, Figures] = defaultdict(Figures)
        # The time spent in the current operator's inputs, which is subtracted from its own.
        self.inner_seconds = 0.0

    def report(self) -> list[dict[str, Any]]:
        lines = []
        for step, depth in self._steps:
            parts = step.steps if isinstance(step, Calculation) else (step,)
            heading = {"type": node_type(parts[-1]), "text": " ".join(map(describe, parts)), "depth": depth}
            lines.append(heading | vars(self.figures[id(step)]))
        return lines
