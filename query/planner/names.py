"""Name resolution: each name in an expression becomes a variable, a collection or an error."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from typing import Any

from aqlite.query import syntax
from aqlite.query.functions import lookup
from aqlite.query.plan import Step, Subplan
from aqlite.query.planner.scope import Scope
from aqlite.query.syntax import Expression
from aqlite.query.syntax.binds import bound_position
from aqlite.query.syntax.tree import Node
from aqlite.storage.errors import Code, Error, suggestion
from aqlite.storage.format.catalog import Catalog, CollectionInfo
from aqlite.storage.values.json_values import MAX_NESTING, Value

# The nodes that `resolve` has a case for.
_RESOLVED = (
    syntax.Name,
    syntax.Bind,
    syntax.Current,
    syntax.BoundAttribute,
    syntax.Element,
    syntax.Call,
    syntax.Expansion,
    syntax.ArrayTest,
    syntax.Subquery,
)
_SPECIAL_HINTS = {
    "OLD": "; OLD exists after UPDATE, REPLACE, REMOVE, UPSERT and an INSERT that overwrites",
    "NEW": "; NEW exists after INSERT, UPDATE, REPLACE and UPSERT",
}


class Resolver:
    """Knows what names mean while one query is planned, and gathers its declared collections and its warnings."""

    def __init__(
        self,
        binds: dict[str, Value],
        catalog: Catalog,
        plan_subquery: Callable[[Sequence[syntax.Statement], Resolver], tuple[Step, ...]],
    ) -> None:
        self.binds = binds
        self.catalog = catalog
        self.scope = Scope()
        self.declared: set[str] = set()
        self.written: list[str] = []
        self.warnings: list[tuple[int, str]] = []
        self.notices: list[tuple[str, str]] = []
        self._plan_subquery = plan_subquery

    def warn(self, code: Code, message: str) -> None:
        self.warnings.append((code.number, message))

    def check_access(self, accessor: str, collections: Collection[str] | None = None) -> None:
        """Raise if the query has by now written to one of `collections`. None stands for all."""
        for name in self.written:
            if collections is None or name in collections:
                raise Code.ACCESS_AFTER_MODIFICATION.error(
                    f"{accessor} cannot follow the write to '{name}'; move it before the write or into another query"
                )

    def resolve(self, node: Any) -> Any:
        """An expression, or a part of one, as a plan holds it."""
        if syntax.is_plain_data(node):
            return node
        if not isinstance(node, _RESOLVED):
            return node.map_children(self.resolve)
        if name := self.as_collection(node):
            raise Code.COLLECTION_IN_EXPRESSION.error(
                f"collection '{name}' cannot be used as a value; loop over it with FOR"
            )
        match node:
            case syntax.Name(name):
                return self.scope.find(name)
            case syntax.Current():
                return self.scope.special["CURRENT"]
            case syntax.BoundAttribute():
                return self._bound_attribute(node)
            case syntax.Element() if (bind := bound_position(node)) and type(self.value(bind)) is int:
                return syntax.Element(self.resolve(node.base), syntax.Literal(self.value(bind)))
            case syntax.Call():
                return self._call(node)
            case syntax.Expansion():
                return self._over_elements(node, "base", "offset", "count", inside=("condition", "projection"))
            case syntax.ArrayTest():
                return self._over_elements(node, "base", "count", inside=("condition",))
            case syntax.Subquery(body):
                with self.scope.subquery():
                    return Subplan(self._plan_subquery(body, self))
        return node.map_children(self.resolve)

    def as_collection(self, expression: Expression) -> str | None:
        """The collection that an expression names, if it is `@@name` or a name that no variable has."""
        match expression:
            case syntax.Bind(name) if name.startswith("@"):
                return self.collection(expression).name
            case syntax.Name(name) if not self.scope.find(name):
                if not self.catalog.has_collection(name):
                    hint = _SPECIAL_HINTS.get(name) or suggestion(name, [*self.catalog.collections, *self.scope.named])
                    raise Code.COLLECTION_NOT_FOUND.error(f"'{name}' is neither a variable nor a collection{hint}")
                return name
        return None

    def collection(self, expression: Expression) -> CollectionInfo:
        """The collection in a place where nothing else can stand."""
        return self.catalog.collection(self.name(expression, "a collection"))

    def name(self, expression: Expression, of: str) -> str:
        """A name that is bare, quoted or bound."""
        if isinstance(expression, syntax.Name):
            return expression.name
        value = self.value(expression)
        if not isinstance(value, str):
            raise self.wrong_value(expression, f"the name of {of}")
        return value

    def value(self, expression: Expression) -> Value:
        """The value of a literal or of a structural bind parameter."""
        if isinstance(expression, syntax.Bind):
            return self.binds[expression.name]
        assert isinstance(expression, syntax.Literal)
        return expression.value

    def wrong_value(self, expression: Expression, expected: str) -> Error:
        """The error for a bind parameter. The grammar lets no wrong literal through."""
        assert isinstance(expression, syntax.Bind)
        value = self.value(expression)
        return Code.BIND_TYPE.error(f"bind parameter '{expression.name}' must be {expected}, not {value!r:.60}")

    def _bound_attribute(self, node: syntax.BoundAttribute) -> Expression:
        value = self.value(node.bind)
        names = value if isinstance(value, list) else [value]
        if not names or not all(isinstance(name, str) and name for name in names):
            raise self.wrong_value(node.bind, "an attribute name or a list of them")
        access: Expression = self.resolve(node.base)
        if len(names) + sum(1 for _ in access.find(syntax.Attribute)) > MAX_NESTING:
            raise Code.TOO_MUCH_NESTING.error(
                f"bind parameter '{node.bind.name}' leads more than {MAX_NESTING} attributes deep"
            )
        for name in names:
            access = syntax.Attribute(access, name)
        return access

    def _call(self, call: syntax.Call) -> syntax.Call:
        function = lookup(call.name)
        function.check_count(len(call.arguments))
        arguments = []
        for position, argument in enumerate(call.arguments):
            name = self.as_collection(argument) if function.takes_collection(position) else None
            arguments.append(syntax.CollectionName(name) if name else self.resolve(argument))
        read = [argument.name for argument in arguments if isinstance(argument, syntax.CollectionName)]
        self.check_access(f"{call.name}()", None if function.name == "DOCUMENT" else read)
        return syntax.Call(call.name, tuple(arguments))

    def _over_elements(self, node: syntax.Expansion | syntax.ArrayTest, *outside: str, inside: Sequence[str]) -> Node:
        """Resolve the fields of an array operator. Only those `inside` see its CURRENT."""
        fields = {name: self.resolve(part) for name in outside if (part := getattr(node, name))}
        with self.scope.current() as current:
            fields |= {name: self.resolve(part) for name in inside if (part := getattr(node, name))}
        return replace(node, current=current, **fields)
