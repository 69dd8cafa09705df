"""Optimizer rules on against off, on generated queries of the shapes that each rule is for.

Each module in `shapes/` has

    RULES                       the names of the rules that its queries must make fire
    async def fill(db, chance)  creates small collections with awkward data
    def cases(chance)           yields some `Case`s, in several spellings

`AQLITE_SEEDS=50` makes the test longer.
"""

import os
import random
from importlib import import_module
from pathlib import Path

import pytest

import aqlite
from aqlite.query.optimizer import RULES

SHAPES = {
    path.stem: import_module(f"tests.query.shapes.{path.stem}")
    for path in sorted(Path(__file__).with_name("shapes").glob("[a-z]*.py"))
}


@pytest.fixture
def anyio_backend():
    return "asyncio"


@pytest.mark.slow
@pytest.mark.parametrize("name", SHAPES)
async def test_rules_fire_and_change_no_rows(name):
    shapes, fired = SHAPES[name], set()
    for seed in range(int(os.environ.get("AQLITE_SEEDS", 3))):
        chance = random.Random(seed)
        async with aqlite.connect(sync=False) as db:
            await shapes.fill(db, chance)
            for case in shapes.cases(chance):
                fired.update((await db.aql.explain(case.query, bind_vars=case.binds))["rules"])
                expected = await case.outcome(db, ["-all"])
                # The second run finds the cache warm.
                for _ in range(2):
                    assert await case.outcome(db, []) == expected, f"seed {seed}: {case}"
    assert set(shapes.RULES) <= fired


def test_every_rule_has_shapes():
    covered = {rule for shapes in SHAPES.values() for rule in shapes.RULES}
    assert {rule.__name__.replace("_", "-") for rule in RULES} == covered
