"""K_SHORTEST_PATHS with stops, bounds on sums, and one edge for each pair of vertices."""

from tests.query.shapes import ABSENT, Case, awkward, in_any_order

RULES = ["search-through-stops", "bound-path-searches"]
VERTICES = 6
STOPS = """
@a IN p.vertices[*]._key
p.vertices[*]._id ANY == CONCAT('v/', @a)
POSITION(p.vertices[*]._key, @a) AND POSITION(p.vertices[*]._key, '3', true) >= 0
[@a, '2'] ALL IN p.vertices[*]._key
@a ALL IN p.vertices[*]._key
[@a, '2'] ANY IN p.vertices[*]._key
p.vertices[*]._key ANY IN [@a, '4']
@a IN p.vertices[*]._key OR '1' IN p.vertices[*]._key
p.vertices[? ANY FILTER @a == CURRENT._key]
LENGTH(FOR x IN p.vertices FILTER x._key == @a RETURN 1) > 0
DOCUMENT(CONCAT('v/', @a)) IN p.vertices
""".strip().splitlines()
# What each attribute may hold. The first four let a search prune.
SUMMED = {
    "whole": [0, 1, 2, 3],
    "sparse": [ABSENT, None, 2, 3],
    "tenths": [0.1, 0.2, 0.3, 1.1],
    "w": [1, 2, 2.5],
    "signed": [-3, 1, 2, 3, 3],
    "text": ["2", 2, 2, 2, 3, 3, 3],
}


async def fill(db, chance):
    vertices, edges = await db.create_collection("v"), await db.create_collection("e", edge=True)
    # Edges also lead to one vertex that does not exist.
    await vertices.insert_many({"_key": str(key)} for key in range(VERTICES))
    for _ in range(3 * VERTICES):
        tail, head = [f"v/{each}" for each in chance.sample(range(VERTICES + 1), 2)]
        summed = {name: value for name, values in SUMMED.items() if (value := chance.choice(values)) is not ABSENT}
        await edges.insert({"_from": tail, "_to": head, **summed, **awkward(chance, "x")})


def in_order(rows):
    return [weight for weight, _ in rows], in_any_order(rows)


def cases(chance):
    def case(condition, binds, options="", direction=None):
        direction = direction or chance.choice(["OUTBOUND", "INBOUND", "ANY"])
        search = f"{direction} K_SHORTEST_PATHS 'v/0' TO 'v/5' e OPTIONS {{weightAttribute: 'w'{options}}}"
        return Case(f"FOR p IN {search} FILTER {condition} RETURN [p.weight, p.edges[*]._key]", binds, in_order)

    for stop in STOPS:
        yield case(stop, {"a": chance.choice("1234")})
        yield case(stop, {"a": chance.choice(["0", "5", "6", "nowhere", None, 1, ["1", "3"], []])})
    for name in [*SUMMED, "x", "x.y", "_key"]:
        for operator in ("<", "<="):
            most = chance.choice([0, 0.6, 1.4, 3, 4, 6, 7, None, "1"])
            yield case(f"SUM(p.edges[*].{name}) {operator} @most", {"most": most}, direction="ANY")
    for condition in (
        "p.edges[*].x ALL != 1",
        "2 NOT IN p.edges[*].whole",
        "SUM(p.edges[*].whole) < 5",
        "p.edges[0].x",
    ):
        yield case(condition, {}, ", parallelEdges: 'lightest'", "ANY")
