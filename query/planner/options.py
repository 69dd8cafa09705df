"""The OPTIONS of a statement, which are worked out while it is planned."""

from typing import Any

from aqlite.query.casts import to_bool
from aqlite.query.planner.constants import evaluate_options
from aqlite.query.planner.names import Resolver
from aqlite.query.syntax import ObjectLiteral
from aqlite.storage.errors import Code
from aqlite.storage.values.json_values import Value


class Options:
    """Each option is taken once, by the method for its type. Those left at the end draw a warning."""

    def __init__(self, written: ObjectLiteral | None, owner: str, resolver: Resolver) -> None:
        self._owner = owner
        self._resolver = resolver
        self._values = self._evaluate(written) if written else {}

    def among(self, *names: str) -> list[str]:
        """Those of `names` that are given, in the order that they were written."""
        return [name for name in self._values if name in names]

    def take(self, name: str, default: Value = None) -> Value:
        return self._values.pop(name, default)

    def flag(self, name: str, default: bool) -> bool:
        return to_bool(self.take(name, default))

    def index_hints(self) -> dict[str, Any]:
        """The fields of a `Scan` that steer the choice of an index."""
        hints = _strings(self.take("indexHint", []))
        if hints is None:
            self._ignore("indexHint", "it must be an index name or a list of them")
        force, disable = self.flag("forceIndexHint", False), self.flag("disableIndex", False)
        if hints and disable:
            self._ignore("indexHint", "disableIndex is set")
            hints = ()
        return {"hints": hints or (), "force_hint": force and bool(hints), "disable_index": disable}

    def number(self, name: str, default: float) -> float:
        value = self.take(name, default)
        if type(value) in (int, float):
            return float(value)
        self._ignore(name, "it must be a number")
        return default

    def word(self, name: str, default: str, *others: str, strict: bool = False) -> str:
        """One of some words, in any case. An unknown word means the default, with a warning only if `strict`."""
        value = self.take(name, default)
        if not isinstance(value, str):
            self._ignore(name, "it must be a string")
        elif value.lower() in others:
            return value.lower()
        elif strict:
            self._ignore(name, f"it must be one of {', '.join(others)}")
        return default

    def text(self, name: str) -> str | None:
        value = self.take(name)
        if value is None or isinstance(value, str):
            return value or None
        self._ignore(name, "it must be a string")
        return None

    def attribute_path(self, name: str) -> tuple[str, ...]:
        """The way to an attribute; empty if none is named."""
        value = self.take(name, "")
        path = () if value == "" else _strings(value)
        if path is None:
            self._ignore(name, "it must be an attribute name or a list of them")
        return path or ()

    def names(self, name: str) -> tuple[str, ...]:
        """One name or several, without repeats."""
        value = self.take(name, [])
        names = _strings(value)
        if names is None:
            raise Code.BAD_PARAMETER.error(f"{name} must be a collection name or a list of them, not {value!r:.60}")
        return tuple(dict.fromkeys(names))

    def finish(self, *hints: str) -> None:
        """Warn of each option that was not taken, except for `hints`, which need not be followed."""
        for name in self._values:
            if name not in hints:
                self._ignore(name, f"it has no effect on {self._owner}")

    def _ignore(self, name: str, reason: str) -> None:
        self._resolver.warn(Code.INVALID_OPTION, f"option '{name:.100}' is ignored: {reason}")

    def _evaluate(self, written: ObjectLiteral) -> dict[str, Value]:
        resolver = self._resolver
        expression = resolver.resolve(written)
        return evaluate_options(expression, resolver.scope.slots.width, resolver.binds, resolver.warn)


def _strings(value: Value) -> tuple[str, ...] | None:
    items = value if isinstance(value, list) else [value]
    return tuple(items) if all(isinstance(item, str) for item in items) else None
