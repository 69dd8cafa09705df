"""Which column is the key, which are the ends of an edge, and which may be a weight."""

from __future__ import annotations

import re
from collections.abc import Collection

from aqlite.tools.importing.options import Options
from aqlite.tools.importing.report import shown

_END_PAIRS = (
    ("_from", "_to"),
    ("from", "to"),
    ("source", "target"),
    ("src", "dst"),
    ("source", "destination"),
    ("origin", "destination"),
    ("from_id", "to_id"),
    ("source_id", "target_id"),
    ("fromnodeid", "tonodeid"),
    ("node1", "node2"),
)
_WEIGHT = re.compile(
    r"(?<![a-z])(weight|cost|distance|dist|length|duration|price|km|miles|hours|minutes|seconds)(?![a-z])",
    re.IGNORECASE,
)


def find_column(wanted: str, names: Collection[str]) -> str | None:
    """The name itself, or else one that differs only in letter case or padding."""
    if wanted in names:
        return wanted
    return next((name for name in names if name.strip().casefold() == wanted.strip().casefold()), None)


def find_ends(names: Collection[str], options: Options) -> tuple[str, str] | None:
    for usual_from, usual_to in _END_PAIRS:
        start = find_column(options.renamed(options.from_column or usual_from), names)
        end = find_column(options.renamed(options.to_column or usual_to), names)
        if start is not None and end is not None and start != end:
            return start, end
    return None


def find_key(names: Collection[str], options: Options) -> str | None:
    return find_column(options.renamed(options.key or "_key"), names)


def no_ends(names: Collection[str]) -> str:
    return f"found no ends of an edge among {shown(list(names))}: name their columns with --from and --to"


def is_weight(name: str) -> bool:
    return _WEIGHT.search(name) is not None
