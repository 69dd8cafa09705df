"""Reads a Parquet file, some rows at a time."""

from __future__ import annotations

from collections.abc import Generator, Iterator
from pathlib import Path
from typing import Any

from aqlite.tools.common.extras import import_extra
from aqlite.tools.importing.report import BATCH_ROWS, Batch, Report, shown
from aqlite.tools.importing.values import json_object


def parquet_batches(path: Path, report: Report) -> Generator[Batch, None, None]:
    arrow = import_extra("pyarrow", "parquet", "importing Parquet")
    parquet = import_extra("pyarrow.parquet", "parquet", "importing Parquet")
    count = 0
    with path.open("rb") as stream:
        try:
            file = parquet.ParquetFile(stream)
            names = file.schema_arrow.names
            if len(set(names)) < len(names):
                raise report.fault(None, f"two columns have the same name: {shown(names)}")
            for rows in file.iter_batches(BATCH_ROWS, use_threads=False):
                cells = zip(*_columns(rows, arrow), strict=True)
                records = [json_object(dict(zip(names, row, strict=True)), report) for row in cells]
                yield Batch(list(range(count + 1, count + len(records) + 1)), records)
                count += len(records)
        except (arrow.ArrowException, OSError, OverflowError, KeyError) as error:
            raise report.fault(None, f"the Parquet data is damaged or cut off ({error})") from None


def _columns(rows: Any, arrow: Any) -> Iterator[list[Any]]:
    for column in rows.columns:
        # Python's times end at microseconds.
        if arrow.types.is_timestamp(column.type):
            column = column.cast(arrow.timestamp("us", column.type.tz), safe=False)
        elif arrow.types.is_duration(column.type):
            column = column.cast(arrow.duration("us"), safe=False)
        values = column.to_pylist()
        yield [each and dict(each) for each in values] if arrow.types.is_map(column.type) else values
