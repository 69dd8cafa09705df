"""What a database holds, for `.schema` and `aqlite info`."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

import aqlite
from aqlite.tools.common.printable import printable
from aqlite.tools.terminal import counted

_SAMPLE = 1000
_MOST_ATTRIBUTES = 30
_LONGEST_NAME = 40
# Only names and types leave the engine, however large the values are.
_SHAPES = """
FOR d IN @@collection LIMIT @sample
  RETURN [ATTRIBUTES(d)[* RETURN [CURRENT, TYPENAME(d[CURRENT])]], @is_edge ? [d._from, d._to] : null]
"""


async def read_schema(db: aqlite.Database) -> dict[str, Any]:
    async with db.snapshot() as snapshot:
        collections = [await _collection(snapshot, each) for each in await snapshot.collections()]
        return {"collections": collections, "graphs": await snapshot.graphs()}


async def _collection(snapshot: aqlite.Snapshot, properties: dict[str, Any]) -> dict[str, Any]:
    name, is_edge = properties["name"], properties["edge"]
    system = {"_key", "_id", "_rev", *(("_from", "_to") if is_edge else ())}
    types: defaultdict[str, Counter[str]] = defaultdict(Counter)
    joins: set[tuple[str, ...]] = set()
    sampled = 0
    binds = {"@collection": name, "sample": _SAMPLE, "is_edge": is_edge}
    async for attributes, ends in await snapshot.aql.execute(_SHAPES, bind_vars=binds):
        sampled += 1
        for attribute, kind in attributes:
            if attribute not in system:
                types[attribute][kind] += 1
        if ends:
            joins.add(tuple(end.partition("/")[0] for end in ends))
    usual = sorted(types, key=lambda attribute: -types[attribute].total())[:_MOST_ATTRIBUTES]
    collection = snapshot.collection(name)
    return {
        "name": name,
        "type": properties["type"],
        "count": await collection.count(),
        "indexes": await collection.indexes(),
        "sampled": sampled,
        "joins": [{"from": origin, "to": target} for origin, target in sorted(joins)],
        "attributes": [
            {"name": each, "types": [kind for kind, _ in types[each].most_common()], "count": types[each].total()}
            for each in usual
        ],
        "other_attributes": len(types) - len(usual),
    }


def schema_text(schema: dict[str, Any]) -> str:
    sections = [*map(_collection_lines, schema["collections"]), *map(_graph_lines, schema["graphs"])]
    texts = ("".join(printable(line.rstrip()) + "\n" for line in lines) for lines in sections)
    return "\n".join(texts) or "There are no collections.\n"


def edge_definition_text(edges: dict[str, Any]) -> str:
    origins, targets = (", ".join(edges[f"{end}_vertex_collections"]) for end in ("from", "to"))
    return f"{edges['edge_collection']}: {origins} → {targets}"


def _collection_lines(collection: dict[str, Any]) -> Iterator[str]:
    count, sampled = collection["count"], collection["sampled"]
    joins = "".join(f", {each['from']} → {each['to']}" for each in collection["joins"])
    remark = f" (attributes of the first {sampled:,})" if sampled < count else ""
    yield f"{collection['name']}: {count:,} {collection['type']}{'' if count == 1 else 's'}{joins}{remark}"
    width = min(max((len(each["name"]) for each in collection["attributes"]), default=0), _LONGEST_NAME)
    for each in collection["attributes"]:
        share = f", in {each['count']:,} of {sampled:,}" if each["count"] < sampled else ""
        yield f"  {each['name']:{width}}  {' or '.join(each['types'])}{share}"
    if collection["other_attributes"]:
        yield f"  and {counted(collection['other_attributes'], 'more attribute')}"
    for index in collection["indexes"]:
        if index["type"] not in ("primary", "edge"):
            kind = ", ".join([index["type"], *(flag for flag in ("unique", "sparse") if index.get(flag))])
            kind += f", expires after {index['expire_after']} s" if "expire_after" in index else ""
            yield f"  index {index['name']} ({kind})" + (f" on {', '.join(index['fields'])}" if index["fields"] else "")


def _graph_lines(graph: dict[str, Any]) -> Iterator[str]:
    yield f"graph {graph['name']}"
    yield from (f"  {edge_definition_text(each)}" for each in graph["edge_definitions"])
    if graph["orphan_collections"]:
        yield f"  without edges: {', '.join(graph['orphan_collections'])}"
