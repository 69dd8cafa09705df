"""Writes functions.md from the registry of functions: `.venv/bin/python docs/list_functions.py`"""

import re
from itertools import groupby
from operator import attrgetter
from pathlib import Path

from aqlite.query.functions.registry import Function, all_functions

PAGE = Path(__file__).with_name("functions.md")
INTRODUCTION = """\
<!-- Written by docs/list_functions.py from the functions' docstrings. -->

# AQL functions

Names ignore case. `[x]` is optional and `x...` stands for any number of arguments. Where a function cannot cast an
argument, it gives a warning and, as a rule, `null`. [Differences](differences.md) lists the families that are left out.
"""


def page() -> str:
    lines = [INTRODUCTION]
    by_family = attrgetter("family")
    for family, functions in groupby(sorted(all_functions(), key=by_family), by_family):
        lines += [f"## {family.capitalize()}\n", "| Function | Description |", "|---|---|", *map(_row, functions), ""]
    return "\n".join(lines)


def _row(function: Function) -> str:
    description = re.sub(r"\s+", " ", function.description).replace("|", r"\|")
    aliases = f" Also called {', '.join(f'`{alias}`' for alias in function.aliases)}." if function.aliases else ""
    return f"| `{function.signature}` | {description}{aliases} |"


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
