"""Give each way of saying something about a path one spelling, so that later rules need to know only that one.

Before: FILTER LENGTH(FOR e IN p.edges FILTER e.toll RETURN 1) == 0 AND NOT POSITION(p.vertices[*]._key, "x")
After:  FILTER p.edges[? ALL FILTER NOT CURRENT.toll] AND p.vertices[*]._key NONE == "x"

The spellings that remain, each with the value of what it replaces:

    LENGTH(p.edges)                    for COUNT
    p.edges[0], p.edges[-1]            for FIRST, LAST, NTH and `p.edges[LENGTH(p.edges) - 1]`
    v._id == @target                   with the constant on the right, and with no NOT around it
    p.edges[* FILTER c RETURN x]       for a subquery, and for an expansion of an expansion
    p.edges[*].a NONE == x, or ANY     for IN, NOT IN and POSITION
    p.edges[? ALL FILTER c]            for other array tests, and for comparing the number of matches with none or all
"""

from dataclasses import replace

from aqlite.query.plan import (
    Filter,
    GraphStep,
    Iterate,
    Let,
    Limit,
    Part,
    Plan,
    Return,
    Step,
    Subplan,
    Traversal,
    analysis,
)
from aqlite.query.plan.rewriting import Definitions, Slots, Steps, rewrite, rewrite_chains, substituted
from aqlite.query.syntax import (
    Arithmetic,
    ArrayComparison,
    ArrayLiteral,
    ArrayTest,
    Attribute,
    Bind,
    Call,
    CollectionName,
    Comparator,
    Comparison,
    Element,
    Expansion,
    Expression,
    Literal,
    Logical,
    Ternary,
    Unary,
    Variable,
)
from aqlite.query.syntax.tree import Node
from aqlite.storage.format.catalog import Catalog

_OPPOSITE: dict[str, Comparator] = {"==": "!=", "!=": "==", "<": ">=", "<=": ">", ">": "<=", ">=": "<"}
# Comparisons of a count that say whether it is 0.
_SAYS_NONE = {("==", 0): True, ("<=", 0): True, ("<", 1): True, ("!=", 0): False, (">", 0): False, (">=", 1): False}
_RESPELT = (Call, Comparison, Unary, Element, ArrayTest, ArrayComparison, Subplan, Expansion)


def normalize_path_expressions(plan: Plan, _catalog: Catalog) -> Plan:
    if not plan.holds(*_RESPELT):
        return plan
    spellings = _Spellings(plan)
    result = spellings.normal(plan)
    if spellings.paths and plan.holds(Let) and plan.holds(Filter):
        result = rewrite_chains(result, spellings.through_lets)
    return plan if result is plan else replace(result, slots=spellings.slots.width)


class _Spellings:
    def __init__(self, plan: Plan) -> None:
        self.slots = Slots(plan.slots)
        self._outputs: set[Variable] = set()
        # For each path, its attributes that are arrays.
        self.paths: dict[Expression, tuple[str, ...]] = {}
        for step in plan.find(GraphStep):
            for output in step.outputs + step.prune_outputs if isinstance(step, Traversal) else step.outputs:
                self._outputs.add(output.variable)
                if output.part is Part.PATH:
                    self.paths[output.variable] = ("edges", "vertices", "weights")[: 2 + isinstance(step, Traversal)]

    def normal(self, plan: Plan) -> Plan:
        return rewrite(plan, self._respelt, inside_out=True, holding=Variable)

    def through_lets(self, steps: Steps) -> Steps:
        """A LET's value takes its place in a filter if that leads to another spelling."""
        definitions = Definitions()
        result: list[Step] = []
        for step in steps:
            if isinstance(step, Let) and analysis.is_pure(step.value):
                if self._uses_output(definitions.inline(step.value)):
                    definitions.add(step)
            elif isinstance(step, Filter) and (inlined := definitions.inline(step.condition)) is not step.condition:
                normal = rewrite(inlined, self._respelt, inside_out=True, holding=Variable)
                if normal is not inlined:
                    result.append(Filter(normal))
                    continue
            result.append(step)
        return tuple(result)

    def _respelt(self, node: Node) -> Expression | None:
        """The node's children are in their normal form already."""
        if not isinstance(node, _RESPELT):
            return None
        other: Expression | None
        match node:
            case Call():
                other = self._call(node)
            case Comparison():
                other = self._comparison(node)
            case Unary("NOT", operand):
                other = self._negation(operand) if self._uses_output(operand) else None
            case Element(array, index):
                other = self._element(array, index) if self._is_of_path(array) else None
            case Subplan((Iterate(item, array), *middle, Return(value, False))) if self._is_of_path(array):
                other = _as_expansion(item, array, middle, value)
            case _:
                other = self._over_elements(node)
        return other and self._settled(other)

    def _settled(self, node: Expression) -> Expression:
        return self._respelt(node) or node

    def _call(self, call: Call) -> Expression | None:
        if call.name == "IS_SAME_COLLECTION" and any(isinstance(each, CollectionName) for each in call.arguments):
            # Only the name is used, so the call reads no data.
            names = [Literal(each.name) if isinstance(each, CollectionName) else each for each in call.arguments]
            return Call(call.name, tuple(names))
        if not (call.arguments and self._is_of_path(call.arguments[0])):
            return None
        match call:
            case Call("COUNT", arguments):
                return Call("LENGTH", arguments)
            case Call("FIRST" | "LAST" as name, (array,)):
                return Element(array, Literal(0 if name == "FIRST" else -1))
            case Call("NTH", (array, Literal(int(position), False) as index)) if position >= 0:
                return Element(array, index)
            case Call("POSITION" | "CONTAINS_ARRAY", (array, value) | (array, value, Literal(False, True))):
                return Comparison("IN", value, array)
        return None

    def _element(self, array: Expression, index: Expression) -> Expression | None:
        match array, index:
            case _, Unary("-", Literal(int(position), False)):
                return Element(array, Literal(-position))
            case _, Arithmetic((Call("LENGTH", (counted,)), Literal(1, False)), ("-",)) if counted == array:
                return Element(array, Literal(-1))
            case Attribute(path, "vertices"), Call("LENGTH", (counted,)) if counted == Attribute(path, "edges"):
                return Element(array, Literal(-1))
            case Expansion(base, item, Attribute(owner, name), 1, None, None, None), Literal() if owner == item:
                return Attribute(Element(base, index), name)
        return None

    def _comparison(self, node: Comparison) -> Expression | None:
        match node:
            case Comparison("IN" | "NOT IN" as operator, value, array):
                quantified = ArrayComparison("ANY" if operator == "IN" else "NONE", "==", array, value)
                return quantified if self._is_of_path(array) else None
            case Comparison(operator, Literal() | Bind() | ArrayLiteral(()) as left, right) if self._uses_output(right):
                return Comparison(analysis.MIRRORED[operator], right, left)
            case Comparison("==" | "!=" as operator, test, Literal(truth, True)) if _is_boolean(test):
                if self._uses_output(test):
                    return test if truth == (operator == "==") else Unary("NOT", test)
            case Comparison("==" | "!=" as operator, Expansion(count=None) as array, ArrayLiteral(())):
                # An array of nothing but nulls equals the empty one.
                value = array.projection
                if not (isinstance(value, Literal) and value.value is not None):
                    array = replace(array, condition=_all([array.condition, Comparison("!=", value, Literal(None))]))
                return self._has_no_match(array, operator == "==")
            case Comparison(operator, Call("LENGTH", (array,)), Literal(int(count), False)):
                says_none = _SAYS_NONE.get((operator, count))
                return None if says_none is None else self._has_no_match(array, says_none)
            case Comparison("==", Call("LENGTH", (first,)), Call("LENGTH", (second,))):
                for some, whole in ((first, second), (second, first)):
                    if (matches := self._matches(some)) and matches.base == whole and matches.count is None:
                        return ArrayTest(whole, matches.current, "ALL", None, matches.condition)
            case Comparison(operator, Call("POSITION", (array, value, Literal(True, True))), bound):
                if self._is_of_path(array) and (operator, bound) in _SAYS_NOWHERE:
                    return Comparison("NOT IN", value, array)
        return None

    def _negation(self, operand: Expression) -> Expression | None:
        """`NOT a IN b` is not `a NOT IN b`: both of those comparisons are false if `b` is no array."""
        match operand:
            case Unary("NOT", test) if _is_boolean(test):
                return test
            case Comparison(operator, left, right) if operator in _OPPOSITE:
                return Comparison(_OPPOSITE[operator], left, right)
            case Logical("OR", operands):
                parts = [analysis.conjuncts(self._settled(Unary("NOT", each))) for each in operands]
                return Logical("AND", tuple(part for each in parts for part in each))
            case Call("LENGTH", (array,)):
                return self._has_no_match(array, True)
            case ArrayComparison("ANY", operator, array, value) if self._is_of_path(array):
                if operator in _OPPOSITE:
                    return replace(operand, quantifier="NONE")
                if _is_quiet(value):
                    item = self.slots.new("CURRENT")
                    return ArrayTest(array, item, "NONE", None, Comparison(operator, item, value))
            case ArrayTest(array, _, "ANY" | None, None, Expression()) if self._is_of_path(array):
                return replace(operand, quantifier="NONE")
        return None

    def _over_elements(self, node: Node) -> Expression | None:
        match node:
            case ArrayComparison("ALL" | "NONE", _, Attribute() as array) if self._is_of_path(array):
                item = self.slots.new("CURRENT")
                return replace(node, left=Expansion(array, item, item))
            case ArrayTest(array, item, "NONE", None, Expression() as test) | ArrayTest(
                array, item, None, Literal(0, False), Expression() as test
            ) if self._is_of_path(array):
                return ArrayTest(array, item, "ALL", None, _negated(test))
            case ArrayTest(Expansion() as inner, item, "ALL", None, Expression() as test) if self._can_merge(inner):
                test = substituted(test, item, inner.projection)
                test = Ternary(inner.condition, test, Literal(True)) if inner.condition else test
                return ArrayTest(inner.base, inner.current, "ALL", None, test)
            case Expansion(Expansion() as inner, item, value, 1, condition) if self._can_merge(inner):
                tests = [inner.condition, condition and substituted(condition, item, inner.projection)]
                value = substituted(value, item, inner.projection)
                return replace(node, base=inner.base, current=inner.current, projection=value, condition=_all(tests))
        return None

    def _can_merge(self, inner: Expansion) -> bool:
        """Only an attribute of the element is cheap enough to stand in for each use of the outer CURRENT."""
        value = inner.projection
        while isinstance(value, Attribute):
            value = value.base
        is_plain = inner.count is None and value == inner.current and analysis.is_deterministic(inner)
        return is_plain and self._is_of_path(inner)

    def _has_no_match(self, array: Expression, expected: bool) -> Expression | None:
        matches = self._matches(array)
        if not (matches and matches.condition):
            return None
        if expected:
            return ArrayTest(matches.base, matches.current, "NONE", None, matches.condition)
        return ArrayTest(matches.base, matches.current, "ANY", None, matches.condition)

    def _matches(self, array: Expression) -> Expansion | None:
        """`array`, if it is empty just when no element of a path passes its condition."""
        match array:
            case Expansion(_, _, value, 1, Expression(), None | Literal(0, False), None | Literal(1, False)):
                if self._is_of_path(array) and _is_quiet(value) and analysis.is_deterministic(array):
                    return array
        return None

    def _is_of_path(self, array: Expression) -> bool:
        """Whether this is one of a path's arrays, or made from one. So it is sure to be an array."""
        while isinstance(array, Expansion) and array.stars == 1:
            array = array.base
        return isinstance(array, Attribute) and array.name in self.paths.get(array.base, ())

    def _uses_output(self, node: Node) -> bool:
        return not self._outputs.isdisjoint(node.find(Variable))


_SAYS_NOWHERE = (("==", Literal(-1)), ("==", Unary("-", Literal(1))), ("<", Literal(0)))


def _as_expansion(item: Variable, array: Expression, middle: list[Step], value: Expression) -> Expansion | None:
    """`FOR item IN array`, then LETs, FILTERs and perhaps a LIMIT, then `RETURN value`."""
    definitions = Definitions()
    tests: list[Expression | None] = []
    window: tuple[Expression | None, Expression | None] = (None, None)
    for step in middle:
        match step:
            case Let(variable, defined) if _is_quiet(defined):
                definitions.add(step)
                if definitions.inline(variable) is variable:
                    return None
            case Filter(condition) if window[1] is None:
                tests.append(definitions.inline(condition))
            case Limit(Literal(0, False) as offset, Literal(1, False) as count):
                window = (offset, count)
            case _:
                return None
    expansion = Expansion(array, item, definitions.inline(value), 1, _all(tests), *window)
    return expansion if analysis.is_pure(expansion) else None


def _all(tests: list[Expression | None]) -> Expression | None:
    parts = tuple(part for test in tests if test for part in analysis.conjuncts(test))
    return Logical("AND", parts) if len(parts) > 1 else next(iter(parts), None)


def _negated(test: Expression) -> Expression:
    """For a place where only truth counts."""
    return test.operand if isinstance(test, Unary) and test.operator == "NOT" else Unary("NOT", test)


def _is_boolean(node: Expression) -> bool:
    is_negation = isinstance(node, Unary) and node.operator == "NOT"
    return is_negation or isinstance(node, (Comparison, ArrayComparison, ArrayTest))


def _is_quiet(node: Expression) -> bool:
    return analysis.is_pure(node) and not analysis.may_warn_or_fail(node)
