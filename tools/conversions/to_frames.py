"""A cursor's rows as a pandas or Polars DataFrame, or as an Arrow table."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from aqlite.storage.threads import run_in_thread
from aqlite.tools.common.extras import import_extra
from aqlite.tools.conversions.columns import Column, Columns

if TYPE_CHECKING:
    from aqlite.core import Cursor

Records = list[dict[str, Any]]

_ARROW_TYPES = {"float": "float64", "json": "string", "boolean": "bool"}
_POLARS_TYPES = {"null": "Null", "boolean": "Boolean", "int64": "Int64", "uint64": "UInt64", "float": "Float64"}
# With a missing value, NumPy's types would turn these into floats or objects.
_PANDAS_NULLABLE = {"boolean": "boolean", "int64": "Int64", "uint64": "UInt64"}
_PANDAS_TYPES = {"boolean": "bool", "int64": "int64", "uint64": "uint64", "float": "float64", "string": None}


async def to_pandas(cursor: Cursor) -> Any:
    return await _convert(cursor, "pandas", "pandas", _pandas_frame)


async def to_polars(cursor: Cursor) -> Any:
    return await _convert(cursor, "polars", "polars", _polars_frame)


async def to_arrow(cursor: Cursor) -> Any:
    return await _convert(cursor, "pyarrow", "arrow", arrow_table)


async def _convert(cursor: Cursor, module: str, extra: str, build: Callable[[Any, Columns, Records], Any]) -> Any:
    # The library comes first, so that no row is lost if it is missing.
    library = await run_in_thread(import_extra, module, extra, f"to_{extra}()")
    rows = await cursor.to_list()
    columns = Columns()
    records = await run_in_thread(columns.add, rows)
    columns.complete(bool(rows))
    return await run_in_thread(build, library, columns, records)


def arrow_table(pyarrow: Any, columns: Columns, records: Records) -> Any:
    arrays = {
        name: pyarrow.array(column.fitted([each.get(name) for each in records]), _arrow_type(pyarrow, column))
        for name, column in columns.items()
    }
    return pyarrow.table(arrays)


def _arrow_type(pyarrow: Any, column: Column) -> Any:
    if column.kind == "list":
        return pyarrow.list_(_arrow_type(pyarrow, column.parts[""]))
    if column.kind == "struct":
        return pyarrow.struct([(name, _arrow_type(pyarrow, part)) for name, part in column.parts.items()])
    return pyarrow.type_for_alias(_ARROW_TYPES.get(column.kind, column.kind))


def _polars_frame(polars: Any, columns: Columns, records: Records) -> Any:
    series = {
        name: polars.Series(name, column.fitted([each.get(name) for each in records]), _polars_type(polars, column))
        for name, column in columns.items()
    }
    return polars.DataFrame(series)


def _polars_type(polars: Any, column: Column) -> Any:
    if column.kind == "list":
        return polars.List(_polars_type(polars, column.parts[""]))
    if column.kind == "struct":
        return polars.Struct({name: _polars_type(polars, part) for name, part in column.parts.items()})
    return getattr(polars, _POLARS_TYPES.get(column.kind, "String"))


def _pandas_frame(pandas: Any, columns: Columns, records: Records) -> Any:
    """pandas can hold any object, so nested and mixed values stay as they are."""
    series = {}
    for name, column in columns.items():
        values = [each.get(name) for each in records]
        is_nullable = column.kind in _PANDAS_NULLABLE and None in values
        dtype = _PANDAS_NULLABLE[column.kind] if is_nullable else _PANDAS_TYPES.get(column.kind, "object")
        series[name] = pandas.Series(values, dtype=dtype)
    return pandas.DataFrame(series)
