"""Markdown for the results, which goes to standard output. Progress goes to standard error."""

import os
import platform
import re
import sys
from importlib.metadata import version
from pathlib import Path

import aqlite

TIMES = "\N{MULTIPLICATION SIGN}"


def figure(number):
    """Three significant digits, or all before the point."""
    return f"{number:,.0f}" if number >= 99.95 else f"{number:.3g}"


def verdict(met):
    return "met" if met else "**missed**"


def ratio_row(title, ours, peer, times, target):
    """`times` is how many times faster aqlite is. It is 0 if aqlite was stopped."""
    ratio = f"{figure(times)}{TIMES} faster" if times >= 1 else f"{figure(1 / times)}{TIMES} slower" if times else ""
    if target is None:
        return [title, ours, peer, ratio, ""]
    goal = f"{target}{TIMES} faster" if target > 1 else f"at most {figure(1 / target)}{TIMES} slower"
    return [title, ours, peer, ratio, f"{'no slower' if target == 1 else goal}: {verdict(times >= target)}"]


def table(title, note, header, rows):
    print(f"## {title}\n\n{note}\n")
    print(f"| {' | '.join(header)} |\n{'|---' * len(header)}|")
    for row in rows:
        print(f"| {' | '.join(row)} |")
    print(flush=True)


def progress(text):
    print(text, file=sys.stderr, flush=True)


def setting(packages):
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    print(
        f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, {memory:.0f} GiB, {platform.system()}. "
        f"Python {platform.python_version()}, aqlite {'compiled' if aqlite.COMPILED else '**not compiled**'}, "
        f"{', '.join(f'{package} {version(package)}' for package in ('rocksdict', *packages))}.\n",
        flush=True,
    )
