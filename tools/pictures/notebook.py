"""What `Cursor.picture` returns."""

import html
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from aqlite import core
from aqlite.storage.errors import Code
from aqlite.storage.threads import run_in_thread
from aqlite.tools.pictures.dot import as_dot
from aqlite.tools.pictures.page import as_page
from aqlite.tools.pictures.picture import Picture
from aqlite.tools.pictures.reading import NOTHING_TO_DRAW, read_picture


class InlinePicture:
    def __init__(self, picture: Picture, page: str) -> None:
        self._picture = picture
        self._page = page

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the page to an `.html` file, or the graph to a `.dot` or `.gv` file."""
        suffix = Path(path).suffix.lower()
        if suffix not in (".html", ".htm", ".dot", ".gv"):
            raise Code.BAD_PARAMETER.error(f"a picture is saved as .html, .dot or .gv, and not as {os.fspath(path)!r}")
        Path(path).write_bytes((self._page if suffix.startswith(".htm") else as_dot(self._picture)).encode())

    def _repr_html_(self) -> str:
        # The frame keeps each picture's ids and styles to itself, and its script away from the notebook.
        return (
            f'<iframe title="{self._picture.summary}" sandbox="allow-scripts" '
            f'style="width: 100%; height: 540px; border: 1px solid #8884" srcdoc="{html.escape(self._page)}"></iframe>'
        )

    def __repr__(self) -> str:
        return " ".join([f"<Picture of {self._picture.summary}>", *self._picture.left_out])


async def picture(
    aql: core.AQL, cursor: core.Cursor, plan: Mapping[str, Any], query: str, label: str | None
) -> InlinePicture:
    async with cursor:
        drawn = await read_picture(aql, cursor, plan, label)
    if not drawn.vertices:
        raise Code.BAD_PARAMETER.error(NOTHING_TO_DRAW)
    return InlinePicture(drawn, await run_in_thread(as_page, drawn, query))
