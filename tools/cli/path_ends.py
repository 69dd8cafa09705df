"""For `aqlite path`: which edges to search, and which vertices the user's names stand for."""

import difflib
import json
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import click

import aqlite
from aqlite.storage.errors import suggestion
from aqlite.tools.common.path_values import NAMING_ATTRIBUTES, attribute_of, label_of, text_of
from aqlite.tools.common.printable import printable
from aqlite.tools.importing.keys import tidy

# The documents of a collection that show how it spells its attributes, and where its edges lead.
_SAMPLE = 200
# A near match is looked for among this many vertices in all, and those whose keys begin like the name's.
_SUGGESTION_SAMPLE = 10_000
_LISTED = 10
_LONGEST_NAME = 200
# An import keeps a name in `_name` if `name` is taken.
_NAMES = [*(name for name in NAMING_ATTRIBUTES if name != "_key"), "_name"]

Document = dict[str, Any]


@dataclass(frozen=True)
class Scope:
    edges: list[str]
    vertices: list[str]
    graph: str | None


async def choose_scope(db: aqlite.Database, edges: Sequence[str], graph: str | None, vertices: Sequence[str]) -> Scope:
    """What the flags name, or else the only choice."""
    collections = await db.collections()
    all_edges = [each["name"] for each in collections if each["edge"]]
    all_vertices = [each["name"] for each in collections if not each["edge"]]
    graphs = {each["name"]: each for each in await db.graphs()}
    _check_known("edge collection", edges, all_edges)
    _check_known("vertex collection", vertices, all_vertices)
    _check_known("graph", [] if graph is None else [graph], list(graphs))

    if graph is None and not edges:
        if len(all_edges) == 1:
            edges = all_edges
        elif not all_edges:
            raise failure("the database has no edge collection: import an edge list with --vertices COLLECTION")
        elif len(graphs) == 1 and set(_edges_of(*graphs.values())) == set(all_edges):
            (graph,) = graphs
        else:
            choices = [*(f"--collection {name}" for name in all_edges), *(f"--graph {name}" for name in graphs)]
            raise failure("there are several edge collections. Choose with one of these flags:", choices)
    if graph is not None:
        edges = _edges_of(graphs[graph])
        sides = (
            each[f"{end}_vertex_collections"] for each in graphs[graph]["edge_definitions"] for end in ("from", "to")
        )
        all_vertices = [*(name for side in sides for name in side), *graphs[graph]["orphan_collections"]]
    return Scope(list(dict.fromkeys(edges)), list(dict.fromkeys(vertices or all_vertices)), graph)


def _edges_of(graph: Document) -> list[str]:
    return [each["edge_collection"] for each in graph["edge_definitions"]]


def _check_known(kind: str, names: Iterable[str], known: list[str]) -> None:
    for name in names:
        if name not in known:
            hint = suggestion(name, known) or (f"; there is {', '.join(known)}" if known else "")
            raise failure(f"there is no {kind} '{name}'{hint}")


def failure(message: str, choices: Iterable[str] = ()) -> click.ClickException:
    return click.ClickException("\n  ".join(map(printable, [message, *choices])))


async def rows_of(db: aqlite.Database, query: str, binds: Document) -> list[Any]:
    return await (await db.aql.execute(query, bind_vars=binds)).to_list()


async def sample_of(db: aqlite.Database, collections: Iterable[str]) -> list[Document]:
    query = f"FOR d IN @@collection LIMIT {_SAMPLE} RETURN d"
    return [each for name in collections for each in await rows_of(db, query, {"@collection": name})]


class Vertices:
    """Finds a vertex by its id, else by its key or `label`, else by an attribute that usually holds names."""

    def __init__(self, db: aqlite.Database, scope: Scope, label: str | None) -> None:
        self._db = db
        self._scope = scope
        self._label = label

    async def find(self, text: str) -> Document:
        name = tidy(text)
        if not name:
            raise failure("a vertex's name cannot be empty")
        prefix, _, rest = name.partition("/")
        if tidy(rest) and prefix in self._scope.vertices:
            for vertex in await self._with_keys(prefix, [rest, aqlite.key(rest)]):
                return vertex
        found = []
        for collection in self._scope.vertices:
            found += (await self._with_keys(collection, [aqlite.key(name), name]))[:1]
        if self._label:
            found += await self._with_value(name, [self._label])
        matches = await self._in_graph(found) or await self._in_graph(named := await self._with_value(name, _NAMES))
        # A vertex that no edge can lead to is still the one that was meant, if there is no other.
        matches = list({vertex["_id"]: vertex for vertex in matches or found or named}.values())
        if not matches:
            place = ", ".join(self._scope.vertices) or "the database"
            raise failure(f"no vertex in {place} is named '{name}'{await self._hint(name)}")
        if len(matches) > 1:
            flag = ", or choose with --vertices COLLECTION" if len(set(map(_home, matches))) > 1 else ""
            choices = [*map(_described, matches[:_LISTED]), *(["and more"] if len(matches) > _LISTED else [])]
            raise failure(f"several vertices are named '{name}'. Give an id in its place{flag}:", choices)
        return matches[0]

    async def _with_keys(self, collection: str, keys: list[str]) -> list[Document]:
        query = "FOR key IN @keys FOR v IN @@collection FILTER v._key == key RETURN v"
        return await rows_of(self._db, query, {"@collection": collection, "keys": keys})

    async def _with_value(self, name: str, attributes: list[str]) -> list[Document]:
        """Scans each collection once, unless indexes serve."""
        values: list[Any] = [name, unicodedata.normalize("NFD", name)]
        with suppress(ValueError):
            if name[-1].isdigit() and len(name) < 20 and text_of(number := json.loads(name)) == name:
                values.append(number)
        found = []
        for collection in self._scope.vertices:
            spelt = {each for vertex in await sample_of(self._db, [collection]) for each in vertex}
            wanted = {attribute.casefold() for attribute in attributes}
            paths: set[tuple[str, ...]] = {(each,) for each in spelt if each.casefold() in wanted}
            paths |= {path for each in attributes for path in ((each,), tuple(each.split("."))) if all(path)}
            binds = {f"a{number}": list(path) for number, path in enumerate(sorted(paths))}
            condition = " OR ".join(f"v.@{each} IN @values" for each in binds)
            query = f"FOR v IN @@collection FILTER {condition} LIMIT {_LISTED + 1} RETURN v"
            found += await rows_of(self._db, query, {"@collection": collection, "values": values, **binds})
        return found

    async def _in_graph(self, vertices: list[Document]) -> list[Document]:
        """Those in collections that the edges lead to: an airline with the key 1 is no rival to an airport."""
        if not vertices or len(self._scope.vertices) == 1:
            return vertices
        edges = await sample_of(self._db, self._scope.edges)
        homes = {edge[end].partition("/")[0] for edge in edges for end in ("_from", "_to")}
        query = "FOR e IN @@edges FILTER e._from == @id OR e._to == @id LIMIT 1 RETURN 1"
        for vertex in vertices:
            for name in self._scope.edges:
                if _home(vertex) not in homes and await rows_of(self._db, query, {"@edges": name, "id": vertex["_id"]}):
                    homes.add(_home(vertex))
        return [vertex for vertex in vertices if _home(vertex) in homes]

    async def _hint(self, name: str) -> str:
        """The end of the message about an unknown name."""
        names: dict[str, str] = {}
        holders: dict[str, None] = {}
        naming = [*_NAMES, *([self._label] if self._label else [])]
        for collection in self._scope.vertices:
            for query, binds in self._suggestion_queries(name):
                async for vertex in await self._db.aql.execute(query, bind_vars={"@collection": collection, **binds}):
                    texts = [text for each in naming if (text := text_of(attribute_of(vertex, each)))]
                    if "%" not in vertex["_key"] or not texts:
                        texts.append(vertex["_key"])
                    names |= {_folded(text): text for text in texts if len(text) <= _LONGEST_NAME}
                    holders |= {attribute: None for attribute, value in vertex.items() if value == name}
        if holders:
            attribute = next(iter(holders))
            return f"; it is a value of '{attribute}': add --label {attribute}"
        wanted = _folded(name[:_LONGEST_NAME])
        containing = sorted((each for each in names if len(wanted) > 2 and wanted in each), key=len)
        near = [wanted] if wanted in names else containing[:3] or difflib.get_close_matches(wanted, names, cutoff=0.7)
        return "; did you mean " + " or ".join(f"'{names[each]}'" for each in near) + "?" if near else ""

    def _suggestion_queries(self, name: str) -> Iterable[tuple[str, Document]]:
        yield "FOR v IN @@collection LIMIT @n RETURN v", {"n": _SUGGESTION_SAMPLE // len(self._scope.vertices) + 1}
        # The primary index leads to the keys that share a beginning with the name, however many others there are.
        keys = {aqlite.key(each) for each in (name, name.lower(), name.title(), name.upper())}
        for start in sorted({key[:length] for key in keys for length in (*range(2, 12), len(key))}):
            yield "FOR v IN @@collection FILTER v._key >= @start LIMIT 50 RETURN v", {"start": start}


def _home(vertex: Document) -> str:
    return str(vertex["_id"].partition("/")[0])


def _described(vertex: Document) -> str:
    """Its id, and enough to tell it from its namesakes."""
    texts = [f"{name}: {text:.40}" for name, value in vertex.items() if name[:1] != "_" and (text := text_of(value))]
    return f"{vertex['_id']}  {', '.join(texts[:6]) or label_of(vertex)}"


def _folded(text: str) -> str:
    """Without letter case and accents."""
    return "".join(each for each in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(each))
