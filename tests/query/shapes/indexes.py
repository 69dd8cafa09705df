"""Ranges and orders of keys, prefixes, tie-breaks, ORs, lookups by both ends, and traversals of one step."""

import json

from tests.query.shapes import Case, awkward

RULES = ("use-indexes", "use-vertex-centric-indexes")

LONG = "x" * 700
NAMES = ["ab", "Ab", "aB", "áb", "abc", "a%c", "a_", "a\\", "", "12", 12, 1.5, -1, True, False, None, [1], {"a": 1}]
NAMES += [LONG, LONG + "a", "true", "ß", "ss"]
PATTERNS = ["a%", "A%", "ab", "a_", "a\\%%", "a\\_", "a\\", "%b", "", "%", "1%", "-%", "t%", "fa%", "[%", "{%", "s%"]
PATTERNS += ["á%", LONG + "%", 12, None]


def key(chance):
    alphabet = chance.choice(["0129", "aAbB", "aA0_-:", "_-:.@()+,=;$!*'%zZ9"])
    return "".join(chance.choices(alphabet, k=chance.randint(1, 5)))


async def fill(db, chance):
    vertices, edges = await db.create_collection("v"), await db.create_collection("e", edge=True)
    for fields in (["a"], ["name"], ["b", "name"], ["tags[*]"]):
        await vertices.add_index(fields=fields)
    await vertices.add_index(fields=["rare"], sparse=True)
    await edges.add_index(fields=["_from", "w"])
    await edges.add_index(fields=["_to", "w"], sparse=chance.random() < 0.5)
    # Vertex 4 is absent.
    keys = sorted({"0", "1", "2", "3", *(key(chance) for _ in range(200))})
    await vertices.insert_many(
        {"_key": each, "name": chance.choice(NAMES), "rare": chance.choice(NAMES), "tags": chance.sample(range(4), 2)}
        | awkward(chance, "a", "b")
        for each in keys
    )
    # Vertices 0 and 1 have sealed pages.
    ends = [(chance.randrange(5), chance.randrange(5)) for _ in range(40)] + [(0, 1), (0, 1), (0, 2), (3, 1)] * 50
    await edges.insert_many(
        {"_from": f"v/{a}", "_to": f"v/{b}"} | awkward(chance, "w") | ({"_key": f"k{n}"} if n % 3 else {})
        for n, (a, b) in enumerate(ends)
    )


def cases(chance):
    pick = chance.choice

    def way():
        return pick(["", " DESC"])

    def limit():
        return pick(["", "LIMIT 5", "LIMIT 30, 40"])

    for _ in range(12):
        binds = {"x": pick([key(chance)] * 5 + [None, 5, "", "é", "a b", []]), "y": key(chance)}
        test = pick(["d._key > @x AND d._key <= @y", "@x <= d._key AND d.a != @y", "d._key < @x AND d._key >= @y"])
        yield Case(f"FOR d IN v FILTER {test} RETURN d._key", binds)
        yield Case(f"FOR d IN v FILTER {test} SORT d._key{way()} {limit()} RETURN d._key", binds, list)
        test = pick(["d._key LIKE CONCAT(@x, '%')", "STARTS_WITH(d._key, @x)"])
        yield Case(f"FOR d IN v FILTER {test} SORT d._id{way()}, d.a RETURN d._key", {"x": key(chance)[:2]}, list)
        test = pick(["", "FILTER d.a == null", "FILTER d.a IN [1, '2']", "FILTER d.b == 1", "FILTER 1 IN d.tags"])
        order = pick(["", f"d.a{way()},", f"d.name{way()},", "d.b, d.name,"])
        yield Case(f"FOR d IN v {test} SORT {order} d._key{way()} {limit()} RETURN d._key", essence=list)
    for pattern in PATTERNS:
        field, more = pick(["name", "rare"]), pick(["", "AND d.b == null", "AND d.name >= 'a'", "AND d.rare < 'b'"])
        yield Case(f"FOR d IN v FILTER d.{field} LIKE {json.dumps(pattern)} {more} RETURN d._key")
        query = f"FOR d IN v FILTER LIKE(d.{field}, @p{pick(['', ', false', ', true'])}) {more}"
        yield Case(f"{query} SORT d.{field}{way()}, d._key RETURN d._key", {"p": pattern}, list)
    for prefix in ("a", "", "1", ["a", "ab", "A", "t"], [], None, ["a", 1]):
        yield Case(f"FOR d IN v FILTER STARTS_WITH(d.{pick(['name', 'rare'])}, @p) RETURN d._key", {"p": prefix})
    sides = ["d.a == x", "d.rare == x", "d._key == '1'", "d.name LIKE 'a%'", "x IN d.tags", "d.b == 1 AND d.name > x"]
    for _ in range(10):
        either = " OR ".join(chance.sample([*sides, "d._key < '1'", "d.other == x"], pick([2, 3])))
        yield Case(f"FOR x IN [1, null, 'ab'] FOR d IN v FILTER {either} RETURN {pick(['d', 'd.a', 'd._key', 'x'])}")

    starts = "FOR s IN ['v/0', 'v/1', 'v/2', 'v/4', 'v/none', 'bad', null, {_id: 'v/3'}]"
    for test in ("x._from == s OR x._to == s", "x._from == s AND x._to == 'v/1'", "x._from == 'v/0' AND s == x._to"):
        yield Case(f"{starts} FOR x IN e FILTER {test} RETURN [s, x._key]")
    yield Case(f"{starts} FOR x IN e FILTER x._from == s AND x._to IN ['v/1', 'v/4', 'v/1', 2] RETURN [s, x._key]")
    tests = ["y.w == 1", "y.w == null", "y.w > 1 AND x.a != 1", "y.w IN [2, '2']", "y.w == x.a", "p.edges[0].w < 2"]
    for test in [*tests, "p.edges[*].w ALL == 2"] * 2:
        depth, direction = pick(["", "1..1", "1", "0..1"]), pick(["OUTBOUND", "INBOUND"])
        options = pick(["", "", "OPTIONS {uniqueVertices: 'path'}", "OPTIONS {order: 'bfs'}"])
        walk = f"FOR x, y, p IN {depth} {direction} {pick(['s', 'NOT_NULL(s, 1)'])} e {options} FILTER {test}"
        yield Case(f"{starts} {walk} RETURN [s, {pick(['x', 'x._key', 'y._key', '1', 'x._id, y'])}]")
        yield Case(f"{starts} RETURN [s, LENGTH({walk} RETURN 1)]")
    for direction in ("OUTBOUND", "INBOUND"):
        top = f"FOR x, y IN {direction} s e SORT y.w{way()}, y._key{way()} LIMIT 1, 7 RETURN [y._key, x._key]"
        yield Case(f"{starts} RETURN ({top})", essence=list)
