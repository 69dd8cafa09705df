"""`import_file`: keys, edges, duplicates, SQLite, and what a failure leaves."""

import gzip
import io
import json
import sqlite3
from contextlib import closing

import anyio
import pytest
from click.testing import CliRunner

import aqlite
from aqlite.tools.cli import main

ROUTES = "from,to,km\nZürich,New York,6320.5\nNew York,York,5400\nZürich,York,20000\n"
PLACES = "city,people\nZu\u0308rich,421878\nNew York,8804190\nOslo,700000\n"


async def put(db, text, collection="c", **options):
    return await aqlite.import_file(db, io.BytesIO(text.encode()), collection=collection, **options)


async def ask(db, query):
    return await (await db.aql.execute(query)).to_list()


@pytest.mark.parametrize("edges_first", [True, False])
async def test_vertex_file_and_edge_list_meet_in_either_order(db, edges_first):
    steps = [(ROUTES, "routes", {"vertices": "places"}), (PLACES, "places", {"key": "city"})]
    results = [await put(db, text, name, **options) for text, name, options in steps[:: 1 if edges_first else -1]]
    counts = [(each["created"], each["updated"], each["vertices_created"]) for each in results]
    assert counts == ([(3, 0, 3), (1, 2, 0)] if edges_first else [(3, 0, 0), (3, 0, 1)])
    path = """FOR v IN OUTBOUND SHORTEST_PATH 'places/Z%C3%BCrich' TO 'places/York' routes
              OPTIONS {weightAttribute: 'km'} RETURN UNSET(v, '_id', '_rev')"""
    assert await ask(db, path) == [
        {"_key": "Z%C3%BCrich", "city": "Zürich", "people": 421878},
        {"_key": "New%20York", "city": "New York", "people": 8804190},
        {"_key": "York", "name": "York"},
    ]
    with pytest.raises(aqlite.ConflictError, match=r"line 2.*--on-duplicate"):
        await put(db, PLACES, "places", key="city")


async def test_different_names_get_different_keys(db):
    names = ["a b", "a%20b", "a%2520b", "a_b", "a/b", "50%", "~", "007", "7", "1e5", "é" * 99, "é" * 100, "x" * 255]
    await put(db, "from,to\n" + "".join(f"{name},{name}\n" for name in names), "e", vertices="v")
    assert sorted(await ask(db, "FOR v IN v RETURN v.name || v._key")) == sorted(names)
    result = await put(db, json.dumps([{"id": name} for name in [*names, 7.0]]), "v", key="id", on_duplicate="update")
    assert (result["created"], result["updated"]) == (0, len(names) + 1)


async def test_ends_that_are_ids_and_prefixes(db):
    await put(db, "_from,_to\nother/a%20b,c\n", "e", from_collection_prefix="v", to_collection_prefix="w/")
    await put(db, "_from,_to\nother/a,v/c\n", "e", vertices="v", overwrite_collection_prefix=True)
    assert sorted(await ask(db, "FOR e IN e RETURN [e._from, e._to]")) == [["other/a%20b", "w/c"], ["v/a", "v/c"]]
    with pytest.raises(aqlite.InputError, match=r"line 2.*--vertices"):
        await put(db, "from,to\na,b\n", "e")


@pytest.mark.parametrize(
    ("options", "stored", "counts"),
    [
        ({"on_duplicate": "update"}, {"x": 1, "y": 2}, (1, 1, 0)),
        ({"on_duplicate": "replace"}, {"y": 2}, (1, 1, 0)),
        ({"on_duplicate": "ignore"}, {"x": 1}, (1, 0, 1)),
        ({"overwrite": True}, {"y": 2}, (2, 0, 0)),
    ],
)
async def test_duplicates(db, options, stored, counts):
    await put(db, "_key,x\na,1\n")
    result = await put(db, "_key,y\na,2\nb,3\n", **options)
    assert (result["created"], result["updated"], result["ignored"]) == counts
    assert await ask(db, "RETURN UNSET(DOCUMENT('c/a'), '_key', '_id', '_rev')") == [stored]


async def test_a_late_fault_names_its_line_and_changes_nothing(db):
    await put(db, "_key\nold\n")
    with pytest.raises(aqlite.ConflictError, match="line 2503"):
        await put(db, "_key\n\n" + "".join(f"k{n}\n" for n in range(2500)) + "k7\n", overwrite=True)
    with pytest.raises(aqlite.InputError, match="line 5"):
        await put(db, ROUTES + "a,,1\n", "e", vertices="v")
    assert await ask(db, "FOR d IN c RETURN d._key") == ["old"]
    assert [each["name"] for each in await db.collections()] == ["c"]


async def test_edges_join_a_named_graph(db):
    with pytest.raises(aqlite.InputError):
        await put(db, ROUTES + "a,,1\n", "e", vertices="v", graph="g")
    assert await db.graphs() == []
    await put(db, ROUTES, "e", vertices="v", graph="g")
    await put(db, ROUTES, "e", vertices="v", to_collection_prefix="w", graph="h")
    await put(db, "from,to\nYork,Leeds\n", "f", vertices="v", graph="g")
    e, f = ["e", ["v"], ["v", "w"]], ["f", ["v"], ["v"]]
    assert [[[*one.values()] for one in each["edge_definitions"]] for each in await db.graphs()] == [[e, f], [e]]
    assert await ask(db, "FOR v IN 1 OUTBOUND 'v/York' GRAPH 'g' RETURN v._key") == ["Leeds"]


async def test_a_cancelled_import_leaves_nothing(db):
    with anyio.CancelScope() as scope:
        await put(db, "x\n" + "1\n" * 5000, progress=lambda name, count: scope.cancel())
    assert scope.cancelled_caught
    assert await db.collections() == []


async def test_a_json_array_longer_than_the_buffer(db):
    documents = [{"n": n, "text": 'é"\\' * 3000, "ok": True} for n in range(100)]
    await put(db, json.dumps(documents, indent=1))
    assert await ask(db, "FOR d IN c SORT d.n RETURN KEEP(d, 'n', 'text', 'ok')") == documents


async def test_sqlite_table(db, tmp_path):
    path = tmp_path / "roads.db"
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript("""
            CREATE TABLE "my ""roads" (Source, Target, weight, photo);
            INSERT INTO "my ""roads" VALUES (1, 'a b', '2.5', x'00ff');
            CREATE TABLE bad (source, target);
            INSERT INTO bad VALUES (1, 2), (3, NULL);
        """)
    await aqlite.import_file(db, path, collection="e", vertices="v", table='my "roads')
    assert await ask(db, "FOR e IN e RETURN [e._from, e._to, e.weight, e.photo]") == [["v/1", "v/a%20b", 2.5, "AP8="]]
    for table, message in [(None, "--table"), ("bat", "did you mean 'bad'"), ("bad", "row 2")]:
        with pytest.raises(aqlite.InputError, match=message):
            await aqlite.import_file(db, path, collection="e", vertices="v", table=table)


def test_command_reads_gzip_from_standard_input(tmp_path):
    command = ["import", str(tmp_path / "g.db"), "-", "--collection", "e", "--vertices", "v", "--overwrite", "true"]
    result = CliRunner().invoke(main, command, input=gzip.compress(ROUTES.encode()))
    assert (result.exit_code, result.stdout) == (0, "Imported into 'e': 3 created, 3 vertices created.\n")
    assert CliRunner().invoke(main, command, input="from,to\na\n").exit_code == 1
    assert CliRunner().invoke(main, ["query", str(tmp_path / "g.db"), "RETURN LENGTH(e)"]).stdout.count("3") == 1


@pytest.mark.parametrize("file", ["-", "absent.csv"])
def test_command_leaves_no_new_database_after_bad_input(tmp_path, file):
    command = ["import", str(tmp_path / "new" / "g.db"), file, "--collection", "c"]
    result = CliRunner().invoke(main, command, input="_key\na\na\n")
    assert result.exit_code == 1
    assert ("line 3" if file == "-" else file) in result.stderr
    assert list(tmp_path.iterdir()) == []


async def test_json_text_is_stored_exactly(db, tmp_path):
    (tmp_path / "a.jsonl").write_text('{"_key": "a", "name": " Zu\u0308rich "}\n', "utf-8")
    await aqlite.import_file(db, tmp_path / "a.jsonl", collection="c")
    assert (await db.collection("c").get("a"))["name"] == " Zu\u0308rich "


@pytest.mark.parametrize("format_flag", ["--format", "--type"])
def test_command_takes_a_switch_before_its_arguments_and_quoted_names(tmp_path, format_flag):
    folder = str(tmp_path / "g.db")
    flags = ["--collection", "c", format_flag, "tsv", "--columns", ',"a,b";c', "--convert", "false"]
    result = CliRunner().invoke(main, ["import", "--overwrite", folder, "-", *flags], input="0\t1\t2\n")
    assert result.exit_code == 0, result.stderr
    exported = CliRunner().invoke(main, ["export", folder, "--collection", "c", "--fields", "column1,c"])
    assert json.loads(exported.stdout) == [{"column1": "0", "c": "2"}]
