"""`_graphs`, the named graphs as a collection."""

import aqlite
from tests.support.helpers import raises, rows

NAMES = ["kShortestPathsGraph", "traversalGraph"]


async def test_it_is_read_like_any_collection(trains):
    graphs = trains.collection("_graphs")
    document = await graphs.get(NAMES[0])
    assert document["edgeDefinitions"] == [{"collection": "connections", "from": ["places"], "to": ["places"]}]
    assert await rows(trains, "FOR g IN _graphs FILTER g._key == @name RETURN g", name=NAMES[0]) == [document]
    assert await rows(trains, "FOR g IN _graphs SORT g._key DESC LIMIT 5 RETURN g._key") == NAMES[::-1]
    ids = ["places/York", document["_id"], "_graphs/missing", "places/London", f"_graphs/{NAMES[1]}"]
    assert await rows(trains, "RETURN DOCUMENT(@ids)[*]._key", ids=ids) == [["York", NAMES[0], "London", NAMES[1]]]
    for names in (NAMES, NAMES, NAMES[1:]):
        if len(names) == 1:
            await trains.delete_graph(NAMES[0])
        assert await rows(trains, "FOR g IN _graphs RETURN g._key") == names
        assert await rows(trains, "RETURN LENGTH(_graphs)") == [await graphs.count()] == [len(names)]


async def test_further_attributes_outlast_changes_to_the_graph(trains):
    graphs, name = trains.collection("_graphs"), NAMES[0]
    first = await graphs.update({"_key": name, "networkx": {"a": [1], "b": 2}})
    await graphs.update({"_key": name, "_rev": first["_rev"], "networkx": {"b": None}}, keep_null=False)
    with raises(1200):
        await graphs.update({"_key": name, "_rev": first["_rev"], "c": 1})
    await rows(trains, "FOR g IN _graphs UPDATE g WITH {seen: true} IN _graphs")
    await trains.graph(name).create_vertex_collection("depots")
    await trains.collection("depots").rename("sheds")
    document = await graphs.get(name)
    assert (document["networkx"], document["seen"], document["orphanCollections"]) == ({"a": [1]}, True, ["sheds"])
    assert (await aqlite.check(trains))["problems"] == []


async def test_graphs_are_not_defined_through_it(trains):
    graphs = trains.collection("_graphs")
    before = await graphs.get_many(NAMES)
    for change in [
        lambda: graphs.insert({"_key": "new"}),
        lambda: graphs.insert({}),
        lambda: graphs.update({"_key": NAMES[0], "edgeDefinitions": []}),
        lambda: graphs.delete(NAMES[0]),
        lambda: graphs.add_index(fields=["a"]),
        lambda: graphs.configure(user_keys=False),
        lambda: graphs.rename("other"),
        lambda: trains.delete_collection("_graphs"),
        graphs.truncate,
    ]:
        with raises(11):
            await change()
    with raises(1216):
        await graphs.update({"_key": NAMES[0], "large": "x" * 2**20})
    assert await graphs.get_many(NAMES) == before
