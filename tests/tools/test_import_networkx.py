"""`aqlite.import_networkx`"""

import copy
from datetime import date
from types import SimpleNamespace

import networkx as nx
import numpy as np

import aqlite
from tests.support.helpers import raises


async def graph_of(db, edges, vertices):
    query = f"RETURN [(FOR e IN {edges} RETURN e), (FOR v IN {vertices} RETURN v)]"
    return await (await db.aql.execute(query)).to_networkx()


async def test_names_values_and_parallel_edges(db):
    point = {"type": "Point", "coordinates": [1, 2]}
    graph = nx.MultiDiGraph()
    graph.add_node("New York", since=date(1624, 1, 1), size=np.int64(8), unknown=np.nan)
    graph.add_node((0, np.int64(1)), at=SimpleNamespace(__geo_interface__=point))
    graph.add_edge("New York", np.int64(7), weight=np.float32(1.5))
    graph.add_edge("New York", 7, "ferry", weight="2")
    before = copy.deepcopy(graph)
    result = await aqlite.import_networkx(db, graph, collection="e", vertices="v")
    assert result == {"created": 2, "updated": 0, "ignored": 0, "vertices_created": 3, "warnings": []}
    assert repr([graph.nodes(data=True), graph.adj]) == repr([before.nodes(data=True), before.adj])
    found = await graph_of(db, "e", "v")
    key = aqlite.key("New York")
    assert found.nodes[f"v/{key}"] == {"_key": key, "name": "New York", "since": "1624-01-01", "size": 8}
    assert found.nodes[f"v/{aqlite.key('(0, 1)')}"]["at"] == point
    assert {each.get("key"): each["weight"] for each in found[f"v/{key}"]["v/7"].values()} == {None: 1.5, "ferry": "2"}


async def test_undirected_graph_is_stored_once(db):
    graph = nx.les_miserables_graph()
    result = await aqlite.import_networkx(db, graph, collection="e", vertices="v")
    assert result["created"] == graph.number_of_edges()
    assert "ANY" in result["warnings"][0]["message"]
    query = """FOR p IN ANY K_SHORTEST_PATHS 'v/Myriel' TO 'v/Gavroche' e OPTIONS {weightAttribute: 'weight'}
        LIMIT 1 RETURN p.weight"""
    assert await (await db.aql.execute(query)).next() == nx.shortest_path_length(graph, "Myriel", "Gavroche", "weight")


async def test_graph_from_a_cursor_keeps_its_keys(trains):
    await trains.collection("places").update({"_key": "York", "text": "[1]"})
    graph = await graph_of(trains, "connections", "places")
    await aqlite.import_networkx(trains, graph, collection="e", vertices="v")
    found = nx.relabel_nodes(await graph_of(trains, "e", "v"), lambda node: node.replace("v/", "places/"))
    assert dict(found.nodes(data=True)) == dict(graph.nodes(data=True))
    by_key = [
        {data["_key"]: (start, end, data) for start, end, data in each.edges(data=True)} for each in (found, graph)
    ]
    assert by_key[0] == by_key[1]


async def test_refusals_store_nothing(db):
    with_set = nx.DiGraph([(1, 2)])
    with_set.nodes[2]["tags"] = {"a"}
    for graph, code, message in [
        ({}, 10, "must be a NetworkX graph"),
        (nx.Graph([(1, "1")]), 10, "same key"),
        (nx.Graph([((1, 2), "(1, 2)")]), 10, "same key"),
        (with_set, 1227, "make it a list.*tags"),
    ]:
        with raises(code, message):
            await aqlite.import_networkx(db, graph, collection="e", vertices="v")
    assert await db.collections() == []
