"""Recognises a text file's format, so that only what is left is taken for a table."""

from __future__ import annotations

import re
from itertools import islice
from pathlib import PurePath

from aqlite.tools.importing.json_file import looks_like_json
from aqlite.tools.importing.options import Options
from aqlite.tools.importing.report import Report

_FLAGS = re.IGNORECASE | re.VERBOSE
_XML = r"(?: <\?.*?\?> | <!--.*?--> | <!DOCTYPE [^[>]* (?:\[.*?\]\s*)? > | \s+ )*+"
_NOTES = r"(?: [#%].*\n | \s+ )*+"
_TERM = r"(?: <[^<>\s]+> | _:\S+ )"
_BY_CONTENT = {
    "graphml": re.compile(rf"{_XML} <(?:\w+:)?graphml\b", _FLAGS | re.DOTALL),
    "gexf": re.compile(rf"{_XML} <(?:\w+:)?gexf\b", _FLAGS | re.DOTALL),
    "gml": re.compile(r'(?: \#.*\n | \s+ | (?:creator|version|comment) \s+ (?:"[^"]*"|\S+) )*+ graph \s* \[', _FLAGS),
    "mtx": re.compile(r"\s* %%?MatrixMarket", _FLAGS),
    "dimacs": re.compile(
        r"""(?: c(?:[ \t].*)?\n | \s+ )*+
            p [ \t]+ (?: sp|max|min|asn|edges?|col|clq|mat|tw|td|ds|cep|w?cnf | aux [ \t]+ sp [ \t]+ co ) [ \t]+ \d""",
        re.VERBOSE,
    ),
    "edgelist": re.compile(rf"{_NOTES} [^{{\n]+ [ \t,;|] [^{{\n]+ [ \t,;|] \{{ (?:'.*)? \}} [ \t]* (?:\n|$)", _FLAGS),
}
_BY_NAME = {
    ".json": "json",
    ".jsonl": "json",
    ".ndjson": "json",
    ".graphml": "graphml",
    ".gexf": "gexf",
    ".gml": "gml",
    ".sif": "sif",
}
# For each format that is not read: how its content starts, and the ends of its names.
_FOREIGN = {
    "RDF (N-Triples, N-Quads or Turtle)": (
        rf"{_NOTES} (?: {_TERM} \s+ <[^<>\s]+> \s+ [<_\"].* \. [ \t]* (?:\n|$) | @?prefix \s+ \S*: \s* < | @base\s )",
        ".nt .nq .ttl .n3 .trig",
    ),
    "XML or HTML, but neither GraphML nor GEXF": (
        r"\s* (?: <\?xml | <!DOCTYPE | <!-- | <(?:html|osm|svg|graph)\b | <[\w:]+ \s+ xmlns | <\w+> (?:\n\s*)? <\w )",
        ".xml .html .osm .rdf .owl .xgmml",
    ),
    "in Pajek format": (rf"{_NOTES} \*(?:vertices|network|arcs|edges)\b", ".paj"),
    "in Graphviz's DOT format": (
        r'(?: (?:\#|//).*\n | /\*(?s:.*?)\*/ | \s+ )*+ (?:strict\s+)? (?:di)?graph (?:\s+\w+ | \s*"[^"]*")? \s* \{',
        ".dot .gv",
    ),
    "in UCINET's DL format": (r"\s* dl [\s,]+ n[rcm]? \s* =", ""),
    "in GUESS's GDF format": (r"\s* nodedef>", ".gdf"),
    "in LEDA format": (rf"{_NOTES} LEDA\.GRAPH", ""),
    "in Tulip format": (r"\s* \(tlp\s", ".tlp"),
    "in graph6 or sparse6 format": (r">>(?:graph|sparse)6<<", ".g6 .s6"),
    "in Trivial Graph Format": ("", ".tgf"),
    "an adjacency list": (r"\#.*\n \#[ ]GMT[ ].*\n \#", ".adjlist .multiline_adjlist"),
    "in TSPLIB or SteinLib format": (r"33D32945 | NAME \s*: .*\n (?:COMMENT|TYPE) \s*:", ".tsp .stp"),
    "in YAML format": (r"%YAML", ".yaml .yml"),
    "an SQL or Cypher script": (r"\s* CREATE \s+ (?: TABLE \s .* \( | \( )", ".sql .cypher .cql"),
}
_ADVICE = "which cannot be imported: convert it to an edge list or GraphML, or pass --format csv if it is a table"


def find_format(start: str, name: str, options: Options, edges: bool, report: Report) -> str:
    """`start` is the top of the file. Content counts for more than the name."""
    if options.format is not None:
        return options.format
    suffix = PurePath(name).suffix.lower()
    if looks_like_json(start) or _BY_NAME.get(suffix) == "json":
        return "json"
    found = next((each for each, pattern in _BY_CONTENT.items() if pattern.match(_top(start, each))), None)
    if options.columns or options.skip_lines is not None:
        # The caller has described a table. A Matrix Market file's line of sizes is still no row of it.
        above = re.match(r"(?:%.*\n|[ \t]*\n)*", start)
        has_sizes = found == "mtx" and above and (options.skip_lines or 0) <= above[0].count("\n")
        return "mtx" if has_sizes else "csv"
    if found and (edges or found != "edgelist"):
        return found
    for what, (pattern, suffixes) in _FOREIGN.items():
        if suffix in suffixes.split() or (pattern and re.match(pattern, start[:20_000], _FLAGS)):
            raise report.fault(None, f"the file is {what}, {_ADVICE}")
    if edges and _is_metis(start, suffix):
        raise report.fault(None, f"the file is in METIS format, {_ADVICE}")
    if suffix == ".mtx":
        report.warn(1, "the file has no Matrix Market banner, so a line of sizes would be read as an edge")
    return _BY_NAME.get(suffix, "csv")


def _top(start: str, format: str) -> str:
    """The pattern of an edge list is slow on a very long line."""
    if format != "edgelist":
        return start
    first = re.search(r"^[^#%\s].*", start, re.MULTILINE)
    return first[0] if first and 0 < first[0].find("{") < 1000 else ""


def _is_metis(start: str, suffix: str) -> bool:
    """A line with the numbers of vertices and edges, and then each vertex's neighbours."""
    lines = (line.split() for line in start.splitlines() if not line.startswith("%"))
    sizes, *rows = [*islice(lines, 2000)] or [[]]
    if not 2 <= len(sizes) <= 4 or not all(re.fullmatch("[0-9]{1,18}", cell) for cell in sizes):
        return False
    if not all(cell.isdecimal() for row in rows for cell in row):
        return False
    count = int(sizes[0])
    is_whole = len(rows) >= count > 0 and not any(rows[count:])
    if suffix == ".metis" or (suffix == ".graph" and len({len(row) for row in rows if row}) > 1):
        return True
    step = 2 if len(sizes) > 2 and sizes[2].endswith("1") else 1
    pairs = {(str(number), cell) for number, row in enumerate(rows, 1) for cell in row[::step]} if is_whole else set()
    return len(pairs) == 2 * int(sizes[1]) > 0 and all(a != b and (b, a) in pairs for a, b in pairs)
