'''How an AQL function is defined and found. It is a plain Python function in any module of this package:

    @function(aliases=["KEEP_FIRST"])
    def take(array: list[Value], count: Integer = 1) -> list[Value]:
        """The first `count` elements."""
        if count < 0:
            raise Invalid("the count is negative")
        return array[:count]

That defines `TAKE(array, [count])`. A trailing underscore is dropped from names, and `*values` takes any number of
arguments. A parameter's annotation says what happens to its argument:

    Value                               nothing
    Text, Number, Integer, Flag         it is cast, as by TO_STRING, TO_NUMBER (truncated for Integer) and TO_BOOL
    str, float, int, bool, list, dict   any other type gives warning 1542, and the result is null; unions work
    Array                               as `list`, but the warning is 1563
    Collection                          it may also be the bare name of a collection, which arrives as a string
    ... | None                          null is let through

A first parameter called `context` gets the `Context`. A function that reads data is `async`. A result that is a number
is put in its normal form, so 2.0 becomes 2 and infinity null; a number inside a result needs `values.number`.
A module's name, up to any underscore, is its family: `array.py` and `array_sets.py` both hold array functions.
Families are imported at the first lookup, all of them, so they import costly libraries only where they use them.
'''

import inspect
import pkgutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from importlib import import_module
from types import NoneType, UnionType
from typing import Annotated, Any, TypeAlias, TypeVar, Union, get_args, get_origin

from aqlite.query.casts import TYPE_NAMES, to_bool, to_number, to_string, type_name
from aqlite.query.context import Context
from aqlite.query.functions.unsupported import missing_feature
from aqlite.storage.errors import Code, suggestion
from aqlite.storage.values.json_values import Value

Body = TypeVar("Body", bound=Callable[..., Value])
Converter: TypeAlias = Callable[[Value], Value]

Text: TypeAlias = Annotated[str, to_string]
Number: TypeAlias = Annotated[float, to_number]
Integer: TypeAlias = Annotated[int, lambda value: int(to_number(value))]
Flag: TypeAlias = Annotated[bool, to_bool]
Collection: TypeAlias = Annotated[Value, None]

# The default of a parameter for which leaving it out differs from passing null.
ABSENT: Value = object()

_FUNCTIONS: dict[str, "Function"] = {}


class Invalid(Exception):
    """Raised by a function to end with a warning and `result`. The warning names the function and gives `reason`."""

    def __init__(self, reason: str, code: Code = Code.ARGUMENT_TYPE, result: Value = None) -> None:
        self.reason = reason
        self.code = code
        self.result = result

    def report(self, context: Context, name: str) -> Value:
        """Warn on behalf of the function `name`, and give the call's result."""
        context.warn(self.code, f"in function '{name}()': {self.reason}")
        return self.result


def _array(value: Value) -> Value:
    if type(value) is not list:
        raise Invalid(f"expected an array, not {type_name(value)}", Code.ARRAY_EXPECTED)
    return value


Array: TypeAlias = Annotated[list[Value], _array]


@dataclass(frozen=True)
class Function:
    """`of_collection` is the function that stands in when the first argument is the bare name of a collection."""

    name: str
    body: Callable[..., Value]
    aliases: tuple[str, ...] = ()
    deterministic: bool = True
    of_collection: "Function | None" = None

    @property
    def family(self) -> str:
        return self.body.__module__.rpartition(".")[2].partition("_")[0]

    @property
    def description(self) -> str:
        return inspect.getdoc(self.body) or ""

    @property
    def signature(self) -> str:
        return f"{self.name}({', '.join(map(_spelling, self._parameters))})"

    @cached_property
    def reads_data(self) -> bool:
        """Whether every call does. One that goes to `of_collection` reads data too."""
        return inspect.iscoroutinefunction(self.body)

    @cached_property
    def takes_context(self) -> bool:
        return "context" in inspect.signature(self.body).parameters

    def check_count(self, count: int) -> None:
        named = [parameter for parameter in self._parameters if parameter.kind is not parameter.VAR_POSITIONAL]
        least = sum(parameter.default is parameter.empty for parameter in named)
        most = len(named) if len(named) == len(self._parameters) else None
        if count < least or (most is not None and count > most):
            expected = f"at least {least}" if most is None else f"{least}" if least == most else f"{least} to {most}"
            noun = "argument" if (most or least) == 1 else "arguments"
            raise Code.ARGUMENT_COUNT.error(f"function {self.signature} takes {expected} {noun}, not {count}")

    def takes_collection(self, position: int) -> bool:
        if position == 0 and self.of_collection:
            return True
        return bool(self._parameters) and self._parameter(position).annotation is Collection

    def converter(self, position: int) -> Converter | None:
        """What checks or casts an argument, if anything does. It may raise `Invalid`."""
        parameter = self._parameter(position)
        return _converter(parameter.name.rstrip("_"), parameter.annotation)

    @cached_property
    def _parameters(self) -> list[inspect.Parameter]:
        return list(inspect.signature(self.body, eval_str=True).parameters.values())[self.takes_context :]

    def _parameter(self, position: int) -> inspect.Parameter:
        return self._parameters[min(position, len(self._parameters) - 1)]


def function(
    *, aliases: Sequence[str] = (), deterministic: bool = True, of_collection: Callable[..., Value] | None = None
) -> Callable[[Body], Body]:
    """Register a function. A `deterministic` one gives equal results for equal arguments and equal data."""

    def register(body: Body) -> Body:
        name = body.__name__.rstrip("_").upper()
        stand_in = Function(name, of_collection) if of_collection else None
        entry = Function(name, body, tuple(aliases), deterministic, stand_in)
        for spelling in (name, *aliases):
            if _FUNCTIONS.setdefault(spelling, entry) is not entry:
                raise ValueError(f"function {spelling} is defined twice")
        return body

    return register


def lookup(name: str) -> Function:
    """The function with this name or alias, in any case."""
    functions = _load()
    if name.upper() not in functions:
        if feature := missing_feature(name):
            raise Code.NOT_IMPLEMENTED.error(f"function '{name:.100}()' is not supported: aqlite has no {feature}")
        raise Code.FUNCTION_UNKNOWN.error(f"unknown function '{name:.100}()'{suggestion(name, functions)}")
    return functions[name.upper()]


def all_functions() -> list[Function]:
    """Each function once, by name."""
    return [entry for name, entry in sorted(_load().items()) if name == entry.name]


def are_loaded() -> bool:
    return _load.cache_info().currsize > 0


@cache
def _load() -> Mapping[str, Function]:
    for module in pkgutil.iter_modules(import_module(__package__).__path__, f"{__package__}."):
        import_module(module.name)
    return _FUNCTIONS


def _spelling(parameter: inspect.Parameter) -> str:
    name = parameter.name.rstrip("_")
    if parameter.kind is parameter.VAR_POSITIONAL:
        return f"{name}..."
    return name if parameter.default is parameter.empty else f"[{name}]"


@cache
def _converter(name: str, annotation: Any) -> Converter | None:
    choices = get_args(annotation) if get_origin(annotation) in (Union, UnionType) else (annotation,)
    if Value in choices or Collection in choices:
        return None
    if get_origin(choices[0]) is Annotated:
        cast: Converter = get_args(choices[0])[1]
        return (lambda value: None if value is None else cast(value)) if NoneType in choices else cast
    kinds = [get_origin(choice) or choice for choice in choices]
    expected = " or ".join("whole number" if kind is int else TYPE_NAMES[kind] for kind in kinds)
    accepted = {*kinds, int} if float in kinds else set(kinds)

    def check(value: Value) -> Value:
        if type(value) not in accepted:
            raise Invalid(f"'{name}' must be of type {expected}, not {type_name(value)}")
        return value

    return check
