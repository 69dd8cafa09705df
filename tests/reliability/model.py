"""A database as plain dicts, with random writes and reads that say what they should do to it.

A state maps "v" and "e" to their documents by key, and "indexes" to the names of those with an index. A dropped one is
absent. States are never changed: a write makes a new one.
"""

from collections import Counter
from copy import deepcopy

EMPTY = {"v": {}, "e": {}, "indexes": set()}
GRAPH = [{"collection": "e", "from": ["v"], "to": ["v"]}]
VERTICES = 10
NO_DOCUMENT, NO_COLLECTION, DUPLICATE_NAME, NOT_UNIQUE, NO_INDEX = 1202, 1203, 1207, 1210, 1212


class Refused(Exception):
    """Its argument is the number of the error that the database should raise."""


def require(condition, error_code):
    if not condition:
        raise Refused(error_code)


def documents(state, name):
    require(name in state, NO_COLLECTION)
    return state[name]


def random_write(random):
    """A call on a database or a transaction, and a function from the state before it to the state after."""
    name = random.choice("vee")
    keys = random.sample(range(VERTICES if name == "v" else 25), random.choice([1, 1, 2, 3, 9]))
    bodies = {str(key): {"n": random.randrange(9)} for key in keys}
    for body in bodies.values() if name == "e" else ():
        body |= {end: f"v/{random.randrange(VERTICES)}" for end in ("_from", "_to")}
    (kind,) = random.choices(list(_WRITES), list(_WRITES.values()))
    call, change = kind(name, bodies)

    def changed(state):
        state = deepcopy(state)
        change(state)
        return state

    return call, changed


def _listed(bodies):
    return [{"_key": key, **body} for key, body in bodies.items()]


def _put(name, bodies):
    return (
        lambda db: db.collection(name).insert_many(_listed(bodies), overwrite_mode="replace"),
        lambda state: documents(state, name).update(bodies),
    )


def _insert(name, bodies):
    def change(state):
        require(documents(state, name).keys().isdisjoint(bodies), NOT_UNIQUE)
        state[name].update(bodies)

    return lambda db: db.aql.execute(f"FOR d IN @all INSERT d IN {name}", bind_vars={"all": _listed(bodies)}), change


def _delete(name, bodies):
    def change(state):
        state[name] = {key: body for key, body in documents(state, name).items() if key not in bodies}

    return lambda db: db.collection(name).delete_many(list(bodies), atomic=False), change


def _increment(name, _):
    def change(state):
        for body in documents(state, name).values():
            body["n"] = (body["n"] + 1) % 9

    return lambda db: db.aql.execute(f"FOR d IN {name} UPDATE d WITH {{n: (d.n + 1) % 9}} IN {name}"), change


def _delete_vertex(_, bodies):
    key = next(iter(bodies))

    def change(state):
        require(documents(state, "v").pop(key, None), NO_DOCUMENT)
        if "e" in state:
            state["e"] = {each: body for each, body in state["e"].items() if f"v/{key}" not in body.values()}

    return lambda db: db.graph("g").delete_vertex(f"v/{key}"), change


def _truncate(name, _):
    return lambda db: db.collection(name).truncate(), lambda state: documents(state, name).clear()


def _drop(name, _):
    def change(state):
        documents(state, name)
        del state[name]
        state["indexes"].discard(name)

    return lambda db: db.delete_collection(name), change


def _create(name, _):
    def change(state):
        require(name not in state, DUPLICATE_NAME)
        state[name] = {}

    return lambda db: db.create_collection(name, edge=name == "e"), change


def _add_index(name, _):
    def change(state):
        documents(state, name)
        state["indexes"].add(name)

    return lambda db: db.collection(name).add_index(fields=["n"], name="n"), change


def _delete_index(name, _):
    def change(state):
        documents(state, name)
        require(name in state["indexes"], NO_INDEX)
        state["indexes"].remove(name)

    return lambda db: db.collection(name).delete_index("n"), change


_WRITES = {_put: 30, _insert: 6, _delete: 6, _increment: 4, _delete_vertex: 6, _create: 8, _add_index: 3}
_WRITES |= {_truncate: 2, _drop: 1, _delete_index: 2}


def random_read(random):
    """A query, its bind values, and a function from a state to its rows, as a multiset of tuples."""
    query, binds, expected = random.choice([_scan, _range, _count, _walks, _walks, _paths, _paths, _distance])(random)
    return query, binds, lambda state: Counter(expected(state))


def scan_of(name):
    def expected(state):
        return [(key, body["n"], body.get("_from"), body.get("_to")) for key, body in documents(state, name).items()]

    return f"FOR d IN {name} RETURN [d._key, d.n, d._from, d._to]", {}, expected


def _scan(random):
    return scan_of(random.choice("ve"))


def _range(random):
    name, least = random.choice("ve"), random.randrange(9)
    return (
        f"FOR d IN {name} FILTER d.n >= @least SORT d.n DESC RETURN [d._key]",
        {"least": least},
        lambda state: [(key,) for key, body in documents(state, name).items() if body["n"] >= least],
    )


def _count(random):
    name = random.choice("ve")
    return f"RETURN [LENGTH({name})]", {}, lambda state: [(len(documents(state, name)),)]


def _ends(random):
    return dict(zip(("a", "b"), (f"v/{n}" for n in random.sample(range(VERTICES), 2)), strict=True))


def _trails(state, start, most):
    """Each walk of up to `most` edges that repeats none, as its vertices and its edges."""
    edges, _ = documents(state, "e"), documents(state, "v")
    level, found = [((start,), ())], []
    for _ in range(most):
        level = [
            ((*vertices, body["_to"]), (*keys, key))
            for vertices, keys in level
            for key, body in edges.items()
            if body["_from"] == vertices[-1] and key not in keys
        ]
        found += level
    return found


def _exist(state, *ids):
    return all(each[2:] in documents(state, "v") for each in ids)


def _walks(random):
    start = _ends(random)["a"]
    return (
        "WITH v FOR x, edge, p IN 1..2 OUTBOUND @a e RETURN p.edges[*]._key",
        {"a": start},
        lambda state: [keys for _, keys in _trails(state, start, 2)],
    )


def _paths(random):
    ends = _ends(random)
    return (
        "WITH v FOR p IN 1..3 OUTBOUND K_PATHS @a TO @b e RETURN p.edges[*]._key",
        ends,
        lambda state: [
            keys
            for vertices, keys in _trails(state, ends["a"], 3)
            if vertices[-1] == ends["b"] and len(set(vertices)) == len(vertices) and _exist(state, *ends.values())
        ],
    )


def _distance(random):
    ends = _ends(random)

    def expected(state):
        edges, best = documents(state, "e").values(), {ends["a"]: 0}
        for edge in [*edges] * VERTICES:
            if edge["_from"] in best:
                weight = best[edge["_from"]] + edge["n"]
                best[edge["_to"]] = min(weight, best.get(edge["_to"], weight))
        return [(best[ends["b"]],)] if _exist(state, *ends.values()) and ends["b"] in best else []

    query = "WITH v FOR p IN OUTBOUND K_SHORTEST_PATHS @a TO @b e OPTIONS {weightAttribute: 'n'} LIMIT 1"
    return f"{query} RETURN [p.weight]", ends, expected
