"""Removing all edges of a vertex, a page at a time, so that there may be millions."""

from aqlite.storage.documents import write_round
from aqlite.storage.edge_pages import page_header, page_rows
from aqlite.storage.editor import Editor
from aqlite.storage.keys import after
from aqlite.storage.reader import Reader
from aqlite.storage.write_options import WriteOptions
from aqlite.storage.writer import Writer


async def remove_edges(writer: Writer, before: Reader, name: str, vertex_id: str) -> None:
    """`before` reads the collection as it was before the vertex itself, which may be one of its edges, was removed."""
    (vertex,) = await before.vertex_numbers([vertex_id])
    if vertex is None:
        return
    collection = before.catalog.collection(name)
    editor = await Editor.open(writer, name)
    for outgoing in (True, False):
        (head,) = collection.keys.head_pages(outgoing, [vertex])
        start = head
        while found := await before.source.scan(start, after(head), 1):
            ((key, page),) = found
            start = key + b"\0"
            numbers = list(page_rows(page, page_header(page)[0]))
            while numbers:
                edges = await before.edges([(collection, number) for number in numbers[: editor.round]])
                del numbers[: len(edges)]
                # A loop has gone with the outgoing edges.
                left = [each for each in edges if each["_id"] != vertex_id and (outgoing or each["_from"] != vertex_id)]
                keys = [each["_key"] for each in left]
                while keys:
                    del keys[: len(await write_round(editor, "remove", keys, WriteOptions()))]
            await writer.rest()
    await editor.flush()
