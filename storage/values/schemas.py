"""Schemas as ArangoDB has them: a `rule` in JSON Schema draft 4, a `level` and a `message`."""

import json
import sys
from collections.abc import Callable
from functools import lru_cache

from aqlite.storage.errors import Code, Error, short_repr
from aqlite.storage.values.json_values import Document, Value
from aqlite.storage.values.limits import CURRENT_LIMITS

_LEVELS = ("none", "new", "moderate", "strict")
_SYSTEM_ATTRIBUTES = frozenset({"_key", "_id", "_rev", "_from", "_to"})
_MAX_LENGTH = 1 << 20

# How long work may go on before it asks again, if there is a limit. It raises if the work must stop.
SecondsLeft = Callable[[], float | None]


def schema_text(schema: Value) -> str:
    """A schema with its defaults, or "" for None and {}. `Schema.check` is still to be called."""
    if schema is None or schema == {}:
        return ""
    if type(schema) is not dict or type(schema.get("rule")) is not dict:
        raise _invalid("it must be an object whose `rule` is a JSON Schema object")
    defaults = {"rule": None, "level": "strict", "message": "", "type": "json"}
    whole = {name: default if schema.get(name) is None else schema[name] for name, default in defaults.items()}
    if whole["level"] not in _LEVELS:
        raise _invalid(f"`level` must be one of {', '.join(_LEVELS)}, not {short_repr(whole['level'])}")
    if type(whole["message"]) is not str or whole["type"] != "json":
        raise _invalid("`message` must be a string, and `type` can only be 'json'")
    if len(text := json.dumps(whole, separators=(",", ":"))) > _MAX_LENGTH:
        raise _invalid(f"it takes more than {_MAX_LENGTH >> 20} MiB")
    return text


class Schema:
    """Making the first one imports `jsonschema`, which takes a while."""

    def __init__(self, text: str) -> None:
        if "jsonschema" not in sys.modules:
            CURRENT_LIMITS.get().expect_long_work()
        from aqlite.storage.values.schema_rules import Rule

        schema = json.loads(text)
        self.level: str = schema["level"]
        self._message: str = schema["message"]
        self._rule = Rule(schema["rule"])
        self._is_sound = False

    def check(self, seconds_left: SecondsLeft) -> None:
        """Raise unless the rule is one that can be applied."""
        if not self._is_sound and (fault := self._rule.own_fault(seconds_left)):
            raise _invalid(fault)
        self._is_sound = True

    def fault(self, document: Document, seconds_left: SecondsLeft) -> str | None:
        """The message for a document that breaks the rule."""
        body = {name: value for name, value in document.items() if name not in _SYSTEM_ATTRIBUTES}
        fault = self._rule.fault(body, seconds_left)
        return fault and (self._message or f"schema validation failed: {fault}")


@lru_cache(maxsize=64)
def schema_of(text: str) -> Schema:
    return Schema(text)


def _invalid(reason: str) -> Error:
    return Code.SCHEMA_INVALID.error(f"invalid schema: {reason}")
