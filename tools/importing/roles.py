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
    ("~from", "~to"),
    ("from_stop_id", "to_stop_id"),
    ("u", "v"),
)
# The ends in the headers of neo4j-admin and LDBC. The group is the kind of vertex.
_NEO4J_ENDS = [re.compile(rf"[^:]*:{mark}(?:\((.*)\))?", re.IGNORECASE) for mark in ("START_ID", "END_ID")]
_LDBC_END = re.compile(r"([A-Z][A-Za-z]*?)(?:[12]?\.id(?:_2|\.1)?|[12]Id)")
_is_id = re.compile(r"~?id|osmid|(node|vertex|stop)[ _]?id|.*:id(\(.*\))?", re.IGNORECASE).fullmatch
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
    if options.from_column and options.from_column == options.to_column:
        # A header may have one name twice, and the second has then become NAME_2.
        start, end = find_column(options.from_column, names), find_column(f"{options.from_column}_2", names)
        return (start, end) if start and end else None
    marked = _marked_ends(names)
    if marked and options.from_column in (None, marked[0][0]) and options.to_column in (None, marked[1][0]):
        return marked[0][0], marked[1][0]
    return None


def _marked_ends(names: Collection[str]) -> list[re.Match[str]]:
    for found in (
        [match for pattern in _NEO4J_ENDS for match in map(pattern.fullmatch, names) if match],
        [match for match in map(_LDBC_END.fullmatch, names) if match],
    ):
        if len(found) == 2:
            return found
    return []


def differing_kinds(ends: tuple[str, str]) -> str | None:
    """What to say if the names of the ends show that they are numbered apart, as `Person.id` and `Post.id` are."""
    marked = _marked_ends(ends)
    if marked and marked[0][1] != marked[1][1]:
        return two_sides(f"{shown(ends[0])} and {shown(ends[1])} are different kinds of vertex")
    return None


def two_sides(cause: str) -> str:
    flags = "--from-collection-prefix A --to-collection-prefix B --vertices A"
    return f"{cause}, and one collection would merge the two sides: pass {flags}"


def find_id(names: Collection[str]) -> str | None:
    """A column that edges are likely to refer to."""
    return next(filter(_is_id, names), None)


def find_key(names: Collection[str], options: Options) -> str | None:
    return find_column(options.renamed(options.key or "_key"), names)


def no_ends(names: Collection[str]) -> str:
    return f"found no ends of an edge among {shown(list(names))}: name their columns with --from and --to"


def is_weight(name: str) -> bool:
    return _WEIGHT.search(name) is not None
