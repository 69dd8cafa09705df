"""Imports a library that only an extra installs."""

from importlib import import_module
from typing import Any

from aqlite.storage.errors import Code


def import_extra(module: str, extra: str, purpose: str) -> Any:
    try:
        return import_module(module)
    except ModuleNotFoundError as fault:
        raise Code.NOT_IMPLEMENTED.error(
            f"{purpose} needs {fault.name}, which is not installed: pip install 'aqlite[{extra}]'"
        ) from None
