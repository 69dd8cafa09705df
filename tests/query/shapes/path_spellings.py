"""Conditions on paths, sorts of them and subqueries that are used in part, each in many spellings."""

from tests.query.shapes import Case, awkward, in_any_order

RULES = ("normalize-path-expressions", "limit-subqueries", "move-path-conditions", "use-search-order")

CONDITIONS = """
LENGTH(FOR x IN p.edges FILTER x.w == 2 RETURN 1) == 0
0 < COUNT(FOR x IN p.edges LET w = x.w FILTER w > 1 FILTER w != 3 LIMIT 1 RETURN w)
(FOR x IN p.vertices FILTER x.a == null RETURN x) == []
NOT LENGTH(FOR w IN p.edges[*].w FILTER w == 1 RETURN w)
LENGTH(p.edges) == LENGTH(FOR x IN p.edges FILTER x.w RETURN x)
LENGTH(p.edges) == LENGTH(FOR x IN p.edges FILTER x.w LIMIT 1 RETURN x)
(FOR x IN p.edges FILTER x.n > 0 RETURN x.w) ALL != 1
LENGTH(bad) < 1
bad != []
NOT POSITION(p.vertices[*]._key, '3')
POSITION(p.edges[*].w, null) == false
POSITION(p.edges[*].w, 2, true) == -1
CONTAINS_ARRAY(p.edges[*].w, 2)
null NOT IN p.vertices
NOT ('2' IN p.vertices[*]._key OR p.edges[*].w ANY == 3)
NOT (p.edges[*].w ANY IN list)
NOT (p.edges[*].w ANY NOT IN list)
NOT (p.edges[0].w IN list)
p.edges[*].w ALL IN list
p.edges[*].w NONE IN list
p.edges[*].w ALL NOT IN list
p.edges[*].w NONE NOT IN list
p.edges[? NONE FILTER CURRENT.w == 1]
p.edges[? 0 FILTER NOT CURRENT.w]
NOT p.edges[? FILTER CURRENT.w == 1]
p.edges[* FILTER CURRENT.n > 1].w[? ALL FILTER CURRENT > 1]
(p.edges[* FILTER CURRENT.n > 1].w)[? ALL FILTER CURRENT > 1]
p.edges[0].w > 1
p.edges[0].w == null
FIRST(p.edges).w == 1 OR FIRST(p.edges).n > 1
NOT (LAST(p.edges).n < 2)
p.edges[LENGTH(p.edges) - 1].w != 2
LAST(p.edges[*].w) > 0
p.edges[0].n <= p.edges[-1].n
p.vertices[0].a > 0 AND p.vertices[LENGTH(p.edges)].a != 1
2 != NTH(p.vertices, 1).a
p.vertices[-2]._key IN ['0', '2', '4']
p.edges[1].n > 0 AND p.edges[-2].n < 3
IS_SAME_COLLECTION(v, p.vertices[1])
IS_SAME_COLLECTION('e', LAST(p.edges))
p.vertices[* RETURN IS_SAME_COLLECTION('v', CURRENT)] ALL == true
LENGTH(FOR x IN p.edges FILTER NOT IS_SAME_COLLECTION(e, x) RETURN 1) == 0
p.edges[* RETURN 6 / CURRENT.w] ALL > 2
p.edges[? ALL FILTER FIRST(CURRENT.w) == null]
MIN(p.edges[*].w) >= 1
MAX(p.edges[*].w) < 3
MAX(p.edges[*].w) > 1
LENGTH(INTERSECTION(p.edges[*].w, list)) == 0
SUM(p.edges[*].n) <= 3
SUM(FOR x IN p.edges RETURN x.w) < 3
""".strip().splitlines()

SORT_KEYS = ("p.weight", "COUNT(p.edges)", "LENGTH(p.vertices) - 1", "LAST(p.weights)")

USES = """
FIRST(S)
S[1]
S[-1]
NTH(S, 2)
SLICE(S, 1, 2)
SLICE(S, 1, -1)
FIRST(S[*].k)
S == []
[] != S
S[?]
LENGTH(S) > 0
LENGTH(S) == 2
2.5 <= COUNT(S)
LENGTH(S) < 3
LENGTH(S) > 'a'
LENGTH(S) > @n
LENGTH(S) >= @n
NOT LENGTH(S)
LENGTH(S) ? 1 : 2
LENGTH(S) ?: 2
LENGTH(S) OR 7
NOT (d.a AND LENGTH(S))
[FIRST(S), LENGTH(S)]
[S[0], S[2], LENGTH(S) != 1]
""".strip().splitlines()


async def fill(db, chance):
    vertices, others = await db.create_collection("v"), await db.create_collection("u")
    # Vertex 5 is absent.
    await vertices.insert_many({"_key": str(n), **awkward(chance, "a")} for n in range(5))
    await others.insert({"_key": "0"})
    ids = [*(f"v/{n}" for n in range(6)), "u/0"]
    for name, count in (("e", 12), ("f", 3), ("g", 8)):
        edges = await db.create_collection(name, edge=True)
        await edges.insert_many(
            {"_from": chance.choice(ids), "_to": chance.choice(ids), "n": chance.randrange(4), **awkward(chance, "w")}
            for _ in range(count)
        )


def searches(chance):
    pick = chance.choice
    way, start, target = pick(["ANY", "ANY", "OUTBOUND"]), f"'v/{chance.randrange(5)}'", f"'v/{chance.randrange(5)}'"
    weight = pick(["", "weightAttribute: 'w'", "weightAttribute: 'n'"])
    order = pick(["order: 'dfs'", "order: 'bfs'", "order: 'weighted'", "order: 'bfs', uniqueVertices: 'global'"])
    return [
        f"FOR p IN {way} K_SHORTEST_PATHS {start} TO {target} e, f OPTIONS {{{weight}}}",
        f"FOR p IN {pick(['0..4', '2..9'])} {way} K_PATHS {start} TO {target} e, f",
        f"FOR x0, y0, p IN {pick(['0..2', '2'])} {way} {start} e, f OPTIONS {{{order}, {weight}}}",
        f"FOR p IN {way} ALL_SHORTEST_PATHS {start} TO {target} e, f",
    ]


def cases(chance):
    pick = chance.choice
    for condition in CONDITIONS:
        bad = "LET bad = (FOR b IN p.edges FILTER b.w == 1 RETURN b)" * ("bad" in condition)
        for search in chance.sample(searches(chance), 2):
            query = f"LET list = @list {search} {bad} FILTER {condition} RETURN p.edges[*]._key"
            yield Case(query, {"list": pick([[1, 2, None], [], None, "2"])})
    for key in SORT_KEYS:
        for search in searches(chance):
            before, direction = pick(["", "", "", "FOR twice IN 1..2"]), pick(["", "", "", "DESC"])
            search += pick(["", " FILTER LAST(p.vertices)._id IN ['v/1', 'v/2']", " FILTER p.vertices[-1]._key == '0'"])
            query = f"{before} {search} LET k = {key} SORT k {direction} RETURN [k, p.edges[*]._key]"
            yield Case(query, essence=lambda rows: ([key for key, _ in rows], in_any_order(rows)))
    for weight in ("n", "w"):
        search = f"FOR p IN ANY K_SHORTEST_PATHS 'v/0' TO 'v/1' e, f, g OPTIONS {{weightAttribute: '{weight}'}}"
        yield Case(f"{search} FILTER SUM(p.edges[*].{weight}) <= 3 RETURN p.edges[*]._key")
    for use in ("S != []", "[S == [], S[0]]", "S[*].w == []"):
        for value in ("x", "x.w"):
            subquery = f"(FOR x IN e FILTER x._to == d._id SORT x.w, x._key RETURN {value})"
            yield Case(f"FOR d IN v LET S = {subquery} RETURN [d._key, {use}]")
    for use in USES:
        subquery = pick(
            [
                "(FOR x IN e FILTER x._from == d._id SORT x._key RETURN {k: x._key})",
                "(FOR x IN e FILTER x._to == d._id SORT x.n RETURN DISTINCT {k: x.n})",
                "(FOR x IN e FILTER x._to == d._id SORT x.w RETURN x.w)",
                "(FOR x IN 0..2 ANY d e SORT x._id LIMIT 1, 4 RETURN {k: x._id})",
            ]
        )
        binds = {"n": pick([0, 1, 1.5, -3, None, "1"])} if "@n" in use else {}
        direct, named = (use.replace("(S", f"({each}").replace("S[", f"{each}[") for each in (subquery, "S"))
        yield Case(f"FOR d IN v LET S = {subquery} RETURN [d._key, {direct}]", binds)
        yield Case(f"FOR d IN v LET T = {subquery} LET S = T LET r = {named} RETURN [d._key, r]", binds)
