"""Checks a table of expressions against their results, on one database."""

import json
from dataclasses import dataclass
from typing import Any

from tests.support.helpers import rows_and_warnings


@dataclass
class Warns:
    code: int
    result: Any = None


async def check_table(db, table):
    """Results are compared as JSON, so that true is not 1 and 1.0 is not 1."""
    for expression, expected in table.items():
        result, codes = (expected.result, {expected.code}) if isinstance(expected, Warns) else (expected, set())
        (actual,), warnings = await rows_and_warnings(db, f"RETURN {expression}")
        assert (json.dumps(actual, sort_keys=True), warnings) == (json.dumps(result, sort_keys=True), codes), expression
