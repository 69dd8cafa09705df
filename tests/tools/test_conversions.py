"""DataFrames, Arrow tables, NetworkX graphs and Parquet, in and out."""

import io
import json
import subprocess
import sys
from datetime import date, datetime
from decimal import Decimal

import anyio
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

import aqlite
from aqlite.tools.cli import main
from tests.support.helpers import raises

EACH = "FOR row IN @rows RETURN row"


async def stored(db, frame, *omitted):
    """Inserts into a new collection, and gives the documents in the frame's order."""
    things = await db.create_collection(f"c{len(await db.collections())}")
    results = await things.insert_many(frame, return_new=True)
    return [{k: v for k, v in each["new"].items() if k not in ("_id", "_rev", *omitted)} for each in results]


async def cursor_of(db, rows):
    return await db.aql.execute(EACH, bind_vars={"rows": rows})


async def test_every_library_gives_the_same_documents(db):
    table = pa.table(
        {
            "_key": [1, 2],
            "n": [3, None],
            "x": [0.5, float("nan")],
            "kind": pa.array(["a", None]).dictionary_encode(),
            "on": [date(2024, 1, 2), None],
            "at": [datetime(2024, 1, 2, 3), None],
            "price": [Decimal("1.25"), None],
            "ok": [True, None],
            "list": [[1.5, None, float("nan")], None],
            "parts": [[{"a": 1, "b": None}], []],
        }
    )
    first = {"_key": "1", "n": 3, "x": 0.5, "kind": "a", "on": "2024-01-02", "at": "2024-01-02T03:00:00"}
    first |= {"price": 1.25, "ok": True, "list": [1.5, None, None], "parts": [{"a": 1}]}
    pandas = [table.to_pandas(), table.to_pandas().convert_dtypes(), table.to_pandas(types_mapper=pd.ArrowDtype)]
    for frame in [table, table.to_batches()[0], table.to_reader(1), pl.from_arrow(table), *pandas]:
        assert repr(await stored(db, frame)) == repr([first, {"_key": "2", "parts": []}])
    assert await stored(db, table.slice(0, 0)) == await stored(db, pd.DataFrame()) == []
    maps = pa.table({"m": pa.array([[(1, "a")]], pa.map_(pa.int8(), pa.string()))})
    assert await stored(db, maps, "_key") == [{"m": {"1": "a"}}]


async def test_pandas_indexes_and_labels(db):
    frame = pd.DataFrame({"_key": [7, 8], 0: ["a", pd.NA], "span": pd.cut([1, 9], [0, 5])})
    before = frame.copy()
    expected = [{"_key": "7", "0": "a", "span": "(0, 5]"}, {"_key": "8"}]
    for each in (frame, frame.set_index("_key"), frame.set_index("_key", drop=False), frame.set_index(["_key", 0])):
        assert await stored(db, each) == expected
    assert await stored(db, frame[::-1]) == expected[::-1]
    pd.testing.assert_frame_equal(frame, before)
    assert await stored(db, pd.DataFrame({"n": [1]}, index=["x"]), "_key") == [{"index": "x", "n": 1}]
    totals = pd.DataFrame({"g": ["a", "a"], "n": [1, 2]}).groupby("g").agg({"n": ["sum"]})
    assert await stored(db, totals, "_key") == [{"g": "a", "n_sum": 3}]
    assert (await stored(db, pd.DataFrame({"_key": [5, None]})))[0] == {"_key": "5"}


async def test_bad_frames_store_nothing(db):
    things = await db.create_collection("things")
    for frame, code, message in [
        (pd.DataFrame({1: [1], "1": [2]}), 10, "several columns"),
        (pa.table([[1], [2]], ["a", "a"]), 10, "several columns"),
        (pl.LazyFrame({"a": [1]}), 10, "collect"),
        (pd.DataFrame({"_key": [2**60 + 1, None]}), 1221, "key"),
        (pa.table({"t": pa.array([2**60], pa.timestamp("ms"))}), 1227, "column 't'"),
    ]:
        with raises(code, message):
            await things.insert_many(frame)
    with pytest.raises(aqlite.InputError, match=r"inf.*at \['x'\]") as refusal:
        await things.insert_many(pd.DataFrame({"x": [1, np.inf]}))
    assert (refusal.value.position, await things.count()) == (1, 0)


async def test_long_frame_shares_the_loop_and_serves_the_other_calls(db):
    things = await db.create_collection("things")
    frame = pl.DataFrame({"_key": range(450), **{f"c{n}": range(450) for n in range(100)}})
    await things.insert_many(frame, silent=True)
    await things.update_many(pd.DataFrame({"_key": [0, 449], "c0": [-1, None]}))
    await things.replace_many(pa.table({"_key": ["1"], "c0": [-2]}))
    await things.delete_many(frame[2:400])
    assert [each["c0"] for each in await things.get_many(frame)] == [-1, -2, *range(400, 450)]

    def batches():
        yield pa.record_batch({"n": [1]})
        anyio.from_thread.run_sync(scope.cancel)
        yield pa.record_batch({"n": [2]})

    with anyio.CancelScope() as scope:
        await things.insert_many(pa.RecordBatchReader.from_batches(pa.schema({"n": pa.int64()}), batches()))
    assert (scope.cancelled_caught, await things.count()) == (True, 52)


async def test_types_of_columns(db):
    rows = [
        {"n": 2**60 + 1, "x": 1, "ok": True, "mixed": 1, "tags": [1], "at": {"a": 1}},
        None,
        {"x": 1.5, "mixed": "1", "tags": [], "at": {"b": "c"}, "big": 2**63},
    ]
    expected = {
        "n": [2**60 + 1, None, None],
        "x": [1.0, None, 1.5],
        "ok": [True, None, None],
        "mixed": ["1", None, '"1"'],
        "tags": [[1], None, []],
        "at": [{"a": 1, "b": None}, None, {"a": None, "b": "c"}],
        "big": [None, None, 2**63],
    }
    assert (await (await cursor_of(db, rows)).to_arrow()).to_pydict() == expected
    assert (await (await cursor_of(db, rows)).to_polars()).to_dict(as_series=False) == expected
    frame = await (await cursor_of(db, rows)).to_pandas()
    assert list(map(str, frame.dtypes)) == ["Int64", "float64", "boolean", "object", "object", "object", "UInt64"]
    assert await stored(db, frame, "_key") == [row or {} for row in rows]
    for call in ("to_pandas", "to_polars", "to_arrow"):
        for rows, shape in [([], (0, 0)), ([{}, None], (2, 1)), ([1, 2, 3], (3, 1))]:
            assert (await getattr(await cursor_of(db, rows), call)()).shape == shape


NAMES = st.sampled_from(["a", "b", "", "*"])
SCALARS = st.none() | st.booleans() | st.integers(-(2**63), 2**64 - 1) | st.sampled_from([0.5, 1, "", "1", "é"])
VALUES = st.recursive(SCALARS, lambda each: st.lists(each, max_size=3) | st.dictionaries(NAMES, each), max_leaves=6)


def is_same(found, given):
    """But for null attributes, and JSON text in place of a value."""
    if isinstance(found, str) and found != given:
        return json.loads(found) == given
    if isinstance(given, dict):
        return all(is_same(found.get(name), given.get(name)) for name in {*found, *given})
    if isinstance(given, list):
        return len(found) == len(given) and all(map(is_same, found, given))
    return found == given and isinstance(found, bool) == isinstance(given, bool)


@pytest.mark.slow
@settings(max_examples=max(60, settings().max_examples))
@given(st.lists(st.dictionaries(NAMES, VALUES), max_size=4))
async def test_no_value_is_lost(rows):
    async with aqlite.connect(sync=False) as db:
        table = await (await cursor_of(db, rows)).to_arrow()
        assert is_same(table.to_pylist(), rows)
        assert (await (await cursor_of(db, rows)).to_polars()).to_dicts() == table.to_pylist()
        file = io.BytesIO()
        await aqlite.export(db, file, query=EACH, bind_vars={"rows": rows}, format="parquet")
        assert pq.read_table(file).to_pylist() == table.to_pylist()


async def test_graph_of_paths_edges_and_vertices(trains):
    await trains.collection("connections").insert({"_from": "places/York", "_to": "places/London", "key": 1, "self": 2})
    edges = await (await trains.aql.execute("FOR e IN connections RETURN e")).to_list()
    for query in [
        "FOR e IN connections RETURN e",
        "FOR s IN places FOR v, e, p IN 1..2 OUTBOUND s connections RETURN p",
        "FOR s IN places FOR v, e IN 0..1 ANY s connections RETURN {found: [v, e], n: 1}",
    ]:
        graph = await (await trains.aql.execute(query)).to_networkx()
        assert sorted(graph.edges) == sorted((each["_from"], each["_to"], each["_id"]) for each in edges)
    assert graph.nodes["places/York"] == {"_key": "York", "label": "York"}
    assert {each.get("self") for each in graph["places/York"]["places/London"].values()} == {None, 2}
    assert len(await (await cursor_of(trains, [None, []])).to_networkx()) == 0
    with raises(10, "no vertex or edge"):
        await (await trains.aql.execute("FOR p IN places RETURN p.label")).to_networkx()


async def test_missing_library_is_named_and_loses_no_row(db, monkeypatch, tmp_path):
    things, frame = await db.create_collection("things"), pl.DataFrame({"a": [1]})
    cursor = await cursor_of(db, [1])
    with monkeypatch.context() as patch:
        for module in ("pandas", "polars", "pyarrow", "pyarrow.parquet", "networkx", "narwhals"):
            patch.setitem(sys.modules, module, None)
        for extra in ("pandas", "polars", "arrow", "networkx"):
            with raises(9, rf"aqlite\[{extra}\]"):
                await getattr(cursor, f"to_{extra}")()
        with raises(9, r"narwhals.*aqlite\[polars\]"):
            await things.insert_many(frame)
        with raises(9, r"aqlite\[parquet\]"):
            await aqlite.export(db, tmp_path / "things.parquet", collection="things")
    assert await cursor.to_list() == [1]


def test_import_of_aqlite_loads_none_of_the_libraries():
    libraries = {"narwhals", "networkx", "numpy", "pandas", "polars", "pyarrow", "pydantic"}
    code = f"import sys, aqlite; sys.exit(sorted({libraries} & set(sys.modules)) or None)"
    subprocess.run([sys.executable, "-c", code], check=True)


async def test_parquet_takes_its_schema_from_all_rows(db, tmp_path, monkeypatch):
    monkeypatch.setattr("aqlite.tools.exporting.parquet._GROUP_BYTES", 10_000)
    query = "FOR n IN 1..2500 RETURN n < 2500 ? {n, m: n} : {n: 0.5, m: 'a', late: [true]}"
    path = tmp_path / "rows.parquet"
    assert (await aqlite.export(db, path, query=query))["count"] == 2500
    frame = pl.read_parquet(path)
    assert frame["n"].to_list() == [*range(1, 2500), 0.5]
    assert (frame.row(0), frame.row(-1)) == ((1, "1", None), (0.5, '"a"', [True]))
    assert pq.read_metadata(path).num_row_groups > 1
    with raises(1569):
        await aqlite.export(db, path, query="FOR n IN 1..2500 RETURN n < 2500 OR FAIL()", overwrite=True)
    assert pl.read_parquet(path).equals(frame)
    with raises(10, "leave out .gz"):
        await aqlite.export(db, tmp_path / "rows.parquet.gz", query=query)


def test_command_writes_parquet_to_a_pipe(tmp_path):
    database = str(tmp_path / "trains.db")
    CliRunner().invoke(main, ["example", database, "kShortestPathsGraph"])
    arguments = ["export", database, "--collection", "places", "--fields", "label,none", "--format", "parquet"]
    table = pq.read_table(io.BytesIO(CliRunner().invoke(main, arguments).stdout_bytes))
    assert {"label": "York", "none": None} in table.to_pylist()
