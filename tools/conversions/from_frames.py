"""The rows of a pandas or Polars DataFrame, or of an Arrow table, as documents."""

from __future__ import annotations

import sys
from collections import Counter
from collections.abc import AsyncGenerator, Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from aqlite.storage.errors import Code
from aqlite.storage.threads import run_in_thread
from aqlite.tools.common.extras import import_extra

_SLICE_CELLS, _LEAST_SLICE_ROWS = 20_000, 200
# Deeper than any document may be. What lies below is refused when it is stored.
_MAX_LEVELS = 130
_PLAIN = frozenset({str, int, bool, type(None)})


async def documents(frame: Any, library: str) -> AsyncGenerator[dict[str, Any], None]:
    """Each slice is converted in a worker thread. Missing values are left out."""
    slices = _slices(frame, library)
    while (part := await run_in_thread(next, slices, None)) is not None:
        for document in part:
            yield document


def _slices(frame: Any, library: str) -> Iterator[list[dict[str, Any]]]:
    extra = "arrow" if library == "pyarrow" else library
    narwhals = import_extra("narwhals", extra, f"reading a {type(frame).__name__}")
    for native in _tables(frame, library):
        table = narwhals.from_native(native, eager_only=True)
        step = max(_LEAST_SLICE_ROWS, _SLICE_CELLS // (len(table.columns) or 1))
        for start in range(0, len(table), step):
            part = table[start : start + step]
            rows: list[dict[str, Any]] = [{} for _ in range(len(part))]
            for column in part.iter_columns():
                name = column.name
                for row, value in zip(rows, _values(column, library), strict=True):
                    if value is not None:
                        row[name] = value
            yield rows


def _tables(frame: Any, library: str) -> Iterator[Any]:
    if library == "pandas":
        yield _with_plain_columns(frame)
    elif library == "polars":
        if hasattr(type(frame), "collect"):
            raise Code.BAD_PARAMETER.error("a LazyFrame has no rows yet: call its collect()")
        yield frame
    else:
        pyarrow = sys.modules["pyarrow"]
        _check_names(frame.schema.names)
        for part in frame if isinstance(frame, pyarrow.RecordBatchReader) else [frame]:
            yield part if isinstance(part, pyarrow.Table) else pyarrow.Table.from_batches([part])


def _with_plain_columns(frame: Any) -> Any:
    """Columns get text for names, and the index joins them unless it only numbers the rows."""
    names = [_name(label) for label in frame.columns]
    _check_names(names)
    # A level's name may be a number, which would hide the level at that place.
    labels, index = frame.index.names, frame.index.set_names([None] * frame.index.nlevels)
    frame = frame.copy(deep=False)
    frame.columns, frame.index = names, range(len(frame))
    for level, label in reversed(list(enumerate(labels))):
        values = index.get_level_values(level)
        name = _name(label) if label is not None else "index" if index.nlevels == 1 else f"level_{level}"
        if name not in frame.columns and (label is not None or values.dtype.kind not in "iu"):
            frame.insert(0, name, values)
    return frame


def _name(label: object) -> str:
    return "_".join(filter(None, map(_name, label))) if isinstance(label, tuple) else str(label)


def _check_names(names: list[str]) -> None:
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise Code.BAD_PARAMETER.error(f"several columns have the name {repeated[0]!r:.200}: rename or drop them")


def _values(column: Any, library: str) -> list[Any]:
    try:
        values = _as_list(column, library)
    except (ValueError, OverflowError, KeyError) as fault:
        raise Code.DOCUMENT_TYPE_INVALID.error(
            f"the column {column.name!r:.200} cannot be read ({fault}): cast it to another type"
        ) from fault
    if not _PLAIN.issuperset(map(type, values)):
        values = [without_missing(value) for value in values]
    return [_key(value) for value in values] if column.name == "_key" else values


def _as_list(column: Any, library: str) -> list[Any]:
    native = column.to_native()
    if library == "pyarrow":
        # By default a map is a list of pairs.
        return list(native.to_pylist(maps_as_pydicts="strict"))
    if library == "pandas" and native.dtype == "category":
        # Beside a missing value, pandas would turn the integers in categories into floats.
        present = iter(native.dropna().to_list())
        return [None if is_missing else next(present) for is_missing in native.isna()]
    return list(column.to_list())


def _key(value: Any) -> Any:
    """A column of integers turns into floats once a value is missing. From 2**53 on, those have lost digits."""
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 2**53 else value
    return str(value) if type(value) is int or isinstance(value, Decimal) else value


def without_missing(value: Any, levels: int = _MAX_LEVELS) -> Any:
    """None for a missing value. In an object those are left out, while in a list they keep their place."""
    if type(value) in _PLAIN or not levels:
        return value
    if isinstance(value, float | date):
        return value if value == value else None
    if isinstance(value, dict):
        items = ((name, without_missing(item, levels - 1)) for name, item in value.items())
        return {str(name) if type(name) is int else name: item for name, item in items if item is not None}
    if isinstance(value, list | tuple):
        return [without_missing(item, levels - 1) for item in value]
    if isinstance(value, Decimal):
        return None if value.is_nan() else value
    if (numpy := sys.modules.get("numpy")) and isinstance(value, numpy.ndarray | numpy.generic):
        if value.dtype.kind in "mMV":
            return None if not value.ndim and value != value else value
        return without_missing(value.tolist(), levels - 1)
    if (pandas := sys.modules.get("pandas")) and isinstance(value, pandas.Interval | pandas.Period | type(pandas.NA)):
        return None if value is pandas.NA else str(value)
    return value
