"""Checks of the arguments that dump, restore, import and export have in common."""

import inspect
import os
from collections.abc import Callable
from typing import TypeAlias

from aqlite import core
from aqlite.storage.errors import Code
from aqlite.tools.common.urls import refuse_url

# Called with a collection's name and its count so far.
Progress: TypeAlias = Callable[[str, int], object]


def check_database(db: object) -> None:
    if not isinstance(db, core.Database):
        raise Code.BAD_PARAMETER.error(f"db must be a database from `connect`, not {type(db).__name__}")


def check_switch(argument: str, given: object) -> None:
    """Truth is not enough: `overwrite="false"` would destroy what the caller meant to keep."""
    if not isinstance(given, bool):
        raise Code.BAD_PARAMETER.error(f"{argument} must be True or False, not {given!r:.200}")


def check_progress(progress: object) -> None:
    if inspect.iscoroutinefunction(progress):
        raise Code.BAD_PARAMETER.error("progress must be a plain function, since it is not awaited")
    if progress is not None and not callable(progress):
        raise Code.BAD_PARAMETER.error(f"progress must be a function or None, not {type(progress).__name__}")


def checked_path(argument: str, given: object) -> str:
    path = os.fsdecode(given) if isinstance(given, os.PathLike) else given
    if not isinstance(path, str) or not path or "\0" in path:
        raise Code.BAD_PARAMETER.error(f"{argument} must be a path, not {given!r:.200}")
    refuse_url(argument, path)
    return path
