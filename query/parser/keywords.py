"""AQL's keywords, read off the grammar."""

import re
from importlib import resources


def keywords() -> list[str]:
    grammar = resources.files(__package__).joinpath("grammar.lark").read_text(encoding="utf-8")
    # The grammar only declares AT LEAST: tokens.py makes it of two names.
    return sorted({*re.findall(r'"([A-Z_]+)"i', grammar), "AT LEAST"})
