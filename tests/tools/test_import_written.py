"""Random graphs that NetworkX, SciPy and pandas write read back equal."""

import io
import json
import random

import networkx as nx
import pandas as pd
import pytest
import scipy.io
import scipy.sparse

from tests.tools.import_helpers import imported

SEEDS = range(8)
NAMES = [
    "a",
    "u",
    "v",
    "007",
    "7",
    "1.5",
    "Zürich",
    "北京",
    "a/b",
    "50%",
    "a%20b",
    "x&y",
    "<i>",
    "O'Hare",
    'q"r',
    "s,t",
]
TEXTS = ["red", "two words", "é & <è>", 'say "hi"', "it's", "a\\b", "{x}", "# no comment"]


def number(rng):
    return rng.choice([rng.randint(1, 99), round(rng.uniform(0, 9), 3), rng.random(), 1e-7, 2.5e20])


def random_graph(rng, names):
    graph = rng.choice([nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])()
    nodes = rng.sample(names, rng.randint(3, 9))
    for node in nodes:
        graph.add_node(
            node, **some(rng, size=rng.randint(-5, 2**31 - 1), note=rng.choice(TEXTS), open=rng.random() < 0.5)
        )
    for _ in range(rng.randint(1, 12)):
        attributes = some(rng, weight=float(number(rng)), lanes=rng.randint(0, 4), note=rng.choice(TEXTS))
        graph.add_edge(*rng.choices(nodes[1:], k=2), **attributes)
    return graph


def some(rng, **attributes):
    return {name: value for name, value in attributes.items() if rng.random() < 0.7}


def in_order(edges, directed=True):
    rows = [([a, b] if directed else sorted([a, b]), sorted(rest.items())) for a, b, rest in edges]
    return sorted(
        rows,
        key=lambda row: (row[0], [(name, repr(value * 1.0 if name == "weight" else value)) for name, value in row[1]]),
    )


def written(write, *arguments, **options):
    file = io.BytesIO()
    write(*arguments, file, **options)
    return file.getvalue()


GRAPH_WRITERS = {
    "graphml": lambda graph: written(nx.write_graphml, graph),
    "gexf": lambda graph: written(nx.write_gexf, graph),
    "gml": lambda graph: written(nx.write_gml, graph),
    "node-link": lambda graph: json.dumps(nx.node_link_data(graph, edges="edges")),
    "links": lambda graph: json.dumps(nx.node_link_data(graph, edges="links"), indent=1),
    "edgelist": lambda graph: written(nx.write_edgelist, graph),
    "tabbed edgelist": lambda graph: written(nx.write_edgelist, graph, delimiter="\t"),
}


@pytest.mark.parametrize("format", GRAPH_WRITERS)
async def test_what_networkx_writes(db, format):
    for seed in SEEDS:
        graph = random_graph(random.Random(seed), NAMES if format == "edgelist" else [*NAMES, "New York"])
        edges, vertices, warnings = await imported(db, GRAPH_WRITERS[format](graph))
        assert in_order(edges, graph.is_directed()) == in_order(graph.edges(data=True), graph.is_directed()), seed
        for name, attributes in vertices.items():
            assert (attributes.pop("name", name), attributes.pop("label", name)) == (name, name), seed
        if format.endswith("edgelist"):
            assert vertices == {node: {} for node, degree in graph.degree if degree}, seed
        else:
            assert vertices == dict(graph.nodes(data=True)), seed
            assert ("ANY" in warnings) != graph.is_directed(), seed


@pytest.mark.parametrize("dense", [False, True])
@pytest.mark.parametrize("symmetry", ["general", "symmetric", "skew-symmetric"])
async def test_what_scipy_writes(db, symmetry, dense):
    for seed in SEEDS[:3]:
        rng = random.Random(seed)
        size = rng.randint(2, 7)
        matrix = scipy.sparse.lil_array((size, size))
        for _ in range(size):
            row, column = rng.sample(range(size), 2)
            matrix[row, column] = weight = number(rng)
            if symmetry != "general":
                matrix[column, row] = weight if symmetry == "symmetric" else -weight
        file = io.BytesIO()
        scipy.io.mmwrite(file, matrix.toarray() if dense else matrix, symmetry=symmetry)
        edges, vertices, warnings = await imported(db, file.getvalue())
        once = scipy.sparse.tril(matrix) if symmetry == "symmetric" else matrix
        expected = [(str(a + 1), str(b + 1), {"weight": float(weight)}) for (a, b), weight in once.todok().items()]
        assert (in_order(edges), len(vertices)) == (in_order(expected), size), seed
        assert ("ANY" in warnings) == (symmetry == "symmetric")


FRAME_WRITERS = {
    "csv": lambda frame: frame.to_csv(index=False),
    "bz2": lambda frame: written(frame.to_csv, index=False, sep="\t", compression="bz2"),
    "xz": lambda frame: written(frame.to_csv, index=False, sep=";", compression="xz"),
    "zip": lambda frame: written(frame.to_csv, index=False, compression="zip"),
    "parquet": lambda frame: written(frame.to_parquet),
    "xlsx": lambda frame: written(frame.to_excel, index=False),
}


@pytest.mark.parametrize("format", FRAME_WRITERS)
async def test_what_pandas_writes(db, format):
    for seed in SEEDS:
        rng = random.Random(seed)
        expected = [
            (
                *rng.choices([*NAMES, "New York"], k=2),
                {
                    "weight": round(number(rng), 9),
                    **some(rng, lanes=rng.randint(0, 4), note=rng.choice(TEXTS), toll=True),
                },
            )
            for _ in range(rng.randint(1, 12))
        ]
        frame = pd.DataFrame([{"source": start, "target": end, **rest} for start, end, rest in expected])
        assert (await imported(db, FRAME_WRITERS[format](frame)))[0] == expected, seed
