"""Parses XML without entities, so that nothing in a file can expand or be fetched."""

from __future__ import annotations

from pathlib import Path
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from anyio.from_thread import check_cancelled

from aqlite.tools.importing.report import Report, shown
from aqlite.tools.importing.source import CHUNK


def parse_xml(path: Path, encoding: str, report: Report) -> Element:
    """The tags of the root's own namespace come without it."""
    builder = TreeBuilder()
    parser = expat.ParserCreate(namespace_separator="}")
    own: list[str] = []
    blank_lines = 0

    def tag(name: str) -> str:
        namespace, _, local = name.rpartition("}")
        if not own:
            own.append(namespace)
        return local if namespace in (own[0], "") else "{" + name

    def start(name: str, attributes: dict[str, str]) -> None:
        builder.start(tag(name), {key: value for key, value in attributes.items() if "}" not in key})

    def refuse(name: str, *_: object) -> None:
        message = f"the XML uses the entity {shown(name)}, and entities are not allowed: write its text in its place"
        raise report.fault(blank_lines + parser.CurrentLineNumber, message)

    parser.buffer_text = True
    parser.StartElementHandler = start
    parser.EndElementHandler = lambda name: builder.end(tag(name))
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse
    try:
        with path.open(encoding=encoding) as file:
            top = file.read(CHUNK)
            chunk = top.lstrip("\ufeff \t\n")
            blank_lines = top.count("\n") - chunk.count("\n")
            while chunk:
                check_cancelled()
                parser.Parse(chunk.rstrip("\x1a"), False)
                chunk = file.read(CHUNK)
        parser.Parse("", True)
    except expat.ExpatError as error:
        raise report.fault(blank_lines + error.lineno, f"invalid XML: {expat.ErrorString(error.code)}") from None
    return builder.close()
