"""The calls on named graphs."""

import pytest

from tests.support.helpers import raises, rows


def definition(edges, sources, targets):
    return {"edge_collection": edges, "from_vertex_collections": sources, "to_vertex_collections": targets}


KNOWS = definition("knows", ["people"], ["people"])
LIVES = definition("lives", ["people"], ["towns"])


@pytest.fixture
async def social(db):
    graph = await db.create_graph("social", edge_definitions=[KNOWS, LIVES], orphan_collections=["pets"])
    await db.collection("people").insert_many({"_key": key} for key in "abc")
    await db.collection("towns").insert({"_key": "york"})
    return graph


async def names(db):
    return [each["name"] for each in await db.collections()]


async def edge_keys(graph, vertex, **options):
    return sorted(edge["_key"] for edge in await graph.edges("knows", vertex, **options))


async def test_create_makes_the_missing_collections(db, social):
    expected = {"name": "social", "edge_definitions": [KNOWS, LIVES], "orphan_collections": ["pets"]}
    assert await social.properties() == expected
    assert [(each["name"], each["edge"]) for each in await db.collections()] == [
        *(("knows", True), ("lives", True), ("people", False), ("pets", False), ("towns", False))
    ]
    short = {"collection": "knows", "from": ("people", "people"), "to": ["people"]}
    await db.create_graph("friends", edge_definitions=[short], orphan_collections=["people"])
    assert await db.graphs() == [{"name": "friends", "edge_definitions": [KNOWS], "orphan_collections": []}, expected]
    assert (await db.has_graph("friends"), await db.has_graph("foes")) == (True, False)
    assert await db.collection("people").count() == 3


async def test_a_refused_graph_leaves_nothing(db, social):
    before = await db.collections(), await db.graphs()
    new = definition("new", ["fresh"], ["fresh"])
    for bad, code in [
        (new, 1920),
        (definition("knows", ["people"], ["towns"]), 1921),
        (definition("pets", ["people"], ["people"]), 1944),
        (definition("e", [], ["people"]), 1923),
        (definition("e", "people", ["people"]), 1923),
        (definition(None, ["people"], ["people"]), 1923),
        (definition("e", ["a b"], ["people"]), 1208),
        ({"collection": "e"}, 1923),
        ("knows", 1923),
    ]:
        with raises(code):
            await db.create_graph("g", edge_definitions=[new, bad])
    for name, options, code in [
        ("social", {}, 1925),
        ("a/b", {}, 1208),
        (None, {}, 1208),
        ("g", {"edge_definitions": new}, 1923),
        ("g", {"orphan_collections": "pets"}, 1943),
        ("g", {"orphan_collections": [1]}, 1943),
    ]:
        with raises(code):
            await db.create_graph(name, **options)
    assert (await db.collections(), await db.graphs()) == before


async def test_every_call_names_an_unknown_graph(db, social):
    typo = db.graph("socal")
    for call, *arguments in [
        (typo.properties,),
        (typo.create_edge_definition, "e", ["v"], ["v"]),
        (typo.replace_edge_definition, "knows", ["v"], ["v"]),
        (typo.delete_edge_definition, "knows"),
        (typo.create_vertex_collection, "v"),
        (typo.delete_vertex_collection, "pets"),
        (typo.edges, "knows", "people/a"),
        (typo.link, "knows", "people/a", "people/b"),
        (typo.delete_vertex, "people/a"),
        (db.delete_graph, "socal"),
    ]:
        with raises(1924, "'socal'; did you mean 'social'"):
            await call(*arguments)


async def test_delete_graph_spares_shared_collections(db, social):
    await db.create_graph("friends", edge_definitions=[KNOWS])
    await db.delete_collection("towns")
    await db.delete_graph("social", drop_collections=True)
    assert await names(db) == ["knows", "people"]
    await db.delete_graph("friends")
    assert (await names(db), await db.graphs()) == (["knows", "people"], [])


async def test_edge_definitions(db, social):
    friends = await db.create_graph("friends", edge_definitions=[KNOWS])
    owns = await social.create_edge_definition("owns", ["people"], ["pets"])
    assert (await owns.properties())["edge"]
    assert (await social.properties())["orphan_collections"] == []
    with raises(1920):
        await social.create_edge_definition("owns", ["people"], ["pets"])
    with raises(1921):
        await friends.create_edge_definition("owns", ["people"], ["towns"])
    with raises(1930):
        await friends.replace_edge_definition("owns", ["people"], ["towns"])
    with raises(1930):
        await friends.delete_edge_definition("owns")

    await social.replace_edge_definition("knows", ["bots"], ["bots"])
    assert await friends.properties() == {
        "name": "friends",
        "edge_definitions": [definition("knows", ["bots"], ["bots"])],
        "orphan_collections": ["people"],
    }
    await social.delete_edge_definition("knows", purge=True)
    await social.delete_edge_definition("owns", purge=True)
    await social.delete_edge_definition("lives")
    assert await names(db) == ["bots", "knows", "lives", "people", "pets", "towns"]
    assert (await social.properties())["orphan_collections"] == ["bots", "people", "pets", "towns"]


async def test_vertex_collections(db, social):
    assert await (await social.create_vertex_collection("cars")).count() == 0
    for call, name, code in [
        (social.create_vertex_collection, "cars", 1938),
        (social.create_vertex_collection, "people", 1929),
        (social.create_vertex_collection, "a b", 1208),
        (social.delete_vertex_collection, "people", 1928),
        (social.delete_vertex_collection, "boats", 1926),
    ]:
        with raises(code):
            await call(name)
    await social.delete_vertex_collection("cars", purge=True)
    await social.delete_vertex_collection("pets")
    assert (await social.properties())["orphan_collections"] == []
    assert await names(db) == ["knows", "lives", "people", "pets", "towns"]


async def test_link_and_edges(db, social):
    data = {"_key": "ab", "_to": "people/c", "since": [2020]}
    written = await social.link("knows", "people/a", await db.collection("people").get("b"), data)
    assert data == {"_key": "ab", "_to": "people/c", "since": [2020]}
    assert await social.edges("knows", {"_id": "people/b"}) == [
        {**written, "_from": "people/a", "_to": "people/b", "since": [2020]}
    ]
    await social.link("knows", "people/a", "people/a", {"_key": "aa"})
    await social.link("knows", "people/c", "people/a", {"_key": "ca"})
    await social.link("lives", "people/a", "towns/york")
    assert await edge_keys(social, "people/a", direction="out") == ["aa", "ab"]
    assert await edge_keys(social, "people/a", direction="in") == ["aa", "ca"]
    assert await edge_keys(social, "people/a", direction="any") == ["aa", "ab", "ca"]
    assert await edge_keys(social, "people/nobody") == []
    await db.collection("knows").update({"_key": "ab", "_from": "people/c"})
    await db.collection("knows").delete("ca")
    assert (await edge_keys(social, "people/a"), await edge_keys(social, "people/c")) == (["aa"], ["ab"])


async def test_link_and_edges_refuse(db, social):
    for arguments, code in [
        (("owns", "people/a", "people/b"), 1930),
        (("lives", "towns/york", "towns/york"), 1947),
        (("lives", "people/a", "people/b"), 1947),
        (("lives", "people/a", "towns/hull"), 1202),
        (("lives", "a", "towns/york"), 1205),
        (("lives", "people/a", {"_key": "york"}), 1205),
        (("lives", "people/a", "towns/york", [1]), 1227),
        (("lives", "people/a", "towns/york", {"n": float("nan")}), 1227),
        (("lives", "people/a", "towns/york", {"_key": "a b"}), 1221),
    ]:
        with raises(code):
            await social.link(*arguments)
    assert await db.collection("lives").count() == 0
    with raises(1930):
        await social.edges("owns", "people/a")
    with raises(1205):
        await social.edges("knows", "a")
    with raises(10, "direction"):
        await social.edges("knows", "people/a", direction="up")


async def test_delete_vertex_takes_its_edges_in_every_graph(db, social):
    work = await db.create_graph("work", edge_definitions=[definition("pays", ["people"], ["people"])])
    await work.link("pays", "people/b", "people/a")
    await social.link("lives", "people/a", "towns/york")
    pairs = ["aa", "ba", "bc", *["ab"] * 700]
    await db.collection("knows").insert_many({"_from": f"people/{a}", "_to": f"people/{b}"} for a, b in pairs)
    for vertex, code in [({"_id": "people/a", "_rev": "x"}, 1200), ("people/z", 1202), ("cars/a", 1926), ("a", 1205)]:
        with raises(code):
            await social.delete_vertex(vertex)
    vertex = await db.collection("people").get("a")
    assert await social.delete_vertex(vertex) == vertex
    assert [await db.collection(name).count() for name in ("people", "knows", "lives", "pays")] == [2, 1, 0, 0]
    assert await rows(db, "FOR v IN ANY 'people/b' GRAPH 'social' RETURN v._key") == ["c"]


async def test_graphs_follow_a_rename(db, social):
    await social.link("knows", "people/a", "people/b")
    await db.collection("knows").rename("likes")
    await db.collection("towns").rename("cities")
    await db.collection("pets").rename("animals")
    assert await social.properties() == {
        "name": "social",
        "edge_definitions": [definition("likes", ["people"], ["people"]), definition("lives", ["people"], ["cities"])],
        "orphan_collections": ["animals"],
    }
    assert await rows(db, "FOR v, e IN ANY 'people/a' GRAPH 'social' RETURN [v._id, e._id]") == [
        ["people/b", "likes/1"]
    ]


async def test_a_rename_to_the_name_of_a_deleted_collection_keeps_the_graph_sound(db, social):
    await db.delete_collection("towns")
    await db.collection("pets").rename("towns")
    await db.delete_collection("lives")
    with raises(1920, "'lives'"):
        await db.collection("knows").rename("lives")
    await (await db.create_collection("staged", edge=True)).rename("lives")
    assert await social.properties() == {"name": "social", "edge_definitions": [KNOWS, LIVES], "orphan_collections": []}


async def test_a_graph_lists_its_collections(social):
    assert await social.vertex_collections() == ["people", "pets", "towns"]
    assert await social.edge_collections() == ["knows", "lives"]


async def test_every_write_of_an_edge_keeps_to_its_definition(db, social):
    ends = {"_from": "people/a", "_to": "people/b"}
    edge = (await social.insert_edge("knows", {"_key": "ab", "since": 1, **ends}, return_new=True))["new"]
    for write in (
        lambda each: social.insert_edge("knows", each | {"_key": "x"}),
        social.update_edge,
        social.replace_edge,
    ):
        for end in ends:
            for vertex, error_code in (("towns/york", 1947), ("people/nobody", 1202), ("b", 1233), (None, 1233)):
                with raises(error_code):
                    await write(edge | {end: vertex})
    assert await rows(db, "FOR e IN knows RETURN e") == [edge]

    patch = {"_id": "knows/ab", "_to": "people/c", "since": None}
    updated = await social.update_edge(patch, keep_null=False, return_old=True, return_new=True)
    assert updated["old"] == edge
    assert updated["new"] == {"_key": "ab", "_id": "knows/ab", "_rev": updated["_rev"], **ends, "_to": "people/c"}
    with raises(1200):
        await social.replace_edge(edge)
    with raises(1930):
        await social.update_edge({"_id": "people/a"})
    await social.replace_edge({"_id": "knows/ab", **ends})
    assert await edge_keys(social, "people/b") == ["ab"]
    vertex = await db.collection("people").get("b")
    assert (await social.delete_vertex("people/b", return_old=True))["old"] == vertex
