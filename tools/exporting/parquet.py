"""Rows as Parquet. The schema comes first and the last row may change it, so all rows wait in a spool."""

from __future__ import annotations

import io
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from aqlite.storage.threads import run_in_thread
from aqlite.tools.common.extras import import_extra
from aqlite.tools.conversions.columns import Columns
from aqlite.tools.conversions.to_frames import arrow_table
from aqlite.tools.exporting.streaming import Spool, closing_in_thread, feed, write_all

if TYPE_CHECKING:
    from aqlite.core import Cursor

_GROUP_BYTES = 16 << 20


async def write_parquet(
    cursor: Cursor,
    write: Callable[[bytes], None],
    fields: Sequence[str] | None,
    progress: Callable[[int], object] | None,
) -> int:
    """Write all rows, and count them. `write` is called in worker threads."""
    parquet = await run_in_thread(import_extra, "pyarrow.parquet", "parquet", "writing Parquet")
    columns = Columns(fields)
    async with closing_in_thread(Spool[dict[str, Any]]()) as spool:
        count = await feed(cursor, lambda rows: spool.add(columns.add(rows)), progress)
        columns.complete(count > 0)
        await write_all(_pieces(parquet, columns, spool), write)
    return count


def _pieces(parquet: Any, columns: Columns, spool: Spool[dict[str, Any]]) -> Iterator[bytes]:
    """One piece for each batch, mostly empty, so that a cancellation is noticed soon.

    pyarrow writes a footer even after a failure. It stays in the buffer, so no reader takes a part for the whole.
    """
    import pyarrow

    buffer = _Buffer()
    with parquet.ParquetWriter(buffer, arrow_table(pyarrow, columns, []).schema) as writer:
        group, size = [], 0
        for records in spool:
            group.append(arrow_table(pyarrow, columns, records))
            size += group[-1].nbytes
            if size >= _GROUP_BYTES:
                writer.write_table(pyarrow.concat_tables(group))
                group, size = [], 0
            yield buffer.take()
        if group:
            writer.write_table(pyarrow.concat_tables(group))
    yield buffer.take()


class _Buffer(io.RawIOBase):
    def __init__(self) -> None:
        self._parts: list[bytes] = []

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        self._parts.append(bytes(data))
        return len(data)

    def take(self) -> bytes:
        parts, self._parts = self._parts, []
        return b"".join(parts)
