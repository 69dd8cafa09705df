"""The spans of sort keys in which an index has the values that can meet a condition."""

from aqlite.query.casts import to_string
from aqlite.query.functions.string_patterns import like_prefix
from aqlite.storage.format.keys import after
from aqlite.storage.read.key_order import EVERYTHING, Span
from aqlite.storage.values.json_values import Value
from aqlite.storage.values.order import sort_key

_NUMBER_CHARACTERS = frozenset("0123456789+-.e")
# A shorter prefix only widens the span, and its key is quick to make.
_LONGEST_PREFIX = 200
_MOST_PREFIXES = 100


def edge_of(value: Value, past: bool) -> bytes:
    """Where the entries with a value begin, or with `past` where they end."""
    return after(sort_key(value)) if past else sort_key(value)


def like_spans(pattern: Value) -> list[Span]:
    """LIKE casts to a string, so `12 LIKE "1%"` holds, and the spans cover each type that can be spelled so."""
    prefix = like_prefix(to_string(pattern)[:_LONGEST_PREFIX])
    if not prefix:
        return [EVERYTHING]
    others: list[tuple[Value, bool]] = [
        (False, "false".startswith(prefix)),
        (True, "true".startswith(prefix)),
        (0, prefix[0] in "-0123456789" and _NUMBER_CHARACTERS.issuperset(prefix)),
        ([], prefix[0] == "["),
        ({}, prefix[0] == "{"),
    ]
    return _spans([_letters(prefix), *(sort_key(sample)[:1] for sample, may_match in others if may_match)])


def starts_with_spans(prefixes: Value) -> list[Span]:
    """Only strings pass STARTS_WITH. For a bad argument the span has them all, so that the filter gets to warn."""
    if type(prefixes) is not list:
        prefixes = [prefixes]
    if len(prefixes) > _MOST_PREFIXES:
        prefixes = [""]
    return _spans([_letters(each[:_LONGEST_PREFIX] if type(each) is str else "") for each in prefixes])


def _letters(prefix: str) -> bytes:
    """What the sort key of every string with this prefix begins with. So do those with other cases and accents."""
    return sort_key(prefix).partition(b"\0")[0]


def _spans(stems: list[bytes]) -> list[Span]:
    """Ascending and without overlap."""
    spans: list[Span] = []
    for stem in sorted(stems):
        if not spans or stem >= spans[-1][1]:
            spans.append((stem, after(stem)))
    return spans
