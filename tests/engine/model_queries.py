"""Random queries, each with a check of its rows against a state of the model. Ties may come in any order."""

import heapq
import json
import operator
from collections import Counter
from collections.abc import Callable
from itertools import count
from typing import NamedTuple

from tests.engine.model import EDGES, LONG, SIZES, USUAL, VERTICES, attributes_of, rank, read
from tests.paths.oracle import Walk, Weighing

_COMPARISONS = {"<": operator.lt, "<=": operator.le, "==": operator.eq, "!=": operator.ne, ">=": operator.ge}
_WEIGHING = Weighing("w", 2)
_WEIGHT_OPTIONS = ["weightAttribute: 'w'", "defaultWeight: 2"]


class Query(NamedTuple):
    text: str
    # Takes a state and the rows, and asserts.
    check: Callable


def exact(value):
    """A form that can be counted. In it 1 equals 1.0 but not True."""
    if isinstance(value, dict):
        return frozenset((name, exact(item)) for name, item in value.items())
    if isinstance(value, list):
        return tuple(map(exact, value))
    return (bool, value) if isinstance(value, bool) else value


def _unordered(text, expected):
    def check(state, rows):
        assert Counter(map(exact, rows)) == Counter(map(exact, expected(state)))

    return Query(text, check)


def _ordered(text, expected):
    def check(state, rows):
        assert exact(rows) == exact(expected(state))

    return Query(text, check)


def _top(text, expected, descending, offset, limit):
    """For rows that are sorted by their first item."""

    def check(state, rows):
        everything = expected(state)
        best = sorted((rank(row[0]) for row in everything), reverse=descending)[offset : offset + limit]
        assert [rank(row[0]) for row in rows] == best
        assert Counter(map(exact, rows)) <= Counter(exact(row) for row in everything if rank(row[0]) in best)

    return Query(text, check)


def _condition(rng, collection):
    """An attribute, the comparison that follows it, and the test of a document. Most documents pass."""
    number, text = attributes_of(collection)
    path, sign, value = rng.choice(
        [
            (number, "<", rng.choice([3, 6])),
            (number, ">=", rng.choice([1, 2])),
            (text, "!=", rng.choice(USUAL[text])),
            (text, rng.choice(["==", "<="]), USUAL[text][-2]),
            ("info.level", "<=", 5),
        ]
    )
    return path, f"{sign} {json.dumps(value)}", lambda d: _COMPARISONS[sign](rank(read(d, path)), rank(value))


def _edges(rng):
    """The direction, the collections, and both as the oracle takes them."""
    direction = rng.choice(["OUTBOUND", "OUTBOUND", "INBOUND", "ANY"])
    if rng.random() < 0.15:
        return direction, "knows, INBOUND visits", {"knows": direction, "visits": "INBOUND"}
    names = rng.choice([EDGES, EDGES, EDGES[:1], EDGES[:1], EDGES[1:]])
    return direction, ", ".join(names), dict.fromkeys(names, direction)


def _options(rng, options):
    options = options + ["useCache: false"] * (rng.random() < 0.1)
    return f"OPTIONS {{{', '.join(options)}}}" if options else ""


def _vertex_id(rng):
    name = rng.choice(VERTICES)
    return f"{name}/v{rng.randrange(SIZES[name])}"


def _sum(values):
    values = [value for value in values if value is not None]
    return sum(values) if all(type(value) in (int, float) for value in values) else None


def _groups(values):
    values = list(values)
    counts = Counter(map(rank, values))
    return [[value, counts[key]] for key, value in sorted({rank(value): value for value in values}.items())]


def scan(rng):
    (name,) = rng.choices(list(SIZES), [4, 2, 4, 2, 1])
    number, text = attributes_of(name)
    path = rng.choice([number, number, text, text, "info.level", "_id", *["_to"] * (name in EDGES)])
    tested, comparison, passes = _condition(rng, name)
    filters = rng.random() < 0.5
    head = f"FOR d IN {name}" + f" FILTER d.{tested} {comparison}" * filters
    descending, offset, limit = rng.random() < 0.5, rng.choice([0, 0, 2, SIZES[name] - 4]), rng.randint(1, 6)
    window = f"{'DESC' if descending else 'ASC'} LIMIT {offset}, {limit}"

    def found(state):
        return [d for d in state.documents(name) if not filters or passes(d)]

    def values(state, path=path):
        return [read(d, path) for d in found(state)]

    def check_window(state, rows):
        assert len(rows) == len(found(state)[offset : offset + limit])
        assert Counter(map(exact, rows)) <= Counter(exact([d["_key"], read(d, path)]) for d in found(state))

    queries = [
        _unordered(f"{head} RETURN d.{path}", values),
        _unordered(
            f"{head} RETURN [d._key, d.{number}, d.{text}]",
            lambda state: [[d["_key"], d.get(number), d.get(text)] for d in found(state)],
        ),
        _unordered(f"{head} RETURN DISTINCT d.{path}", lambda state: [value for value, _ in _groups(values(state))]),
        _ordered(f"{head} COLLECT x = d.{path} WITH COUNT INTO n RETURN [x, n]", lambda state: _groups(values(state))),
        _ordered(f"{head} COLLECT WITH COUNT INTO n RETURN n", lambda state: [len(found(state))]),
        _ordered(f"RETURN LENGTH({head} RETURN 1)", lambda state: [len(found(state))]),
        _ordered(f"RETURN SUM({head} RETURN d.{number})", lambda state: [_sum(values(state, number))]),
        _ordered(
            f"{head} COLLECT AGGREGATE total = SUM(d.{number}), most = MAX(d.{number}) RETURN [total || 0, most]",
            lambda state: [[_sum(values(state, number)) or 0, max(values(state, number), key=rank, default=None)]],
        ),
        _top(
            f"{head} SORT d.{path} {window} RETURN [d.{path}, d._key]",
            lambda state: [[read(d, path), d["_key"]] for d in found(state)],
            *(descending, offset, limit),
        ),
        _top(
            f"{head} SORT d.{path} {window} RETURN [d.{path}, d]",
            lambda state: [[read(d, path), d] for d in found(state)],
            *(descending, offset, limit),
        ),
        Query(f"{head} LIMIT {offset}, {limit} RETURN [d._key, d.{path}]", check_window),
    ]
    return rng.choice(queries + [_unordered(f"{head} RETURN d", found)] * (name != LONG))


def degrees(rng):
    name = rng.choice(VERTICES)
    direction, over, directions = _edges(rng)
    variable = rng.choice([None, None, "e", "y"])
    path, comparison, passes = _condition(rng, EDGES[0] if variable == "e" else name)
    condition = f"FILTER {variable}.{path} {comparison}" if variable else ""
    head = f"FOR x IN {name} LET n = LENGTH(FOR y, e IN {direction} x {over} {condition} RETURN 1)"

    def expected(state):
        def counts(edge, end):
            return not variable or passes(edge if variable == "e" else state.graph.vertices.get(end))

        return [
            [sum(counts(*step) for step in state.graph.steps(x["_id"], directions)), x["_key"]]
            for x in state.documents(name)
        ]

    if rng.random() < 0.5:
        return _unordered(f"{head} RETURN [n, x._key]", expected)
    return _top(f"{head} SORT n DESC LIMIT 4 RETURN [n, x._key]", expected, True, 0, 4)


def _last_edge(walk):
    return walk.edges[-1] if walk.edges else None


_PATH_OUTPUTS = {
    "p.vertices[*].age": lambda walk: [read(v, "age") for v in walk.vertices],
    "p.vertices[*]._key": lambda walk: [read(v, "_key") for v in walk.vertices],
    "p.edges[*].w": lambda walk: [e.get("w") for e in walk.edges],
    "p.edges[*]._id": lambda walk: [e["_id"] for e in walk.edges],
    "p.edges": lambda walk: list(walk.edges),
    "LENGTH(p.edges)": lambda walk: len(walk.edges),
}
_VERTEX_OUTPUTS = {
    "v": lambda walk: walk.vertices[-1],
    **{f"v.{a}": lambda walk, a=a: read(walk.vertices[-1], a) for a in ("age", "city", "info.level", "_id", "_key")},
}
_EDGE_OUTPUTS = {
    "e": _last_edge,
    **{f"e.{a}": lambda walk, a=a: read(_last_edge(walk), a) for a in ("w", "kind", "info.level", "_key", "_to")},
}
_OUTPUTS = _PATH_OUTPUTS | _VERTEX_OUTPUTS | _EDGE_OUTPUTS
_OUTPUTS |= dict.fromkeys(["LAST(p.weights)", "p.weight"], _WEIGHING.of_walk)


def _row(outputs, walk):
    return [_OUTPUTS[output](walk) for output in outputs]


def _path_condition(rng):
    """A filter on all edges or all vertices of a path, or none, and the test of a walk."""
    part = rng.choice(["edges", "vertices", None, None])
    if not part:
        return "", lambda walk: True
    path, comparison, passes = _condition(rng, EDGES[0] if part == "edges" else VERTICES[0])
    return f"FILTER p.{part}[*].{path} ALL {comparison}", lambda walk: all(map(passes, getattr(walk, part)))


def _end_condition(rng, variables):
    """A condition on `v` or `e`, and the test of a walk."""
    variable = rng.choice(variables)
    path, comparison, passes = _condition(rng, EDGES[0] if variable == "e" else VERTICES[0])
    return f"{variable}.{path} {comparison}", lambda walk: passes(_OUTPUTS[variable](walk))


def _first_walks(graph, start, directions, cost, longest, allowed, pruned):
    """For each vertex, the walks that tie for reaching it first."""
    firsts, order = {}, count()
    pending = [(0, next(order), Walk((start,), (graph.vertices.get(start),)))]
    while pending:
        total, _, walk = heapq.heappop(pending)
        if not allowed(walk) or (walk.ids[-1] in firsts and cost(firsts[walk.ids[-1]][0]) < total):
            continue
        firsts.setdefault(walk.ids[-1], []).append(walk)
        if len(walk.edges) < longest and not pruned(walk):
            for edge, end in graph.steps(walk.ids[-1], directions):
                if end not in walk.ids:
                    longer = Walk((*walk.ids, end), (*walk.vertices, graph.vertices.get(end)), (*walk.edges, edge))
                    heapq.heappush(pending, (cost(longer), next(order), longer))
    return list(firsts.values())


def _assert_one_of_each(rows, choices):
    """The rows can be paired with the sets in `choices` so that each is in its set: a bipartite matching."""
    assert len(rows) == len(choices)
    taken = {}

    def place(row, tried):
        for number, choice in enumerate(choices):
            if row in choice and number not in tried:
                tried.add(number)
                if number not in taken or place(taken[number], tried):
                    taken[number] = row
                    return True
        return False

    for row in rows:
        assert place(exact(row), set()), f"{row} is not among {choices}"


def _hops(walk):
    return len(walk.edges)


TRAVERSAL_MODES = [
    (order, vertices, edges)
    for order in ("dfs", "bfs", "weighted")
    for vertices in ("none", "path", "global")
    for edges in ("path", "none")
    if (order, vertices) != ("dfs", "global")
]


def traversal(rng, mode):
    order, unique_vertices, unique_edges = mode
    is_global, is_weighted, has_outer_loop = unique_vertices == "global", order == "weighted", rng.random() < 0.25
    direction, over, directions = _edges(rng)
    start, outer = _vertex_id(rng), rng.choice(VERTICES)
    longest = rng.randint(1, 2 if has_outer_loop or direction == "ANY" else 3)
    least = rng.randint(0, min(longest, 2))
    # Under "global", nothing that decides which vertices are rows may depend on which of two tied walks came first.
    if is_global and is_weighted:
        least, longest = min(least, 1), 100
    elif is_global:
        longest = rng.choice([longest, 100])
    variables = "v" if is_global else "ve"
    path_filter, allowed = _path_condition(rng)
    (goes_on, continues), prunes = _end_condition(rng, variables), rng.random() < 0.3
    (end_filter, wanted), filters = _end_condition(rng, variables), rng.random() < 0.3
    cost, cost_output = (_WEIGHING.of_walk, "LAST(p.weights)") if is_weighted else (_hops, "LENGTH(p.edges)")
    outputs = [rng.choice(list(each)) for each in (_VERTEX_OUTPUTS, _EDGE_OUTPUTS, _PATH_OUTPUTS) if rng.random() < 0.5]
    outputs = [cost_output] * (rng.random() < 0.4) + outputs or ["v.age"]
    options = [f"order: '{order}'", f"uniqueVertices: '{unique_vertices}'", f"uniqueEdges: '{unique_edges}'"]
    head = " ".join(
        [
            f"FOR s IN {outer}" * has_outer_loop,
            f"FOR v, e, p IN {least}..{longest} {direction} {'s' if has_outer_loop else repr(start)} {over}",
            f"PRUNE e != null AND NOT ({goes_on})" * prunes,
            _options(rng, options + _WEIGHT_OPTIONS * is_weighted),
            path_filter,
            f"FILTER {end_filter}" * filters,
        ]
    )

    def pruned(walk):
        return prunes and walk.edges and not continues(walk)

    def tied_walks(state):
        """For each row, the walks that it may come from."""
        repeats = {"repeat_vertices": unique_vertices == "none", "repeat_edges": unique_edges == "none"}
        for first in [d["_id"] for d in state.documents(outer)] if has_outer_loop else [start]:
            if is_global:
                ties = _first_walks(state.graph, first, directions, cost, longest, allowed, pruned)
            else:
                ties = [[w] for w in state.graph.walks(first, directions, longest, prune=pruned, **repeats)]
            yield from (t for t in ties if _hops(t[0]) >= least and allowed(t[0]) and (not filters or wanted(t[0])))

    def check(state, rows):
        if is_global:
            _assert_one_of_each(rows, [{exact(_row(outputs, walk)) for walk in tie} for tie in tied_walks(state)])
        else:
            assert Counter(map(exact, rows)) == Counter(exact(_row(outputs, walk)) for (walk,) in tied_walks(state))
        if outputs[0] == cost_output and order != "dfs" and not has_outer_loop:
            assert [row[0] for row in rows] == sorted(row[0] for row in rows)

    def cities(state):
        return _groups(read(tie[0].vertices[-1], "city") for tie in tied_walks(state))

    summaries = [
        _ordered(f"{head} COLLECT WITH COUNT INTO n RETURN n", lambda state: [len(list(tied_walks(state)))]),
        _ordered(f"{head} COLLECT city = v.city WITH COUNT INTO n RETURN [city, n]", cities),
        _unordered(f"{head} RETURN DISTINCT v.city", lambda state: [city for city, _ in cities(state)]),
    ]
    return rng.choice(summaries) if rng.random() < 0.25 else Query(f"{head} RETURN [{', '.join(outputs)}]", check)


def search(rng):
    kind = rng.choice(["K_PATHS", "K_SHORTEST_PATHS", "ALL_SHORTEST_PATHS", "SHORTEST_PATH"])
    direction, over, directions = _edges(rng)
    start, target = _vertex_id(rng), _vertex_id(rng)
    while target == start:
        target = _vertex_id(rng)
    ends = f"{direction} {kind} '{start}' TO '{target}' {over}"
    options = _options(rng, [] if kind in ("K_PATHS", "ALL_SHORTEST_PATHS") else _WEIGHT_OPTIONS)
    path_filter, allowed = _path_condition(rng)
    outputs = rng.sample(list(_PATH_OUTPUTS), 2)

    def exist(graph):
        return start in graph.vertices and target in graph.vertices

    def short_paths(state):
        walks = state.graph.walks(start, directions, 3) if exist(state.graph) else []
        return [walk for walk in walks if walk.ids[-1] == target and allowed(walk)]

    def best_paths(state, cost):
        ties = _first_walks(state.graph, start, directions, cost, 100, lambda walk: True, lambda walk: False)
        return [walk for tie in ties for walk in tie if walk.ids[-1] == target and exist(state.graph)]

    def check_shortest(state, rows):
        paths = best_paths(state, _WEIGHING.of_walk)
        steps = [zip(walk.vertices, (None, *walk.edges), strict=True) for walk in paths]
        assert exact(rows) in ([exact([[read(v, "age"), read(e, "kind")] for v, e in each]) for each in steps] or [()])

    if kind == "SHORTEST_PATH":
        return Query(f"FOR v, e IN {ends} {options} RETURN [v.age, e.kind]", check_shortest)
    if kind == "K_SHORTEST_PATHS":
        return _top(
            f"FOR p IN {ends} {options} {path_filter} FILTER LENGTH(p.edges) <= 3 LIMIT 4 "
            f"RETURN [p.weight, {', '.join(outputs)}]",
            lambda state: [_row(["p.weight", *outputs], walk) for walk in short_paths(state)],
            *(False, 0, 4),
        )
    depth, paths = ("1..3", short_paths) if kind == "K_PATHS" else ("", lambda state: best_paths(state, _hops))
    return _unordered(
        f"FOR p IN {depth} {ends} {options} {path_filter} RETURN [{', '.join(outputs)}]",
        lambda state: [_row(outputs, walk) for walk in paths(state) if allowed(walk)],
    )


def queries(rng):
    """An endless stream, which goes through all modes of traversal in turn."""
    while True:
        for number, mode in enumerate(rng.sample(TRAVERSAL_MODES, len(TRAVERSAL_MODES))):
            yield traversal(rng, mode)
            yield scan(rng)
            yield (search, degrees, search, scan)[number % 4](rng)
