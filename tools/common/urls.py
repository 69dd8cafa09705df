"""URLs among the names that tools are given. One may hold a password, so it is neither printed nor taken for a path."""

import re

from aqlite.storage.errors import Code

# `pathlib` makes one slash of the two.
_URL = re.compile(r"\s*([a-z][a-z0-9+.-]+://|(jdbc:)?postgres(ql)?(\+\w+)?:/+)", re.IGNORECASE)


def is_url(name: str) -> bool:
    return _URL.match(name) is not None


def displayed(name: str) -> str:
    """A folder as it is. Of a URL, only the hosts and the database, even if its password lacks percent-encoding."""
    scheme = _URL.match(name)
    if scheme is None:
        return name
    credentials, _, place = name[scheme.end() :].rpartition("@")
    # The `@` may be in a parameter, and what follows it the end of a password.
    return scheme[0] + ("..." if "?" in credentials else place.partition("?")[0])


def refuse_url(argument: str, name: str) -> None:
    if is_url(name):
        raise Code.BAD_PARAMETER.error(f"{argument} must name a folder or a file, not the URL {displayed(name)}")
