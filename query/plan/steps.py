"""A plan: the steps that rows pass through, first to last, with every name resolved.

The first step gets one row, in which no variable is set. A subquery's first step gets the row that it runs for.
"""

from __future__ import annotations

import typing
from dataclasses import field
from enum import Enum

from aqlite.query.syntax import Direction, Expression, SearchKind, Variable
from aqlite.query.syntax.tree import Node
from aqlite.storage.write.options import WriteOptions


class Step(Node):
    pass


class Projection(Node):
    """`variable` gets a top-level attribute of a document, or with None the whole of it."""

    variable: Variable
    attribute: str | None


class HashTable(Node):
    """A loop may leave out the rows whose `keys` differ from the `probes`, since a later filter would drop them.

    Keys read only the loop's variables, and probes only earlier ones. One that `follows_writes` is an UPSERT's.
    """

    keys: tuple[Expression, ...]
    probes: tuple[Expression, ...]
    follows_writes: bool = False


class DocumentLoop(Step):
    """With `projections`, the loop sets those and not `variable`."""

    variable: Variable
    collection: str
    projections: tuple[Projection, ...] | None = field(default=None, kw_only=True)

    def outputs(self) -> tuple[Projection, ...]:
        return (Projection(self.variable, None),) if self.projections is None else self.projections


class Scan(DocumentLoop):
    """Every document of a collection. `hints` names the indexes that the query prefers, the best first.

    A scan that `defers` leaves it to a later `Fetch` to put the document in `variable`.
    """

    hints: tuple[str, ...] = ()
    force_hint: bool = False
    disable_index: bool = False
    use_cache: bool = True
    defers: bool = False
    table: HashTable | None = field(default=None, kw_only=True)


class Fetch(Step):
    variable: Variable
    collection: str


class KeyLookup(DocumentLoop):
    """The documents whose `attribute` equals `value`, or with `many` an element of it. Each comes once."""

    attribute: typing.Literal["_key", "_id"]
    value: Expression
    many: bool = False


class EdgeLookup(DocumentLoop):
    """The edges whose `attribute` equals `value`, or with `many` an element of it. Each comes once.

    With `other_end`, only those whose other end equals that.
    """

    attribute: typing.Literal["_from", "_to"]
    value: Expression
    many: bool = False
    other_end: Expression | None = None


class FieldMatch(Node):
    """An index field equals `value`, or with `many` an element of it."""

    value: Expression
    many: bool = False


class Bound(Node):
    value: Expression
    inclusive: bool


class TextPrefix(Node):
    """An index field may pass `function` with `value` as its second argument. A later filter decides."""

    function: typing.Literal["LIKE", "STARTS_WITH"]
    value: Expression


class IndexScan(DocumentLoop):
    """The documents whose first fields match `prefix` and whose next is within the bounds, in the index's order.

    The index may be "primary". `is_ordered` says that the query relies on the order. Ties come in the order of
    their `_key`, or its reverse, unless `keys_descend` is None.
    """

    index: str
    fields: tuple[str, ...]
    prefix: tuple[FieldMatch, ...] = ()
    low: Bound | None = None
    high: Bound | None = None
    descending: bool = False
    text_prefix: TextPrefix | None = None
    is_ordered: bool = False
    keys_descend: bool | None = None


class IndexUnion(DocumentLoop):
    """The documents that any of the `lookups` finds. Each comes once."""

    lookups: tuple[DocumentLoop, ...]


class Iterate(Step):
    """Every element of an array. A `Range` is counted off, not built."""

    variable: Variable
    source: Expression
    table: HashTable | None = field(default=None, kw_only=True)


class Let(Step):
    variable: Variable
    value: Expression


class Filter(Step):
    condition: Expression


class Calculation(Step):
    """LETs and FILTERs in a row, which the engine fuses into one operator so that they cost no depth of calls."""

    steps: tuple[Let | Filter, ...]


class SortKey(Node):
    value: Expression
    ascending: bool


class Sort(Step):
    """With `top`, only the rows up to the end of that later step's window need to come out."""

    keys: tuple[SortKey, ...]
    top: Limit | None = None


class Limit(Step):
    """`offset` and `count` use no variable of their own query level and read no data."""

    offset: Expression
    count: Expression


class Assignment(Node):
    variable: Variable
    value: Expression


class Aggregation(Node):
    """`variable` is what the aggregate `function` makes of `value` over some rows."""

    variable: Variable
    function: str
    value: Expression


class Collect(Step):
    """A row for each distinct set of `groups`. INTO and WITH COUNT are aggregations too."""

    groups: tuple[Assignment, ...]
    aggregations: tuple[Aggregation, ...]


class Window(Step):
    """Aggregates over the rows around each row: by position, or by `range_value` if there is one.

    Rows arrive sorted by `range_value`. `bounds` gives an object, and is constant as the operands of `Limit` are.
    """

    range_value: Expression | None
    bounds: Expression
    aggregations: tuple[Aggregation, ...]


class Write(Step):
    """Passes on a row for each document written. `selector` is the `key` of `UPDATE key WITH document`.

    A REMOVE has its key or document in `document`. `old` and `new` are None if the query cannot or does not use them.
    """

    action: typing.Literal["insert", "update", "replace", "remove"]
    collection: str
    selector: Expression | None
    document: Expression
    old: Variable | None
    new: Variable | None
    options: WriteOptions


class Upsert(Step):
    """`lookup` gives an array with a row's matching document, if any. That goes in `old`, which `change` may use."""

    action: typing.Literal["update", "replace"]
    collection: str
    lookup: Subplan
    insert: Expression
    change: Expression
    old: Variable
    new: Variable
    options: WriteOptions
    read_own_writes: bool = True


class Return(Step):
    value: Expression
    distinct: bool = False


class Part(Enum):
    """What a graph step can put in a row, as AQL would spell it. Each is fetched only if it is asked for."""

    VERTEX = "v"
    EDGE = "e"
    PATH = "p"
    VERTICES = "p.vertices"
    EDGES = "p.edges"
    LENGTH = "LENGTH(p.edges)"
    WEIGHT = "p.weight"
    WEIGHTS = "p.weights"
    TOTAL = "LAST(p.weights)"


class Output(Node):
    """With `attribute`, a part that is a document, or an array of them, gives only that attribute of each."""

    variable: Variable
    part: Part
    attribute: str | None = None


class EdgeSource(Node):
    collection: str
    direction: Direction


class GraphStep(Step):
    """`sources` has no collection twice. `weight` is the path to the weight attribute; empty, there is none."""

    outputs: tuple[Output, ...]
    sources: tuple[EdgeSource, ...]
    start: Expression
    min_depth: Expression | None
    max_depth: Expression | None
    weight: tuple[str, ...]
    default_weight: float
    use_cache: bool
    conditions: tuple[PathCondition, ...] = field(default=(), kw_only=True)
    # Upper bounds from later filters, which stay. They use only variables from before this step.
    length_bounds: tuple[Bound, ...] = field(default=(), kw_only=True)
    weight_bounds: tuple[Bound, ...] = field(default=(), kw_only=True)


class PathSearch(GraphStep):
    """Only K_PATHS has depths. Only SHORTEST_PATH and K_SHORTEST_PATHS can have a `weight`."""

    kind: SearchKind
    target: Expression
    # Makes K_PATHS give its paths in order of length.
    shortest_first: bool = field(default=False, kw_only=True)
    # From later filters, which stay: K_SHORTEST_PATHS may leave out the paths that fail them.
    sum_bounds: tuple[SumBound, ...] = field(default=(), kw_only=True)
    stops: tuple[Stop, ...] = field(default=(), kw_only=True)
    # Makes K_SHORTEST_PATHS take only the lightest edge between two vertices, of those that pass the conditions.
    lightest_edges: bool = field(default=False, kw_only=True)
    # The name of a routing index that answers whenever it is up to date.
    index: str | None = field(default=None, kw_only=True)


class Traversal(GraphStep):
    """`prune` sees `prune_outputs`, which are worked out for every walk; `outputs` only for those returned.

    Later steps may use `prune_outputs` and `prune_variable` too. No `vertex_collections` means all.
    """

    order: typing.Literal["dfs", "bfs", "weighted"]
    unique_vertices: typing.Literal["none", "path", "global"]
    unique_edges: typing.Literal["none", "path"]
    vertex_collections: tuple[str, ...] = ()
    prune: Expression | None = None
    prune_variable: Variable | None = None
    prune_outputs: tuple[Output, ...] = ()
    # With this, the step gives one row for each that it gets, with the number of walks.
    count: Variable | None = None
    # From a later filter, which stays: walks that end elsewhere may be left out.
    target: Target | None = None
    # Whether one walk to each vertex is enough.
    distinct_ends: bool = False


class Target(Node):
    """The last vertex, or its `attribute`, equals `value`, or with `many` an element of it."""

    attribute: str | None
    value: Expression
    many: bool = False


class Stop(Node):
    """Some vertex of the path is a `target`. With `each`, the value is an array, and that holds for each element."""

    target: Target
    each: bool = False


class SumBound(Node):
    """An upper bound on the SUM of the edges' values at an attribute path."""

    attribute: tuple[str, ...]
    bound: Bound


class PathCondition(Node):
    """What an edge or vertex, held in `variable`, must pass to be entered: each of them, or the one at `position`.

    Besides `variable`, `test` uses only variables from before the graph step. It reads no data.
    A traversal's positions count from the start. A path search has only those at or next to an end: -2 to 1.
    """

    subject: typing.Literal["edges", "vertices"]
    variable: Variable
    test: Expression
    position: int | None = None
    # The FILTER stays and has the last word. So the test gives no warnings, and passes whatever makes it fail.
    is_tentative: bool = field(default=False, kw_only=True)
    # With these, `test` reads them and not `variable`.
    projections: tuple[Projection, ...] | None = None

    def inputs(self) -> tuple[Projection, ...]:
        return (Projection(self.variable, None),) if self.projections is None else self.projections


class Subplan(Expression):
    """A subquery: the array of what its steps return."""

    steps: tuple[Step, ...]


class Cached(Expression):
    """`value`, which need not be computed again while the variables that it reads stay the same."""

    value: Expression


class Plan(Node):
    """`slots` is the width of a row. `declared` has the collections that a search may use under `require_with`."""

    steps: tuple[Step, ...]
    slots: int
    declared: frozenset[str]
    warnings: tuple[tuple[int, str], ...] = ()
    rules: tuple[str, ...] = ()
    # The kind and message of each.
    notices: tuple[tuple[str, str], ...] = ()
