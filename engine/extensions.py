"""Lets a handle offer a call that a tool implements, as `Cursor.to_pandas` does.

The engine knows no tool. `aqlite/__init__.py`, which stands above both, registers each such function under a name.
"""

from collections.abc import Callable
from pkgutil import resolve_name
from typing import Any

_ADDRESSES: dict[str, str] = {}


def register(**addresses: str) -> None:
    """Each address is `module:function`. The module is imported at the first use."""
    _ADDRESSES.update(addresses)


def find(name: str) -> Callable[..., Any]:
    function: Callable[..., Any] = resolve_name(_ADDRESSES[name])
    return function
