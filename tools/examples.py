"""The example graphs of ArangoDB's manual, so that its queries can be tried as they stand."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from aqlite.storage.errors import Code
from aqlite.tools.common.arguments import check_database

if TYPE_CHECKING:
    from aqlite.core import Database

# Two places, the hours from the first to the second, and the hours back.
_LINES = (
    ("Inverness", "Aberdeen", 3, 2.5),
    ("Aberdeen", "Leuchars", 1.5, 1),
    ("Leuchars", "Edinburgh", 1.5, 3),
    ("Edinburgh", "Glasgow", 1, 1),
    ("Edinburgh", "York", 3.5, 4),
    ("Glasgow", "Carlisle", 1, 1),
    ("Carlisle", "York", 2.5, 3.5),
    ("Carlisle", "Birmingham", 2, 1),
    ("Birmingham", "London", 1.5, 2.5),
    ("Leuchars", "StAndrews", 0.2, 0.2),
    ("York", "London", 1.8, 2),
    ("London", "Brussels", 2.5, 3.5),
    ("Brussels", "Cologne", 2, 1.5),
    ("Toronto", "Winnipeg", 36, 35),
    ("Winnipeg", "Saskatoon", 12, 5),
    ("Saskatoon", "Edmonton", 12, 17),
    ("Edmonton", "Jasper", 6, 5),
    ("Jasper", "Vancouver", 12, 13),
)
_PLACES = dict.fromkeys(place for line in _LINES for place in line[:2])

_BRANCHES = (
    ("A", "B", "left_bar"),
    ("B", "C", "left_blarg"),
    ("C", "D", "left_blorg"),
    ("B", "E", "left_blub"),
    ("E", "F", "left_schubi"),
    ("A", "G", "right_foo"),
    ("G", "H", "right_blob"),
    ("H", "I", "right_blub"),
    ("G", "J", "right_zip"),
    ("J", "K", "right_zup"),
)


@dataclass(frozen=True)
class Example:
    vertex_collection: str
    edge_collection: str
    vertices: list[dict[str, Any]]
    edges: list[dict[str, Any]]

    @property
    def edge_definitions(self) -> list[dict[str, Any]]:
        return [
            {
                "edge_collection": self.edge_collection,
                "from_vertex_collections": [self.vertex_collection],
                "to_vertex_collections": [self.vertex_collection],
            }
        ]


EXAMPLES = {
    "kShortestPathsGraph": Example(
        "places",
        "connections",
        [{"_key": place, "label": place} for place in _PLACES],
        [
            {"_from": f"places/{source}", "_to": f"places/{target}", "travelTime": hours}
            for one, other, there, back in _LINES
            for source, target, hours in ((one, other, there), (other, one, back))
        ],
    ),
    "traversalGraph": Example(
        "circles",
        "edges",
        [{"_key": key, "label": str(number)} for number, key in enumerate("ABCDEFGHIJK", 1)],
        [
            {"_from": f"circles/{parent}", "_to": f"circles/{child}", "theFalse": False, "theTruth": True, "label": tag}
            for parent, child, tag in _BRANCHES
        ],
    ),
}


async def load_example(db: Database, name: str) -> None:
    """Create the graph "kShortestPathsGraph" or "traversalGraph", with its two collections.

    The first has train lines: `places`, and `connections` with a `travelTime`. The second is a small tree of `circles`
    and `edges`. If one of these names is taken, or anything else fails, the database is left as it was.
    """
    check_database(db)
    example = _example(name)
    contents = ((example.vertex_collection, False, example.vertices), (example.edge_collection, True, example.edges))
    async with db.transaction() as transaction:
        if await transaction.has_graph(name):
            raise Code.GRAPH_DUPLICATE.error(f"cannot load the example: there is already a graph named '{name}'")
        for collection, edge, documents in contents:
            created = await transaction.create_collection(collection, edge=edge)
            await created.insert_many(documents)
        await transaction.create_graph(name, edge_definitions=example.edge_definitions)


async def drop_example(db: Database, name: str) -> None:
    """Remove what `load_example` created. Collections and graphs that only share its names are left alone."""
    check_database(db)
    example = _example(name)
    if not await db.has_graph(name):
        raise Code.GRAPH_NOT_FOUND.error(f"the example '{name}' is not loaded")
    graph = await db.graph(name).properties()
    if graph["edge_definitions"] != example.edge_definitions or graph["orphan_collections"]:
        raise Code.BAD_PARAMETER.error(f"the graph '{name}' has other collections than the example, so it was kept")
    await db.delete_graph(name, drop_collections=True)


def _example(name: object) -> Example:
    if isinstance(name, str) and name in EXAMPLES:
        return EXAMPLES[name]
    raise Code.BAD_PARAMETER.error(f"unknown example {name!r:.300}: the examples are {' and '.join(EXAMPLES)}")
