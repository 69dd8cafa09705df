"""A forgiving lexer for text that is still being typed. Whether the text is AQL is for the parser to say."""

import re
from collections.abc import Iterator

_TOKEN = re.compile(
    r"""
      (?P<comment>  //[^\r\n]* | /\*.*?\*/ )
    | (?P<string>   "(?:[^"\\]++|\\.)*+" | '(?:[^'\\]++|\\.)*+' )
    | (?P<name>     `(?:[^`\\]++|\\.)*+` | \xb4(?:[^\xb4\\]++|\\.)*+\xb4 )
    | (?P<unclosed> (?:["'`\xb4] | /\*) .* )
    | (?P<bind>     @@?\w* )
    | (?P<number>   \d\w*(?:\.\d\w*)? )
    | (?P<word>     [\w$]+ )
    | (?P<sign>     \.\. | \S )
    """,
    re.VERBOSE | re.DOTALL,
)


def tokens(text: str, start: int = 0) -> Iterator[re.Match[str]]:
    """A token's kind is its `lastgroup`. One that is `unclosed` takes the rest of the text."""
    return _TOKEN.finditer(text, start)
