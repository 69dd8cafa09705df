"""Times several systems on the same pairs, in alternating rounds, so that a machine's drift hits all alike."""

import math
from dataclasses import dataclass, field
from statistics import median
from time import perf_counter

from tests.benchmarks.report import figure
from tests.benchmarks.worker import Timing, Worker

WARMING_PAIRS = 5000
_ROUND_PAIRS = 10


@dataclass
class Lane:
    """One system's part in a race. `timings` are for the first pairs, as many as its budget allowed."""

    worker: Worker
    search: str
    budget_seconds: float
    timings: list[Timing] = field(default_factory=list)

    @property
    def name(self):
        return self.worker.system.name

    def milliseconds(self, pairs=None):
        return 1000 * median(timing.seconds for timing in self.timings[:pairs])

    def is_lower_bound(self, pairs=None):
        """Whether a stopped search enters the median."""
        timings = self.timings[:pairs]
        return len(timings) <= 2 and timings[-1].answer is None

    def cell(self):
        return f"{'> ' * self.is_lower_bound()}{figure(self.milliseconds())} ({len(self.timings)})"


def race(lanes, pairs, warming_pairs, reopen=False, round_size=_ROUND_PAIRS):
    for lane in lanes:
        if warming_pairs and lane.worker.system.warming_share:
            lane.worker.time(lane.search, warming_pairs, lane.worker.system.warming_share * lane.budget_seconds)
    for first in range(0, len(pairs), round_size):
        for lane in lanes:
            if lane.budget_seconds > 0:
                lane.worker.revive()
                start = perf_counter()
                lane.timings += lane.worker.time(
                    lane.search, pairs[first : first + round_size], lane.budget_seconds, reopen
                )
                lane.budget_seconds -= perf_counter() - start
                if lane.timings[-1].answer is None:
                    lane.budget_seconds = 0


def lead(ours, peer):
    """How many times faster than the peer we are, by the medians over the pairs that both took."""
    shared = min(len(ours.timings), len(peer.timings))
    return 0 if ours.is_lower_bound(shared) else peer.milliseconds(shared) / ours.milliseconds(shared)


def disagreements(lanes, pairs):
    """A line for each pair on which the answers differ, or one of them is no path."""
    for place, pair in enumerate(pairs):
        answers = [
            (lane.name, lane.timings[place].answer)
            for lane in lanes
            if place < len(lane.timings) and lane.timings[place].answer is not None
        ]
        if not all(_agree(answers[0][1], answer) for _, answer in answers):
            yield f"for {pair}: {answers}"


def _agree(one, other):
    # OverGraph has 32-bit weights, so it may prefer a path that is heavier in the seventh digit.
    return len(one) == len(other) and all(
        a == b or (isinstance(a, float) and math.isclose(a, b, rel_tol=1e-6)) for a, b in zip(one, other, strict=True)
    )
