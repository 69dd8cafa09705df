"""Traversals whose last vertex a filter fixes, and those of which only the distinct last vertices are used."""

from tests.query.shapes import Case, awkward, in_any_order

RULES = ("search-to-target", "distinct-ends")

# v/7 is absent, v/8 has no edges, and the keys 0 and 1 are in both collections.
_LINKED = [*(f"v/{n}" for n in range(8)), "u/0", "u/1"]
_IDS = [*_LINKED, "v/8"]
_TARGETS = [
    *("x._id == @id", "@id == x['_id']", "x._key == @key", "LAST(p.vertices)._id == @id", "x == DOCUMENT(@id)"),
    *("p.vertices[-1]._key == @key", "x._id IN [@id, 'v/2', 3]", "x._key == @key OR x._key == '3'", "x == goal"),
    *("x._id == goal._id", "x._id == CONCAT('v/', @key)", "x._key == null", "x._key == 1", "x._id IN @id"),
]
_ANYWHERE = ["", "", "FILTER p.edges[*].w ALL != 1", "FILTER p.vertices[*].a NONE == 2"]
_CONDITIONS = [
    *_ANYWHERE,
    "FILTER p.edges[* RETURN 6 / CURRENT.w] NONE == 3",
    "FILTER p.edges[1].w != 2",
    "FILTER p.edges[*].w ANY == 2",
    "FILTER LENGTH(p.edges) < 4",
]
_MEASURES = {"dfs": "LENGTH(p.edges)", "bfs": "LENGTH(p.edges)", "weighted": "LAST(p.weights)"}


async def fill(db, chance):
    for name, keys in (("v", [*range(7), 8]), ("u", range(2))):
        collection = await db.create_collection(name)
        await collection.insert_many({"_key": str(n), **awkward(chance, "a")} for n in keys)
    edges = await db.create_collection("e", edge=True)
    ends = [(chance.choice(_LINKED), chance.choice(_LINKED)) for _ in range(18)] + [("v/1", "v/1")]
    # With `unique` as the weight, no two paths tie.
    await edges.insert_many(
        {"_from": a, "_to": b, "unique": 2**n, **awkward(chance, "w")} for n, (a, b) in enumerate(ends)
    )


def cases(chance):
    for _ in range(12):
        yield from _to_target(chance)
        yield _distinct(chance)


def _walk(chance, start, order, prunes, more=""):
    pick = chance.choice
    depth = pick(["0..3", "1..4", "1..4", "1..2", "2..4", "3", "0..2"])
    options = [
        f"order: '{order}'",
        more or pick(["uniqueVertices: 'path'", "uniqueEdges: 'none'", "uniqueEdges: 'path'"]),
        pick(["weightAttribute: 'w'", "weightAttribute: 'w', defaultWeight: 0", "defaultWeight: 2"]) * (not more),
        pick(["", "", "", "vertexCollections: 'v'"]),
    ]
    route = f"{depth} {pick(['OUTBOUND', 'INBOUND', 'ANY'])} {start} e"
    return f"FOR x, y, p IN {route} {pick(prunes)} OPTIONS {{{', '.join(filter(None, options))}}}"


def _to_target(chance):
    pick = chance.choice
    start, order, test = pick(_IDS), pick(list(_MEASURES)), pick(_TARGETS)
    goal = pick([start, *_IDS])
    binds, measure = {"id": goal, "key": goal[2:]}, _MEASURES[order]
    head = "LET goal = DOCUMENT(@id) LET key = @key"
    prunes = ["", "", "PRUNE x.a == 1", "PRUNE y.w == 3"] + [f"PRUNE {test}"] * 2 * ("DOCUMENT" not in test)
    found = pick([f"FILTER {test}", f"LET found = {test} FILTER found"])
    walks = f"{head} {_walk(chance, repr(start), order, prunes)} {pick(_CONDITIONS)} {found}"

    def essence(rows):
        return in_any_order(rows), order == "dfs" or [row[0] for row in rows]

    yield Case(f"{walks} RETURN [{measure}, p.edges[*].unique, p.vertices[*]._id, p.weights]", binds, essence)
    yield Case(f"{walks} SORT {measure} LIMIT {pick([1, 1, 3])} RETURN {measure}", binds, list)
    yield Case(f"{walks} LIMIT 1 RETURN {measure if order != 'dfs' else 1}", binds, list)
    order = pick(["bfs", "weighted"])
    walk = _walk(chance, "s", order, prunes[:3], "uniqueVertices: 'global', weightAttribute: 'unique'")
    yield Case(f"{head} FOR s IN v {walk} {pick(_ANYWHERE)} {found} RETURN [s._key, x._id, {_MEASURES[order]}]", binds)
    yield Case(f"FOR t IN v FOR x IN 0..3 ANY '{start}' e PRUNE hit = x == t FILTER hit RETURN x._key")


def _distinct(chance):
    pick = chance.choice
    walk = _walk(chance, "s", pick(list(_MEASURES)), ["", "", "PRUNE x.a == 1", "PRUNE y.w == 3"])
    ending = pick(
        [
            *["RETURN DISTINCT [s._key, x._id]"] * 3,
            "FILTER x.a != 1 COLLECT from = s._id, to = x RETURN [from, to]",
            "COLLECT from = s._id AGGREGATE n = COUNT_DISTINCT(x._id), most = MAX(x.a) RETURN [from, n, most]",
            "COLLECT to = x._id WITH COUNT INTO n RETURN [to, n]",
            "RETURN DISTINCT [x._id, LENGTH(p.edges)]",
        ]
    )
    return Case(f"FOR s IN v {walk} {pick(_CONDITIONS)} {ending}")
