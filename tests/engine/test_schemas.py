"""Schema validation."""

import socket

import anyio
import pytest

import aqlite
from aqlite.storage.tuning import TUNING
from aqlite.storage.write import validation
from tests.support.helpers import raises, rows, rows_and_warnings

RULE = {"properties": {"n": {"type": "number"}}, "required": ["n"], "additionalProperties": False}
DRAFT_7 = "http://json-schema.org/draft-07/schema#"
SLOW, TEXT = "^(a|a)+$", "a" * 60 + "!"


@pytest.mark.parametrize("in_thread", [False, True])
@pytest.mark.parametrize(
    ("level", "refused"),
    [("none", []), ("new", ["new"]), ("moderate", ["new", "good"]), ("strict", ["new", "good", "bad"])],
)
async def test_levels(db, level, refused, in_thread, monkeypatch):
    if in_thread:
        monkeypatch.setattr(validation, "_SECONDS_ON_LOOP", 0)
    things = await db.create_collection("things")
    await things.add_index(fields=["n"], unique=True)
    await things.insert_many([{"_key": "good", "n": 1}, {"_key": "bad", "n": "x"}])
    await things.configure(schema={"rule": RULE, "level": level})
    keys = ["new", "good", "bad"]
    documents = [{"_key": key, "n": key} for key in keys] + [{"n": 2}]
    *results, valid = await things.insert_many(documents, overwrite_mode="update", atomic=False)
    codes = {key: each.error_code for key, each in zip(keys, results, strict=True) if isinstance(each, aqlite.Error)}
    assert codes == dict.fromkeys(refused, 1620)
    assert await things.has(valid)
    assert (await aqlite.check(db))["problems"] == []


async def test_every_way_of_writing_is_validated(db, tmp_path):
    links = await db.create_collection("links", edge=True, schema={"rule": RULE, "message": "needs n"})
    graph = await db.create_graph("g", edge_definitions=[{"collection": "links", "from": ["v"], "to": ["v"]}])
    await db.collection("v").insert({"_key": "a"})
    good = {"_key": "e", "_id": "links/e", "_from": "v/a", "_to": "v/a", "n": 1}
    bad = good | {"n": "x"}
    await links.insert(good)
    (tmp_path / "bad.jsonl").write_text('{"_from": "v/a", "_to": "v/a"}\n')
    for write in [
        lambda: links.insert(bad | {"_key": "f"}),
        lambda: links.update({"_key": "e", "n": None}, keep_null=False),
        lambda: links.replace_many([bad]),
        lambda: graph.link("links", "v/a", "v/a"),
        lambda: graph.update_edge(bad),
        lambda: rows(db, "INSERT UNSET(@d, '_key') INTO links", d=bad),
        lambda: rows(db, "UPDATE 'e' WITH {other: 1} IN links"),
        lambda: rows(db, "UPSERT {n: 1} INSERT {} REPLACE @d IN links", d=bad),
        lambda: aqlite.import_file(db, tmp_path / "bad.jsonl", collection="links"),
    ]:
        with raises(1620, "needs n"):
            await write()
    assert await rows(db, "FOR d IN links RETURN UNSET(d, '_rev')") == [good]
    await rows(db, "UPDATE 'e' WITH {other: 1} IN links OPTIONS {skipDocumentValidation: true}")
    await links.configure(schema={})
    await links.replace(bad)
    assert "schema" not in await links.properties()


async def test_a_bad_schema_is_refused_when_it_is_set(db):
    things = await db.create_collection("things", schema={"rule": RULE})
    rules = [
        {"type": "text"},
        {"properties": {"a": {"pattern": "("}}},
        {"patternProperties": {"((a{1000}){1000}){1000}": {}}},
        {"pattern": "(a{999}[[:alpha:](]){999}[[:alpha:])]"},
        {"$ref": "#/definitions/missing"},
        {"$ref": 1},
        {"$ref": "#/required/x", "required": ["a"]},
        {"allOf": [{"$ref": "#"}]},
        {"$ref": "#/$defs/a", "$defs": {"a": {"minimum": "one"}}},
        {"$ref": "#/title", "title": "x"},
    ]
    others = [
        [],
        "x",
        {"level": "strict"},
        {"rule": {}, "level": "lax"},
        {"rule": {}, "message": 1},
        {"rule": object()},
    ]
    for schema in [*({"rule": rule} for rule in rules), *others]:
        with raises(1621):
            await things.configure(schema=schema)
    assert (await things.properties())["schema"] == {"rule": RULE, "level": "strict", "message": "", "type": "json"}


async def test_a_remote_reference_is_not_fetched(db, tmp_path):
    (tmp_path / "rule.json").write_text("{}")
    with socket.create_server(("127.0.0.1", 0)) as listener:
        for url in (f"http://127.0.0.1:{listener.getsockname()[1]}/rule.json", (tmp_path / "rule.json").as_uri()):
            schema = {"rule": {"properties": {"a": {"$ref": url}}}}
            with raises(1621, "remote"):
                await db.create_collection("things", schema=schema)
            with raises(1621, "remote"):
                await rows(db, "RETURN SCHEMA_VALIDATE({a: 1}, @schema)", schema=schema)
        listener.setblocking(False)
        with pytest.raises(BlockingIOError):
            listener.accept()


_DOUBLING = {f"d{n}": {"allOf": [{"$ref": f"#/definitions/d{n + 1}"}] * 2} for n in range(40)} | {"d40": {}}


@pytest.mark.parametrize(
    "rule",
    [
        {"properties": {TEXT: {"$schema": DRAFT_7, "pattern": SLOW}}},
        {"additionalProperties": False, "patternProperties": {SLOW: {}}},
        {"definitions": _DOUBLING, "allOf": [{"$ref": "#/definitions/d0"}]},
    ],
)
async def test_an_endless_rule_is_stopped_and_other_tasks_run(db, rule, monkeypatch):
    things = await db.create_collection("things", schema={"rule": rule})
    monkeypatch.setattr(TUNING, "validation_seconds", 0.2)
    turns = []

    async def take_turns():
        while True:
            turns.append(await anyio.sleep(0.01))

    async with anyio.create_task_group() as group:
        group.start_soon(take_turns)
        with raises(1620, "seconds"):
            await things.insert({TEXT: TEXT})
        group.cancel_scope.cancel()
    assert turns
    with raises(1500):
        binds = {"d": {TEXT: TEXT}, "rule": rule}
        await (
            await db.aql.execute("RETURN SCHEMA_VALIDATE(@d, {rule: @rule})", bind_vars=binds, max_runtime=0.1)
        ).to_list()


async def test_the_keywords_that_replace_the_librarys(db):
    tree = {"properties": {"a": {"$ref": "#"}}, "type": "object"}
    named = {"patternProperties": {"^x": {"type": "null"}}, "additionalProperties": {"type": "string"}}
    for rule, good, bad in [
        ({"properties": {"a": {"pattern": r"^[^<>()[\]]\d{2}\$$"}}}, {"a": "x12$"}, {"a": "x12$\n"}),
        ({"properties": {"a": {"pattern": r"^\p{Lu}+$"}}}, {"a": "ÄÖ"}, {"a": "ä"}),
        (
            {"properties": {"a": {"uniqueItems": True}}},
            {"a": [1, True, "1"]},
            {"a": [{"b": 1, "c": 2}, {"c": 2.0, "b": 1}]},
        ),
        (named, {"x1": None, "y": ""}, {"x1": ""}),
        (named, {}, {"y": None}),
        (tree, {"a": {"a": {}}}, {"a": {"a": 1}}),
    ]:
        query = "FOR d IN @documents RETURN SCHEMA_VALIDATE(d, {rule: @rule}).valid"
        assert await rows(db, query, documents=[good, bad], rule=rule) == [True, False], rule


async def test_the_functions(db):
    schema = {"rule": RULE, "level": "new", "message": "needs n", "type": "json"}
    await db.create_collection("plain")
    await db.create_collection("things", schema=schema)
    assert await rows(db, "RETURN [SCHEMA_GET('things'), SCHEMA_GET(plain)]") == [[schema, None]]
    with raises(1203):
        await rows(db, "RETURN SCHEMA_GET('missing')")
    query = "FOR d IN [{_key: 'a', n: 1}, {}, 1] RETURN SCHEMA_VALIDATE(d, SCHEMA_GET('things'))"
    expected = [{"valid": True}, {"valid": False, "errorMessage": "needs n"}, None]
    assert await rows_and_warnings(db, query) == (expected, {1542})
    assert await rows(db, "FOR s IN [null, {}] RETURN SCHEMA_VALIDATE({}, s).valid") == [True, True]
