"""From a query's text to its syntax tree.

`lalr` runs the `tables` that lark makes of grammar.lark, whose rules call `tree_builder` and `expression_builder`.
`nesting` bounds the tree's depth, and `syntax_errors` words what goes wrong.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

from aqlite.query import syntax
from aqlite.storage.errors import Code

MAX_QUERY_BYTES = 16 * 1024 * 1024


def parse(text: str) -> syntax.Query:
    """The tree of a query. Safe to call from several threads at once."""
    if not isinstance(text, str):
        raise Code.BAD_PARAMETER.error(f"a query must be a string, not {type(text).__name__}")
    if len(text) > MAX_QUERY_BYTES or len(text.encode(errors="surrogatepass")) > MAX_QUERY_BYTES:
        raise Code.RESOURCE_LIMIT.error(
            f"the query is longer than {MAX_QUERY_BYTES >> 20} MiB; pass large values as bind parameters"
        )
    return _load()(text)


def is_loaded() -> bool:
    return _load.cache_info().currsize > 0


@cache
def _load() -> Callable[[str], syntax.Query]:
    # This import loads the tables, which a program that runs no query should not wait for.
    from aqlite.query.parser import lalr

    return lalr.parse
