"""Works out which attribute of the edges is their weight."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

from aqlite.tools.pictures.extract import is_edge, is_number
from aqlite.tools.pictures.picture import Path, Picture


def weigh(picture: Picture, planned: dict[str, float]) -> None:
    """Give the edges their weights, and the paths their totals.

    The attribute is the one that adds up to the paths' weights. If they have none, it is the planned one,
    or `weight`, or the only number that the edges have. `planned` has the query's weight attributes and defaults.
    """
    numbers = [dict(_numbers(edge.value)) for edge in picture.edges]
    names = [name for name, _ in Counter(name for found in numbers for name in found).most_common()]
    likely = [name for name in (*planned, "weight") if name in names]
    weighed = [path for path in picture.paths if path.weight is not None]
    # A search without weights reports its number of edges.
    if not planned and all(path.weight == len(path.edges) for path in weighed):
        for path in weighed:
            path.weight = None
        weighed = []
    for name in [*likely, *names] if weighed or len(names) == 1 else likely:
        defaults = (planned.get(name) if is_edge(edge.value) else None for edge in picture.edges)
        weights = _fitted([found.get(name, default) for found, default in zip(numbers, defaults, strict=True)], weighed)
        if weights is not None:
            picture.weight_attribute = name
            for edge, weight in zip(picture.edges, weights, strict=True):
                edge.weight = weight
            for path in picture.paths:
                known = [weight for edge in path.edges if (weight := weights[edge]) is not None]
                if path.weight is None and len(known) == len(path.edges):
                    path.weight = sum(known)
            return


def _numbers(value: Any, prefix: str = "") -> Iterator[tuple[str, float]]:
    for name, part in value.items() if isinstance(value, dict) else ():
        if is_number(part):
            yield prefix + name, part
        else:
            yield from _numbers(part, f"{prefix}{name}.")


def _fitted(weights: list[float | None], paths: list[Path]) -> list[float | None] | None:
    """The weights, with one default in their gaps, if that makes every path add up."""
    default = None
    for path in paths:
        known = [weight for edge in path.edges if (weight := weights[edge]) is not None]
        total, gaps = path.weight or 0, len(path.edges) - len(known)
        if gaps and default is None:
            default = max(0, (total - sum(known)) / gaps)
        if not math.isclose(sum(known) + gaps * (default or 0), total):
            return None
    return [default if weight is None else weight for weight in weights]
