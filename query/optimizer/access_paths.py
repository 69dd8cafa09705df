"""The ways in which a collection's indexes can serve a loop, and a guess at what each costs.

There are no statistics. A cost is the share of the collection that the constraints' forms suggest will be read.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import prod
from typing import TypeAlias

from aqlite.query import plan
from aqlite.query.optimizer.index_conditions import Constraint, Path
from aqlite.query.syntax import ArrayLiteral, Literal
from aqlite.storage.format.catalog import CollectionInfo, IndexInfo

# The attributes that a SORT orders by, each with whether it ascends.
Order: TypeAlias = Sequence[tuple[Path, bool]]

_ONE_DOCUMENT = 1e-9
_ONE_VERTEX = 0.002
_ONE_VALUE = 0.01
_ONE_BOUND = 0.3
_NOT_NULL = 0.9
_VALUES_IN_A_LIST = 4
_WITHOUT_SORTING = 0.5

# Each combination of the lists' values is a seek, so only so many are allowed for each value of the first list.
_MAX_COMBINATIONS = 32


@dataclass(frozen=True)
class AccessPath:
    """`step` replaces the scan. Its documents are sure to meet the constraints in `settled`."""

    index: str
    step: plan.Step
    cost: float
    settled: Sequence[Constraint]
    is_ordered: bool = False


def access_paths(
    scan: plan.Scan, collection: CollectionInfo, constraints: Sequence[Constraint], order: Order | None
) -> Iterator[AccessPath]:
    """Each use of an index that narrows `scan` by some of the `constraints`, or gives its documents in `order`."""
    for key in ("_key", "_id"):
        if found := _match(constraints, (key,)):
            step: plan.Step = plan.KeyLookup(scan.variable, scan.collection, key, found.value, found.is_many)
            yield AccessPath("primary", step, _ONE_DOCUMENT * _seeks([found]), [found])
    for end in ("_from", "_to"):
        if collection.is_edge and (found := _match(constraints, (end,))):
            step = plan.EdgeLookup(scan.variable, scan.collection, end, found.value, found.is_many)
            yield AccessPath("edge", step, _ONE_VERTEX * _seeks([found]), [found])
    for index in collection.indexes:
        if path := _persistent(scan, index, constraints, order):
            yield path


def _persistent(
    scan: plan.Scan, index: IndexInfo, constraints: Sequence[Constraint], order: Order | None
) -> AccessPath | None:
    if index.sparse:
        constraints = [each for each in constraints if each.operator in ("<", "<=") or not each.admits_null]
    prefix = _prefix(index, constraints)
    # A document with no elements has no entry, so it must be one that the query rejects.
    if index.array_field is not None and index.array_field >= len(prefix):
        return None
    low = high = None
    if len(prefix) < len(index.paths):
        low = _first(constraints, index.paths[len(prefix)], ">", ">=")
        high = _first(constraints, index.paths[len(prefix)], "<", "<=")
    checked = [*prefix, low] if low else prefix
    if index.sparse and not all(_is_never_null(constraints, path) for path in index.paths[len(checked) :]):
        return None

    # If a value turns out to be null, a sparse index gives way to a scan, which has no order and tests nothing.
    is_certain = not index.sparse or all(each.admits_null is False for each in checked)
    ascending = _direction(index, constraints, order) if order is not None and is_certain else None
    bounds = [each for each in (low, high) if each]
    if not prefix and not bounds and ascending is None:
        return None
    step = plan.IndexScan(
        scan.variable,
        scan.collection,
        index.name,
        index.fields,
        tuple(plan.FieldMatch(each.value, each.is_many) for each in prefix),
        plan.Bound(low.value, low.operator == ">=") if low else None,
        plan.Bound(high.value, high.operator == "<=") if high else None,
        descending=ascending is False,
    )
    cost = _share(index, prefix, bounds) * (1 if ascending is None else _WITHOUT_SORTING)
    return AccessPath(index.name, step, cost, prefix + bounds if is_certain else [], ascending is not None)


def _prefix(index: IndexInfo, constraints: Sequence[Constraint]) -> list[Constraint]:
    """An equality or an IN for each of the index's first fields."""
    prefix: list[Constraint] = []
    combinations = 1
    for path in index.paths:
        found = _match(constraints, path)
        if found is None:
            break
        if found.is_many and any(each.is_many for each in prefix):
            combinations *= len(found.value.items) if isinstance(found.value, ArrayLiteral) else _MAX_COMBINATIONS + 1
            if combinations > _MAX_COMBINATIONS:
                break
        prefix.append(found)
    return prefix


def _match(constraints: Sequence[Constraint], path: Path) -> Constraint | None:
    return _first(constraints, path, "==") or _first(constraints, path, "IN")


def _first(constraints: Sequence[Constraint], path: Path, *operators: str) -> Constraint | None:
    """The first such constraint, but any other is better than `> null`."""
    found = (each for each in constraints if each.path == path and each.operator in operators)
    return min(found, key=_only_rejects_null, default=None)


def _only_rejects_null(constraint: Constraint) -> bool:
    return constraint.operator == ">" and constraint.value == Literal(None)


def _is_never_null(constraints: Sequence[Constraint], path: Path) -> bool:
    return any(each.path == path and each.admits_null is False for each in constraints)


def _direction(index: IndexInfo, constraints: Sequence[Constraint], order: Order) -> bool | None:
    """Whether reading the index forwards gives `order`, or backwards. None if neither does."""
    fixed = {each.path for each in constraints if each.operator == "=="}
    keys = [(path, ascending) for path, ascending in order if path not in fixed]
    if not keys:
        # Any order will do, but that is no reason to read a whole index.
        return True if index.paths[0] in fixed else None
    fields = [path for path in index.paths if path not in fixed]
    ascending = keys[0][1]
    return ascending if keys == [(path, ascending) for path in fields[: len(keys)]] else None


def _share(index: IndexInfo, prefix: Sequence[Constraint], bounds: Sequence[Constraint]) -> float:
    is_single = index.unique and len(prefix) == len(index.paths)
    narrowed = prod(_NOT_NULL if _only_rejects_null(each) else _ONE_BOUND for each in bounds)
    # Even a unique index takes two reads where the primary one takes one.
    return max(0 if is_single else _ONE_VALUE ** len(prefix) * narrowed, 3 * _ONE_DOCUMENT) * _seeks(prefix)


def _seeks(matches: Sequence[Constraint]) -> int:
    return prod(_VALUES_IN_A_LIST for each in matches if each.is_many)
