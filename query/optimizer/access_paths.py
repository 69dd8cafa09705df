"""The ways in which a collection's indexes can serve a loop, and a guess at what each costs.

There are no statistics. A cost is the share of the collection that the constraints' forms suggest will be read.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import prod
from typing import TypeAlias

from aqlite.query import plan
from aqlite.query.optimizer.index_conditions import Constraint, Path
from aqlite.query.plan import analysis
from aqlite.query.syntax import ArrayLiteral, Literal
from aqlite.storage.format.catalog import CollectionInfo, IndexInfo

# The attributes that a SORT orders by, each with whether it ascends.
Order: TypeAlias = Sequence[tuple[Path, bool]]

_ONE_DOCUMENT = 1e-9
_BOTH_ENDS = 1e-5
_ONE_VERTEX = 0.002
_ONE_VALUE = 0.01
_ONE_PREFIX = 0.05
_ONE_BOUND = 0.3
# A pattern that only the run knows may have no prefix.
_ANY_PATTERN = 0.4
_NOT_NULL = 0.9
_VALUES_IN_A_LIST = 4
_WITHOUT_SORTING = 0.5

# Each combination of the lists' values is a seek, so only so many are allowed for each value of the first list.
_MAX_COMBINATIONS = 32

_KEY: Path = ("_key",)
_ENDS = (("_from",), ("_to",))


@dataclass(frozen=True)
class AccessPath:
    """`step` replaces the scan. Its documents are sure to meet the constraints in `settled`."""

    index: str
    step: plan.DocumentLoop
    cost: float
    settled: Sequence[Constraint]
    is_ordered: bool = False


def access_paths(
    scan: plan.Scan, collection: CollectionInfo, constraints: Sequence[Constraint], order: Order | None
) -> Iterator[AccessPath]:
    """Each use of an index that narrows `scan` by some of the `constraints`, or gives its documents in `order`."""
    for key in ("_key", "_id"):
        if found := _match(constraints, (key,)):
            step: plan.DocumentLoop = plan.KeyLookup(scan.variable, scan.collection, key, found.value, found.is_many)
            yield AccessPath("primary", step, _ONE_DOCUMENT * _seeks([found]), [found])
    for end in ("_from", "_to"):
        if collection.is_edge and (found := _match(constraints, (end,))):
            step = plan.EdgeLookup(scan.variable, scan.collection, end, found.value, found.is_many)
            yield AccessPath("edge", step, _ONE_VERTEX * _seeks([found]), [found])
            if other := _first(constraints, ("_to" if end == "_from" else "_from",), "=="):
                step = plan.EdgeLookup(scan.variable, scan.collection, end, found.value, found.is_many, other.value)
                yield AccessPath("edge", step, _BOTH_ENDS * _seeks([found]), [found, other])
    for index in collection.indexes:
        if index.expire_after is None and (path := _persistent(scan, index, constraints, order)):
            yield path
    if path := _key_range(scan, constraints, order):
        yield path


def _key_range(scan: plan.Scan, constraints: Sequence[Constraint], order: Order | None) -> AccessPath | None:
    low, high, text = _range(constraints, _KEY)
    bounds = [each for each in (low, high, text) if each]
    keys = _varying(constraints, order or ())
    ascending = keys[0][1] if keys and _is_key(keys[0][0]) else None
    # `b._key > a._key` in a join leaves half of the documents, and a scan gives those sooner.
    is_wide = (
        len(bounds) == 1 and not text and (_only_rejects_null(bounds[0]) or analysis.free_variables(bounds[0].value))
    )
    if ascending is None and (not bounds or is_wide):
        return None
    step = _index_scan(scan, "primary", _KEY, [], (low, high, text), ascending)
    cost = prod(map(_narrowing, bounds)) * (1 if ascending is None else _WITHOUT_SORTING)
    return AccessPath("primary", step, cost, bounds, ascending is not None)


def _persistent(
    scan: plan.Scan, index: IndexInfo, constraints: Sequence[Constraint], order: Order | None
) -> AccessPath | None:
    if index.sparse:
        constraints = [each for each in constraints if each.operator in ("<", "<=") or not each.admits_null]
    prefix = _prefix(index, constraints)
    # A document with no elements has no entry, so it must be one that the query rejects.
    if any(position >= len(prefix) for position in index.array_fields):
        return None
    low = high = text = None
    if len(prefix) < len(index.paths):
        low, high, text = _range(constraints, index.paths[len(prefix)])
    checked = [*prefix, floor] if (floor := low or text) else prefix
    if index.sparse and not all(_is_never_null(constraints, path) for path in index.paths[len(checked) :]):
        return None

    # If a value turns out to be null, a sparse index gives way to a scan, which has no order and tests nothing.
    is_certain = not index.sparse or all(each.admits_null is False for each in checked)
    ascending, keys_descend = _direction(index, constraints, order) if order and is_certain else (None, None)
    bounds = [each for each in (low, high, text) if each]
    if not prefix and not bounds and ascending is None:
        return None
    step = _index_scan(scan, index.name, index.fields, prefix, (low, high, text), ascending, keys_descend)
    cost = _share(index, prefix, bounds) * (1 if ascending is None else _WITHOUT_SORTING)
    return AccessPath(index.name, step, cost, prefix + bounds if is_certain else [], ascending is not None)


def _index_scan(
    scan: plan.Scan,
    name: str,
    fields: tuple[str, ...],
    prefix: Sequence[Constraint],
    bounds: Sequence[Constraint | None],
    ascending: bool | None,
    keys_descend: bool | None = None,
) -> plan.IndexScan:
    low, high, text = bounds
    return plan.IndexScan(
        scan.variable,
        scan.collection,
        name,
        fields,
        tuple(plan.FieldMatch(each.value, each.is_many) for each in prefix),
        plan.Bound(low.value, low.operator == ">=") if low else None,
        plan.Bound(high.value, high.operator == "<=") if high else None,
        ascending is False,
        plan.TextPrefix("LIKE" if text.operator == "LIKE" else "STARTS_WITH", text.value) if text else None,
        ascending is not None,
        keys_descend,
    )


def _range(constraints: Sequence[Constraint], path: Path) -> list[Constraint | None]:
    """A lower bound, an upper bound and a text's prefix."""
    return [_first(constraints, path, *each) for each in ((">", ">="), ("<", "<="), ("LIKE", "STARTS_WITH"))]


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


def _direction(index: IndexInfo, constraints: Sequence[Constraint], order: Order) -> tuple[bool | None, bool | None]:
    """Whether reading forwards gives `order`, or backwards, or (None) neither. And whether ties descend by `_key`."""
    fixed = {each.path for each in constraints if each.operator == "=="}
    keys = _varying(constraints, order)
    fields = [path for path in index.paths if path not in fixed]
    if not keys:
        # Any order will do, but that is no reason to read a whole index.
        return True if index.paths[0] in fixed else None, None
    ascending = keys[0][1]
    keys, later = keys[: len(fields)], keys[len(fields) :]
    if keys != [(path, ascending) for path in fields[: len(keys)]]:
        return None, None
    if not later or index.unique:
        return ascending, None
    return (ascending, not later[0][1]) if _is_key(later[0][0]) else (None, None)


def _varying(constraints: Sequence[Constraint], order: Order) -> Order:
    fixed = {each.path for each in constraints if each.operator == "=="}
    return [(path, ascending) for path, ascending in order if path not in fixed]


def _is_key(path: Path) -> bool:
    """Within a collection, ids sort as keys do."""
    return path in (_KEY, ("_id",))


def _share(index: IndexInfo, prefix: Sequence[Constraint], bounds: Sequence[Constraint]) -> float:
    is_single = index.unique and len(prefix) == len(index.paths)
    matched = prod(_ONE_VERTEX if each.path in _ENDS else _ONE_VALUE for each in prefix)
    # Even a unique index takes two reads where the primary one takes one.
    return max(0 if is_single else matched * prod(map(_narrowing, bounds)), 3 * _ONE_DOCUMENT) * _seeks(prefix)


def _narrowing(bound: Constraint) -> float:
    if bound.operator in ("LIKE", "STARTS_WITH"):
        return _ONE_PREFIX if bound.admits_null is False else _ANY_PATTERN
    return _NOT_NULL if _only_rejects_null(bound) else _ONE_BOUND


def _seeks(matches: Sequence[Constraint]) -> int:
    return prod(_VALUES_IN_A_LIST for each in matches if each.is_many)
