"""Searches that a routing index answers. Paths of equal weight may differ, so only weights and lengths are returned."""

from tests.query.shapes import Case, awkward

RULES = ["use-routing-indexes"]
VERTICES = 12
WEIGHT = "OPTIONS {weightAttribute: 'w', defaultWeight: @default}"


async def fill(db, chance):
    vertices, edges = await db.create_collection("v"), await db.create_collection("e", edge=True)
    await vertices.insert_many({"_key": str(key)} for key in range(VERTICES))
    ends = [[f"v/{chance.randrange(VERTICES)}" for _ in range(2)] for _ in range(2 * VERTICES)]
    await edges.insert_many({"_from": tail, "_to": head, **awkward(chance, "w", "x")} for tail, head in ends)
    await edges.add_index("routing", fields=["w"])
    await edges.add_index("routing")


def cases(chance):
    for direction in ("OUTBOUND", "INBOUND", "ANY"):
        pairs = "FOR a IN v FOR b IN v RETURN"
        search = f"FOR p IN {direction} K_SHORTEST_PATHS a TO b e"
        binds = {"default": chance.choice([0, 1, 2.5])}
        yield Case(f"{pairs} LENGTH(FOR x IN {direction} SHORTEST_PATH a TO b e RETURN x)", essence=list)
        yield Case(f"{pairs} FIRST({search} {WEIGHT} RETURN p.weight)", binds, list)
        yield Case(f"{pairs} ({search} LIMIT 4 RETURN LENGTH(p.edges))", essence=list)
        for condition in ("p.edges[*].x ALL != 1", "LENGTH(p.edges) < 3", "p.weight < 4", "p.edges[0].x != null"):
            yield Case(f"{pairs} ({search} {WEIGHT} FILTER {condition} LIMIT 4 RETURN p.weight)", binds, list)
