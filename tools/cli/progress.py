"""Shows on a terminal how far a long command has come."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from aqlite.tools.common.printable import printable


@contextmanager
def progress_display() -> Iterator[Callable[[str, int], None] | None]:
    """Give a callback for a label and its count so far, or None if standard error is no terminal.

    The display is one line, for the latest label, and is wiped at the end.
    """
    if not (sys.stderr and sys.stderr.isatty()):
        yield None
        return
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = SpinnerColumn(), TextColumn("{task.description}", markup=False), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as display:
        line = display.add_task("")
        yield lambda label, count: display.update(line, description=f"{printable(label)}: {count:,}")
