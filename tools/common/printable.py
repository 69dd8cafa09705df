"""Makes stored text harmless to a terminal."""

import json
import re

# Control characters, line separators, and the marks that reverse the direction of text.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")

_encode = json.JSONEncoder(ensure_ascii=False).encode


def printable(text: str, keep: str = "") -> str:
    """The text with what a terminal would obey, but for the characters in `keep`, written as JSON escapes."""
    return _UNPRINTABLE.sub(lambda found: found[0] if found[0] in keep else json.dumps(found[0])[1:-1], text)


def printable_json(value: object) -> str:
    return printable(_encode(value))
