"""What does not depend on a loop, equality joins without an index, and bulk UPSERTs."""

from tests.query.shapes import AWKWARD, Case, awkward

RULES = ("cache-invariants", "use-hash-tables")

VALUES = [*AWKWARD[1:], False, [1, None], [True], [], {}, {"a": None}, {"a": 1}]


async def fill(db, chance):
    # Keys of digits are stored in another order than texts.
    keys = ["9", "10", "100", "a", "B", "07", "x1", "k", "2"]
    for name in ("c", "d"):
        collection = await db.create_collection(name)
        await collection.insert_many(
            {"_key": key, "n": n, "o": chance.choice(VALUES), **awkward(chance, "a", "b")} for n, key in enumerate(keys)
        )
    edges = await db.create_collection("e", edge=True)
    await edges.insert_many(
        {"_key": key, "n": n, "_from": "c/9", "_to": "d/a", **awkward(chance, "a", "b")} for n, key in enumerate(keys)
    )
    await db.create_collection("empty")


def cases(chance):
    for query in (*invariants(), *joins(chance)):
        yield Case(query, {"values": chance.choices(VALUES, k=12)} if "@values" in query else {}, list)
    for query in upserts(chance):
        yield Case(query, {"values": chance.choices(VALUES[:7], k=25)}, list)


def invariants():
    yield "FOR x IN c FILTER x.n > AVG(FOR y IN d RETURN y.n) RETURN x._key"
    yield "FOR x IN c LET each = (FOR y IN d RETURN y.a) LET m = [MAX(each)] RETURN [x.b IN each, APPEND(m, x.a)]"
    yield "FOR x IN c FOR y IN d RETURN [y.a, (FOR z IN e FILTER z.a > x.a RETURN z.n), LENGTH(FOR z IN e RETURN 1)]"
    yield "FOR x IN @values FOR y IN 1..2 RETURN [y, TO_STRING(x), TYPENAME(x)]"
    yield "FOR x IN c RETURN (FOR y IN d FILTER y.n < MAX(FOR z IN e FILTER z.b != x.b RETURN z.n) RETURN y.n)"
    yield "FOR x IN c RETURN @values[* FILTER CURRENT > MAX([x.a, x.b]) RETURN [CURRENT, COUNT(UNIQUE(@values))]]"
    yield "FOR x IN c COLLECT a = x.a AGGREGATE s = SUM(x.n + COUNT(d)) SORT s - COUNT(e), a RETURN [a, s, COUNT(c)]"
    yield "FOR x IN c FOR i IN 1..LENGTH(d) FILTER i IN 2..COUNT(@values) LIMIT 20 RETURN [x.n, i]"
    yield "FOR x IN 1..3 INSERT {n: LENGTH(FOR y IN empty RETURN y.n)} INTO empty RETURN NEW.n"


def joins(chance):
    conditions = (
        *("FILTER y.a == x.a", "FILTER x.o == y.o", "FILTER y.a == x.b AND y.n > 2 AND x.a == y.b", "FILTER y.a == 1"),
        *("LET k = y.o.a FILTER k == x.a", "FILTER [y.a] == [x.b]", "FILTER LOWER(y.a) == TO_STRING(x.b)"),
        *("FILTER 1 / y.a == x.b", "FILTER y.a == FIRST(x.o)", "FILTER HAS(y, 'a') FILTER y.a == x.a"),
        *("FILTER y.a == y.b", "FILTER y.a == x.a OR y.n == 1", "LIMIT 20 FILTER y.a == x.a"),
    )
    for condition in conditions:
        for source in ("d", chance.choice(["e", "empty", "list", "(FOR z IN d RETURN z)", "[list[0], list[1]]"])):
            start, value = "LET list = (FOR z IN e RETURN z) FOR x IN c", chance.choice(["y", "y._key", "1"])
            loop = f"FOR y IN {source} {condition}"
            yield f"{start} {loop} RETURN [x._key, {value}]"
            yield f"{start} RETURN ({loop} {chance.choice(['', 'LIMIT 1', 'COLLECT WITH COUNT INTO y'])} RETURN y)"
    yield "FOR x IN @values FOR y IN @values FILTER x == y RETURN [x, y]"
    yield "FOR x IN c LET own = [x.a, x.b, 1] FOR y IN d FOR z IN own FILTER z == y.a RETURN [x.n, y.n, z]"
    yield "FOR x IN c FOR y IN d FOR z IN e FILTER z.a == y.b AND y.a == x.a RETURN [x.n, y.n, z.n]"
    yield "RETURN @values[* RETURN (FOR y IN d FILTER y.o == CURRENT RETURN y.n)]"


def upserts(chance):
    searches = ("{a: v}", "{a: v, b: @values[i - 1]}", "FILTER CURRENT.a == v AND HAS(CURRENT, 'b')")
    for search in (*searches, "FILTER 1 / CURRENT.a == v", "FILTER CURRENT.a == v AND CURRENT.n < COUNT(empty) + 5"):
        for change in ("UPDATE {n: OLD.n + 1}", "UPDATE {a: @values[i + 1]}", "REPLACE MERGE(ends, {b: v, n: i})"):
            options = chance.choice(["", "", "OPTIONS {readOwnWrites: false}", "OPTIONS {keepNull: false}"])
            key = chance.choice(["TO_STRING(200 - 7 * i)", "CONCAT('n', 30 - i)"])
            yield (
                "LET ends = {_from: 'c/9', _to: 'c/a'} FOR i IN 0..24 LET v = @values[i] "
                f"UPSERT {search} INSERT MERGE(ends, {{_key: {key}, a: v, b: 1, n: 0}}) {change} "
                f"IN {chance.choice(['d', 'e', 'empty'])} {options} RETURN [OLD._key, UNSET(NEW, '_rev')]"
            )
