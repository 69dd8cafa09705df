"""AQL's keywords, read off the grammar."""

import re
from pathlib import Path


def keywords() -> list[str]:
    grammar = Path(__file__).with_name("grammar.lark").read_text(encoding="utf-8")
    # The grammar only declares AT LEAST: lalr.py makes it of two names.
    return sorted({*re.findall(r'"([A-Z_]+)"i', grammar), "AT LEAST"})
