"""The libraries that read some formats are optional."""

from __future__ import annotations

import importlib
from typing import Any

from aqlite.tools.importing.report import Report


def require(module: str, extra: str, what: str, report: Report) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise report.fault(None, f"{what} needs the extra '{extra}': pip install 'aqlite[{extra}]' ({error})") from None
