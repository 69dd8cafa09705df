"""Works out what tells parallel edges apart, such as the airline of a flight."""

import json
from collections import defaultdict
from itertools import pairwise

from aqlite.tools.common.printable import printable
from aqlite.tools.pictures.extract import id_of
from aqlite.tools.pictures.picture import Picture, shortened

_MOST_ATTRIBUTES = 2
_CANDIDATES = 50
_LENGTH = 24


def tell_apart(picture: Picture) -> None:
    """Caption the edges with the attributes that differ most. Those that still look the same get their keys too."""
    edges = picture.edges
    values = [edge.value if isinstance(edge.value, dict) else {} for edge in edges]
    alike = _bundles(picture)
    parallel = sorted({index for bundle in alike for index in bundle})
    names = dict.fromkeys(name for index in parallel for name in values[index] if not name.startswith("_"))
    names.pop(picture.weight_attribute or "", None)
    texts = {name: [_text(value.get(name)) for value in values] for name in list(names)[:_CANDIDATES]}

    def merit(name: str) -> tuple[int, bool, int]:
        parts = sum(len({texts[name][index] for index in bundle}) - 1 for bundle in alike)
        is_text = any(isinstance(values[index].get(name), str) for index in parallel)
        return parts, is_text, -sum(len(texts[name][index]) for index in parallel)

    chosen = picture.caption_attributes
    while texts and len(chosen) < _MOST_ATTRIBUTES and merit(best := max(texts, key=merit))[0]:
        chosen.append(best)
        alike = _split(alike, texts[best])
    for index, edge in enumerate(edges):
        edge.caption = " ".join(filter(None, (texts[name][index] for name in chosen)))
    for index in parallel:
        edges[index].is_parallel = True

    alike = _split(alike, [repr(edge.weight) for edge in edges])
    same = {index: id_ for bundle in alike for index in bundle if (id_ := id_of(values[index]))}
    has_one_collection = len({id_.partition("/")[0] for id_ in same.values()}) == 1
    for index, id_ in same.items():
        key = id_.partition("/")[2] if has_one_collection else id_
        edges[index].caption = f"{edges[index].caption} {printable(key)}".lstrip()
    if same:
        chosen.append("_key" if has_one_collection else "_id")


def _bundles(picture: Picture) -> list[set[int]]:
    """Edges that are stored, or walked, from the same vertex to the same vertex."""
    bundles: defaultdict[tuple[int, int], set[int]] = defaultdict(set)
    for index, edge in enumerate(picture.edges):
        bundles[edge.source, edge.target].add(index)
    for path in picture.paths:
        for step, index in zip(pairwise(path.vertices), path.edges, strict=True):
            bundles[step].add(index)
    return [bundle for bundle in bundles.values() if len(bundle) > 1]


def _split(bundles: list[set[int]], texts: list[str]) -> list[set[int]]:
    parts: defaultdict[tuple[int, str], set[int]] = defaultdict(set)
    for number, bundle in enumerate(bundles):
        for index in bundle:
            parts[number, texts[index]].add(index)
    return [part for part in parts.values() if len(part) > 1]


def _text(value: object) -> str:
    text = "" if value is None else value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    return shortened(printable(text), _LENGTH)
