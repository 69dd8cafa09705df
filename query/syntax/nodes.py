"""The syntax tree. Plans keep its expressions, with every name resolved, and have statements of their own."""

from __future__ import annotations

import typing
from dataclasses import field

from aqlite.query.syntax.branch import Branch
from aqlite.query.syntax.tree import Node

Direction = typing.Literal["OUTBOUND", "INBOUND", "ANY"]
SearchKind = typing.Literal["SHORTEST_PATH", "K_SHORTEST_PATHS", "K_PATHS", "ALL_SHORTEST_PATHS"]
Comparator = typing.Literal["==", "!=", "<", "<=", ">", ">=", "IN", "NOT IN"]
Quantifier = typing.Literal["ALL", "ANY", "NONE", "AT LEAST"]


class Expression(Node):
    pass


class Statement(Node):
    pass


class Literal(Expression):
    value: bool | int | float | str | None
    # Keeps `true` and `1` apart when trees are compared.
    is_bool: bool = field(default=False, repr=False)

    def __init__(self, value: bool | int | float | str | None, is_bool: bool = False) -> None:
        Branch.__init__(self, value, type(value) is bool)


class Name(Expression):
    """An identifier. The planner turns it into a `Variable` or a `CollectionName`."""

    name: str


class Current(Expression):
    """The element that an array operator implies. Unlike a written CURRENT, no variable of that name hides it."""


class Variable(Expression):
    """A variable, and its place in a row. Only the planner makes these."""

    name: str
    slot: int


class CollectionName(Expression):
    """A collection as the argument of a function that takes one. Only the planner makes these."""

    name: str


class Bind(Expression):
    """`@name`. For `@@name`, which the planner replaces, the name starts with `@`."""

    name: str


class ArrayLiteral(Expression):
    items: tuple[Expression, ...]


class Entry(Node):
    name: Expression
    value: Expression


class ObjectLiteral(Expression):
    entries: tuple[Entry, ...]


class Spread(Expression):
    """An array or object literal with `...` in it: its `parts`, joined. Plain items are wrapped in literals."""

    is_array: bool
    parts: tuple[Expression, ...]


def is_plain_data(node: Node) -> bool:
    """Whether `node` is a literal, or an array or object of nothing else. It takes no walk."""
    return node.holds_only(Literal, ArrayLiteral, ObjectLiteral, Entry)


class Attribute(Expression):
    """`base.name`, and `base["name"]` unless the string could be an array index."""

    base: Expression
    name: str


class BoundAttribute(Expression):
    """`base.@name`. The planner replaces it by one `Attribute`, or by several for a list."""

    base: Expression
    bind: Bind


class Element(Expression):
    base: Expression
    index: Expression


class Unary(Expression):
    operator: typing.Literal["NOT", "-", "+"]
    operand: Expression


class Arithmetic(Expression):
    """`a + b - c`, from left to right. A chain is one node, so its length costs no nesting."""

    operands: tuple[Expression, ...]
    operators: tuple[str, ...]


class Logical(Expression):
    """Two or more operands; none is a `Logical` with the same operator."""

    operator: typing.Literal["AND", "OR"]
    operands: tuple[Expression, ...]


class Comparison(Expression):
    operator: Comparator
    left: Expression
    right: Expression


class ArrayComparison(Expression):
    """`left ALL == right`. `count` belongs to AT LEAST."""

    quantifier: Quantifier
    operator: Comparator
    left: Expression
    right: Expression
    count: Expression | None = None


class Ternary(Expression):
    """`condition ? then : otherwise`. Without `then`, a true condition is the result."""

    condition: Expression
    then: Expression | None
    otherwise: Expression


class Range(Expression):
    low: Expression
    high: Expression


class Call(Expression):
    """A function, by its name in upper case. The operators LIKE and `=~` are calls of LIKE and REGEX_TEST."""

    name: str
    arguments: tuple[Expression, ...]


class Expansion(Expression):
    """`base[* FILTER condition LIMIT offset, count RETURN projection]`, with `stars` asterisks.

    What follows the bracket is part of the projection: `a[*].b` is `a[* RETURN CURRENT.b]`. `current` is the
    variable that `condition` and `projection` see; the parser gives `Current()`.
    """

    base: Expression
    current: Expression
    projection: Expression
    stars: int = 1
    condition: Expression | None = None
    offset: Expression | None = None
    count: Expression | None = None


class ArrayTest(Expression):
    """`base[? quantifier FILTER condition]`. With no quantifier, `count` is an exact number or a `Range`."""

    base: Expression
    current: Expression
    quantifier: Quantifier | None
    count: Expression | None
    condition: Expression | None


class Subquery(Expression):
    body: tuple[Statement, ...]


class Pattern(Node):
    """The left side of a destructuring. Its keys are attribute names or, if `is_array`, positions."""

    is_array: bool
    parts: tuple[PatternPart, ...]


class PatternPart(Node):
    key: int | str
    target: str | Pattern


class For(Statement):
    target: str | Pattern
    source: Expression
    options: ObjectLiteral | None = None


class EdgeCollection(Node):
    """One of a list of edge collections: a `Name` (also for a quoted one) or a `Bind`."""

    collection: Expression
    direction: Direction | None


class GraphFor(Statement):
    """A path search, or a traversal if `kind` is None. It has either a `graph` (`Literal` or `Bind`) or `collections`.

    `depth` is a `Range` for `min..max`.
    """

    variables: tuple[str, ...]
    kind: SearchKind | None
    direction: Direction
    depth: Expression | None
    start: Expression
    target: Expression | None
    graph: Expression | None
    collections: tuple[EdgeCollection, ...]
    prune_variable: str | None = None
    prune: Expression | None = None
    options: ObjectLiteral | None = None


class Let(Statement):
    target: str | Pattern
    value: Expression


class Filter(Statement):
    condition: Expression


class SortKey(Node):
    """`direction` is a `Literal`, true for ascending, or a `Bind`."""

    value: Expression
    direction: Expression


class Sort(Statement):
    keys: tuple[SortKey, ...]


class Limit(Statement):
    offset: Expression | None
    count: Expression


class Assignment(Node):
    variable: str
    value: Expression


class Into(Node):
    variable: str
    projection: Expression | None = None
    keep: tuple[str, ...] = ()


class Collect(Statement):
    """`WITH COUNT INTO n` is the aggregate `n = COUNT()`."""

    groups: tuple[Assignment, ...]
    aggregates: tuple[Assignment, ...]
    into: Into | None = None
    options: ObjectLiteral | None = None


class Window(Statement):
    range_value: Expression | None
    bounds: ObjectLiteral
    aggregates: tuple[Assignment, ...]


class Write(Statement):
    """`selector` is the `key` of `UPDATE key WITH document`. `collection` is a `Name` or a `Bind`."""

    action: typing.Literal["insert", "update", "replace", "remove"]
    selector: Expression | None
    document: Expression
    collection: Expression
    options: ObjectLiteral | None


class Upsert(Statement):
    """`search` is a condition on CURRENT, or an example: an `ObjectLiteral` or a `Bind`."""

    action: typing.Literal["update", "replace"]
    search: Filter | Expression
    insert: Expression
    change: Expression
    collection: Expression
    options: ObjectLiteral | None


class Return(Statement):
    value: Expression
    distinct: bool = False


class Query(Node):
    """`collections` are those of WITH, each a `Name` or a `Bind`."""

    collections: tuple[Expression, ...]
    body: tuple[Statement, ...]
