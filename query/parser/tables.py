"""The tables that lark makes of grammar.lark, as plain data. setup.py runs this file by itself, to save them.

The file's name is a digest of all that the tables depend on. After a change to any of it no file is found, and each
process works them out again. Only that imports lark.
"""

import marshal
import re
import sys
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple

_FOLDER = Path(__file__).parent
_GRAMMAR = (_FOLDER / "grammar.lark").read_text(encoding="utf-8")

# This file is among the inputs, since it sets the options and the layout.
_INPUTS = (_GRAMMAR, Path(__file__).read_text(encoding="utf-8"), sys.version_info[:2])
FILE_NAME = sha256(repr(_INPUTS).encode()).hexdigest()[:32] + ".tables"


class Tables(NamedTuple):
    # A regular expression with a group for each terminal, and each group's terminal, or None for what is ignored.
    scanner: str
    groups: list[str | None]
    # The terminal of each upper-case word that the scanner takes for a NAME.
    keywords: dict[str, str]
    spellings: dict[str, str]
    # The arguments of `lalr.Rule`.
    rules: list[tuple[str, str, int, tuple[int | None, ...], bool]]
    # Each is a marshalled dict from a symbol to the next state, or to `~rule` for a reduction.
    states: list[bytes]
    start: int
    end: int


def save(folder: Path) -> None:
    for stale in folder.glob("*.tables"):
        stale.unlink()
    (folder / FILE_NAME).write_bytes(marshal.dumps(tuple(_generate())))


def load() -> Tables:
    try:
        return Tables(*marshal.loads((_FOLDER / FILE_NAME).read_bytes()))
    except FileNotFoundError:
        return _generate()


def _generate() -> Tables:
    from lark import Lark
    from lark.parsers.lalr_analysis import Shift

    parser = Lark(_GRAMMAR, start="query", parser="lalr", lexer="basic", g_regex_flags=re.ASCII)
    table = parser.parse_interactive("").parser_state.parse_conf.parse_table
    numbers = {rule: number for number, rule in enumerate(parser.rules)}
    rows = [
        {_name(symbol): to if action is Shift else ~numbers[to] for symbol, (action, to) in table.states[state].items()}
        for state in range(len(table.states))
    ]
    words = {each for each in parser.terminals if each.pattern.type == "str" and each.pattern.value.isidentifier()}
    # The order in which lark's own lexer tries them.
    scanned = sorted(
        set(parser.terminals) - words,
        key=lambda each: (-each.priority, -each.pattern.max_width, -len(each.pattern.value), each.name),
    )
    scanner = "|".join(f"({each.pattern.to_regexp()})" for each in scanned)
    if re.compile(scanner).groups != len(scanned):
        raise ValueError("a terminal of grammar.lark has a capturing group; write it as (?:...)")
    return Tables(
        scanner,
        [None if each.name in parser.ignore_tokens else _name(each.name) for each in scanned],
        {each.pattern.value.upper(): _name(each.name) for each in words},
        {_name(each.name): str(each.pattern.value) for each in parser.terminals},
        [_rule(rule) for rule in parser.rules],
        [marshal.dumps(row) for row in rows],
        table.start_states["query"],
        table.end_states["query"],
    )


def _rule(rule: Any) -> tuple[str, str, int, tuple[int | None, ...], bool]:
    symbols = enumerate(rule.expansion)
    children: list[int | None] = []
    for is_absent in rule.options.empty_indices or [False] * len(rule.expansion):
        if is_absent:
            children.append(None)
            continue
        position, symbol = next(symbols)
        if not symbol.is_term:
            children.append(~position if symbol.name.startswith("_") else position)
        elif rule.options.keep_all_tokens or not symbol.filter_out:
            children.append(position)
    name = _name(rule.origin.name)
    return (
        name,
        _name(rule.alias or name),
        len(rule.expansion),
        tuple(children),
        rule.options.expand1 and not rule.alias,
    )


def _name(name: str) -> str:
    """lark's names may be its tokens, which marshal refuses."""
    return sys.intern(str(name))
