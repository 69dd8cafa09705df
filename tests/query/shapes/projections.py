"""Scans, lookups and graph steps of which a query uses only a part, or only the count."""

from tests.query.shapes import Case, awkward

RULES = (
    *("project-documents", "project-graph-outputs", "optimize-count", "sort-limit", "remove-unused-lets"),
    *("replace-or-with-in", "move-filters-up", "use-indexes", "move-path-conditions", "bound-path-searches"),
)


async def fill(db, chance):
    vertices, edges = await db.create_collection("v"), await db.create_collection("e", edge=True)
    await vertices.add_index(fields=["b"])
    # Vertex 7 is absent, and 8 has no edges.
    await vertices.insert_many({"_key": str(n), **awkward(chance, "a", "b")} for n in [*range(7), 8])
    for n in range(16):
        ends = {"_from": f"v/{chance.randrange(8)}", "_to": f"v/{chance.randrange(8)}"}
        await edges.insert(ends | awkward(chance, "w") | ({"_key": f"k{n}"} if n % 3 else {}))


def cases(chance):
    pick = chance.choice
    for value in ("d", "d.a", "[d._id, d.b[0]]", "{a: d.a, d}", "1"):
        for middle in (
            "",
            "FILTER d.a > 1",
            "FILTER d.b == 1 OR d.b == 2",
            "LET u = d.b SORT d.a DESC, d._key LIMIT 1, 3",
        ):
            yield Case(f"FOR d IN v {middle} RETURN {value}")
    yield Case("FOR d IN v FOR x IN e FILTER x._from == d._id AND d.a != 1 RETURN [d.a, x.w]")
    for _ in range(6):
        depth, way = pick(["0..2", "1", "2"]), pick(["OUTBOUND", "ANY"])
        options = pick(
            ["", "OPTIONS {order: 'bfs', uniqueVertices: 'path'}", "OPTIONS {order: 'weighted', weightAttribute: 'w'}"]
        )
        walk = f"FOR x, y, p IN {depth} {way} d e {pick(['', 'PRUNE x.a == 1'])} {options}"
        for count in (f"LENGTH({walk} RETURN 1)", f"FIRST({walk} COLLECT WITH COUNT INTO n RETURN n)"):
            yield Case(f"FOR d IN v RETURN [d._key, {count}, COUNT(FOR z IN e RETURN z)]")
        yield Case(f"LET d = 'v/1' {walk} COLLECT WITH COUNT INTO n RETURN n")
        condition = pick(
            ["", "FILTER p.edges[*].w ALL != 1", "FILTER LENGTH(p.edges) < 2 AND p.vertices[*].a NONE == 2"]
        )
        for value in (
            "[x.a, y._id, LAST(p.weights)]",
            "[p.vertices[-1]._key, LAST(p.edges), LENGTH(p.vertices)]",
            "p.edges[*].w",
        ):
            yield Case(f"FOR d IN v {walk} {condition} RETURN {value}")
    yield Case("FOR x IN ANY 'v/1' e FOR y IN ANY x e RETURN [x.a, y._key]")
    yield Case("FOR d IN e COLLECT AGGREGATE n = COUNT(d), m = LENGTH(1) RETURN [n, m]")
