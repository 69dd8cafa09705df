"""Small graphs to test rules on: vertices in `v`, edges in `e`."""

SEARCHES = ("SHORTEST_PATH", "K_SHORTEST_PATHS", "K_PATHS", "ALL_SHORTEST_PATHS")


async def build(db, edges, *, absent=()):
    """An edge is `(from, to)` or `(from, to, attributes)`. Each end that is not `absent` becomes a vertex."""
    keys = dict.fromkeys(key for each in edges for key in each[:2] if key not in absent)
    await (await db.create_collection("v")).insert_many([{"_key": key} for key in keys])
    await (await db.create_collection("e", edge=True)).insert_many([edge(*each) for each in edges])


def edge(source, target, attributes=None):
    return {"_from": f"v/{source}", "_to": f"v/{target}", **(attributes or {})}


def search(kind, start="'v/a'", target="'v/c'", over="e"):
    """The head of a query, with the loop variable `x`. K_PATHS gets a depth that leaves no path out."""
    return f"FOR x IN {'0..1000' if kind == 'K_PATHS' else ''} OUTBOUND {kind} {start} TO {target} {over}"


def ladder(steps):
    """A chain from n0 whose every step can be made by two edges: it has 2 ** steps paths."""
    return [(f"n{step}", f"n{step + 1}", {"w": weight}) for step in range(steps) for weight in (1, 2)]


def grid(side):
    """The ends of the edges of a square grid whose streets go both ways. A vertex's key is `row-column`."""
    across = [(f"{row}-{column}", f"{row}-{column + 1}") for row in range(side) for column in range(side - 1)]
    down = [(f"{row}-{column}", f"{row + 1}-{column}") for row in range(side - 1) for column in range(side)]
    return across + down + [(b, a) for a, b in across + down]
