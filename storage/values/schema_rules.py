"""JSON Schema draft 4 through `jsonschema`, made safe for a rule that anybody may have written.

Nothing is fetched. Each keyword asks how much time is left, and patterns run in `regex`, which can time out.
"""

import json
import re
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass
from functools import lru_cache
from graphlib import CycleError, TopologicalSorter
from itertools import islice
from typing import Any, TypeAlias

import regex
from jsonschema import Draft4Validator, ValidationError, validators
from referencing import Registry
from referencing.exceptions import Unresolvable
from referencing.jsonschema import DRAFT4

from aqlite.storage.values.json_values import Document, Value

# It takes the validator, the keyword's value, the instance and the schema.
Keyword: TypeAlias = Callable[[Any, Any, Value, Document], Iterator[ValidationError]]

# Each level takes up to four Python frames.
_MAX_DEPTH = 200
_MAX_PATTERN_SIZE = 20_000
_PATTERN_TOKEN = re.compile(
    r"\\[pP]\{[\w =-]*\} | \\. | \[\^?\]?(?:\\.|[^\]\\])*+\] | \{(?P<least>\d+)(?:,\d*)?\} | \(\?<?[:=!]? | .",
    re.VERBOSE | re.DOTALL,
)
# Keywords whose schemas apply to the same value as their parent, and those whose schemas do not.
_IN_PLACE = ("allOf", "anyOf", "oneOf", "not", "dependencies")
_BELOW = ("properties", "patternProperties", "additionalProperties", "items", "additionalItems", "definitions")
_BY_NAME = ("dependencies", "properties", "patternProperties", "definitions")


@dataclass
class _Run:
    seconds_left: Callable[[], float | None]
    depth: int = 0


_RUN: ContextVar[_Run] = ContextVar("schema_run")


class _Unusable(Exception):
    """The rule cannot be applied, for the reason given."""


class Rule:
    def __init__(self, rule: Document) -> None:
        self._rule = rule
        self._validator = _validator(rule)

    def fault(self, value: Value, seconds_left: Callable[[], float | None]) -> str | None:
        """The first way in which a value breaks the rule."""
        return _first_fault(self._validator, value, seconds_left)

    def own_fault(self, seconds_left: Callable[[], float | None]) -> str | None:
        """What is wrong with the rule itself, or with any part that it refers to."""
        if fault := _first_fault(_META, self._rule, seconds_left):
            return fault
        # By identity: each part, and the parts that it applies to the same value.
        in_place: dict[int, list[int]] = {}
        pending = [(self._rule, Registry().resolver_with_root(DRAFT4.create_resource(self._rule)))]
        while pending:
            seconds_left()
            part, resolver = pending.pop()
            if id(part) in in_place:
                continue
            for pattern in [part.get("pattern", ""), *part.get("patternProperties", ())]:
                seconds_left()
                try:
                    _compiled(pattern)
                except _Unusable as unusable:
                    return str(unusable)
            in_place[id(part)] = list(map(id, _parts(part, _IN_PLACE)))
            try:
                for each in _parts(part, _IN_PLACE + _BELOW):
                    pending.append((each, resolver.in_subresource(DRAFT4.create_resource(each))))
                target = resolver.lookup(part["$ref"]) if "$ref" in part else None
            except (Unresolvable, AttributeError, TypeError, ValueError):
                named = part.get("$ref", part.get("id"))
                return f"the reference {named!r:.200} leads to nothing in the rule, and remote ones are not fetched"
            if target is not None:
                if id(target.contents) not in in_place and (
                    fault := _first_fault(_META, target.contents, seconds_left)
                ):
                    return f"in {part['$ref']!r:.200}: {fault}"
                in_place[id(part)] = [id(target.contents)]
                pending.append((target.contents, target.resolver))
        try:
            TopologicalSorter(in_place).prepare()
        except CycleError:
            return "its references lead in a circle"
        return None


def _parts(schema: Document, keywords: tuple[str, ...]) -> Iterator[Document]:
    for keyword in keywords:
        value = schema.get(keyword, [])
        values = value if type(value) is list else value.values() if keyword in _BY_NAME else [value]
        yield from (each for each in values if type(each) is dict)


def _first_fault(validator: Any, value: Value, seconds_left: Callable[[], float | None]) -> str | None:
    token = _RUN.set(_Run(seconds_left))
    try:
        error = next(validator.iter_errors(value), None)
    except _Unusable as unusable:
        return str(unusable)
    except (RecursionError, Unresolvable) as fault:
        return f"the rule cannot be applied: {fault!s:.200}"
    finally:
        _RUN.reset(token)
    if error is None:
        return None
    place = ".".join(map(str, error.absolute_path))
    return f"{error.message:.300}" + (f", at {place:.300}" if place else "")


@lru_cache(maxsize=256)
def _compiled(pattern: str) -> regex.Pattern[str]:
    """`regex` writes `x{n}` out n times as it compiles, with no limit on time or memory, so the size is counted."""
    size = last_size = 0
    groups: list[int] = []
    tokens = []
    for token in _PATTERN_TOKEN.finditer(pattern):
        text = token[0]
        if text == "(?" or (text[0] == "[" and (text == "[" or regex.search(r"\[:[^\]]*:\]", text))):
            # JavaScript has no flags, comments or POSIX classes, and they could hide a group from this count.
            raise _Unusable(f"the pattern {pattern!r:.200} has an unexpected {text!r:.40}")
        if token["least"] or text == "+":
            copies = max(int((token["least"] or "1")[:20]) + ("," in text or text == "+"), 1)
            size, last_size = size + last_size * (copies - 1), last_size * copies
        elif text[0] == "(":
            groups.append(size)
            size += 10
        elif text == ")" and groups:
            last_size = size - groups.pop()
        else:
            size, last_size = size + len(text), len(text)
        if size > _MAX_PATTERN_SIZE or len(pattern) > _MAX_PATTERN_SIZE:
            raise _Unusable(f"the pattern {pattern!r:.200} is too large, with its repeats written out")
        # As in JavaScript, `$` does not match before a final line break.
        tokens.append(r"\Z" if text == "$" else text)
    try:
        flags = regex.VERSION0 | (0 if r"\p" in pattern.lower() else regex.ASCII)
        return regex.compile("".join(tokens), flags, cache_pattern=False)
    except (regex.error, RecursionError, OverflowError, ValueError, KeyError) as fault:
        raise _Unusable(f"the pattern {pattern!r:.200} is invalid: {fault}") from None


def _matches(pattern: str, text: str) -> bool:
    """Only a timeout can stop a match. After one, `seconds_left` raises or grants more time for another try."""
    while True:
        seconds = _RUN.get().seconds_left()
        try:
            return _compiled(pattern).search(text, timeout=seconds and min(seconds, 1e9)) is not None
        except TimeoutError:
            continue
        except MemoryError:
            raise _Unusable(f"the pattern {pattern!r:.200} needs too much memory") from None


def _pattern(validator: Any, pattern: str, value: Value, schema: Document) -> Iterator[ValidationError]:
    if type(value) is str and not _matches(pattern, value):
        yield ValidationError(f"{value[:100]!r} does not match {pattern!r}")


def _pattern_properties(validator: Any, parts: Document, value: Value, schema: Document) -> Iterator[ValidationError]:
    for name in value if type(value) is dict else ():
        for pattern, part in parts.items():
            if _matches(pattern, name):
                yield from validator.descend(value[name], part, path=name)


def _additional_properties(validator: Any, part: Value, value: Value, schema: Document) -> Iterator[ValidationError]:
    named, patterns = schema.get("properties", ()), schema.get("patternProperties", ())
    for name in value if type(value) is dict else ():
        if name not in named and not any(_matches(pattern, name) for pattern in patterns):
            if part is False:
                yield ValidationError(f"the attribute {name!r} is not allowed")
            else:
                yield from validator.descend(value[name], part, path=name)


def _unique_items(validator: Any, wanted: bool, value: Value, schema: Document) -> Iterator[ValidationError]:
    """The library compares each pair of objects, which cannot be interrupted."""
    seen = set()
    for item in value if wanted and type(value) is list else ():
        _RUN.get().seconds_left()
        if (text := json.dumps(item, sort_keys=True)) in seen:
            yield ValidationError(f"{text:.100} is repeated")
        seen.add(text)


def _bounded(keyword: Keyword) -> Callable[..., list[ValidationError]]:
    def first_error(*arguments: Any) -> list[ValidationError]:
        run = _RUN.get()
        run.seconds_left()
        if run.depth == _MAX_DEPTH:
            raise _Unusable("it is nested too deeply")
        run.depth += 1
        errors = list(islice(keyword(*arguments) or (), 1))
        run.depth -= 1
        return errors

    return first_error


def _validator_class() -> Any:
    keywords: dict[str, Any] = Draft4Validator.VALIDATORS | {
        "pattern": _pattern,
        "patternProperties": _pattern_properties,
        "additionalProperties": _additional_properties,
        "uniqueItems": _unique_items,
    }
    extend: Any = validators.extend
    made = extend(Draft4Validator, {name: _bounded(each) for name, each in keywords.items()})
    evolve = made.evolve

    def evolve_alike(self: Any, **changes: Any) -> Any:
        """For a part with `$schema`, the library would switch to a class of its own, which has no bounds."""
        _RUN.get().seconds_left()
        schema = changes.get("schema")
        if isinstance(schema, dict) and "$schema" in schema:
            changes["schema"] = {name: value for name, value in schema.items() if name != "$schema"}
        return evolve(self, **changes)

    made.evolve = evolve_alike
    return made


_VALIDATOR = _validator_class()


def _validator(rule: Value) -> Any:
    """Without a registry, the library would fetch remote references."""
    return _VALIDATOR(rule, registry=Registry())


_META = _validator(Draft4Validator.META_SCHEMA)
