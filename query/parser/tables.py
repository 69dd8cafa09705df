"""lark's parser for grammar.lark, from tables that setup.py saves beside it. setup.py runs this file by itself.

The file's name is a digest of all that the tables depend on. After a change to any of it no file is found, and each
process works them out again.
"""

import marshal
import re
import sys
from hashlib import sha256
from pathlib import Path
from typing import Any

import lark
from lark.grammar import Rule
from lark.lexer import TerminalDef
from lark.parsers.lalr_analysis import Reduce, Shift

_FOLDER = Path(__file__).parent
_GRAMMAR = (_FOLDER / "grammar.lark").read_text(encoding="utf-8")
_OPTIONS: dict[str, Any] = {"start": "query", "parser": "lalr", "lexer": "basic", "g_regex_flags": re.ASCII.value}

# This file is among the inputs, since it sets the options and the layout.
_INPUTS = (_GRAMMAR, Path(__file__).read_text(encoding="utf-8"), lark.__version__, sys.version_info[:2])
FILE_NAME = sha256(repr(_INPUTS).encode()).hexdigest()[:32] + ".tables"


def save(folder: Path) -> None:
    parser = lark.Lark(_GRAMMAR, **_OPTIONS)
    table = parse_table(parser)
    numbers = {rule: number for number, rule in enumerate(parser.rules)}
    rows = {
        state: {symbol: to if action is Shift else ~numbers[to] for symbol, (action, to) in actions.items()}
        for state, actions in table.states.items()
    }
    table.states = {}
    data, memo = _plain(parser.memo_serialize([TerminalDef, Rule]))
    for stale in folder.glob("*.tables"):
        stale.unlink()
    packed = {state: marshal.dumps(_plain(row)) for state, row in rows.items()}
    (folder / FILE_NAME).write_bytes(marshal.dumps((data, memo, packed)))


def load(transformer: lark.Transformer[Any, Any]) -> lark.Lark:
    try:
        data, memo, packed = marshal.loads((_FOLDER / FILE_NAME).read_bytes())
    except FileNotFoundError:
        return lark.Lark(_GRAMMAR, transformer=transformer, **_OPTIONS)
    # `Lark.load` takes no transformer. This is what lark's own stand-alone parsers call.
    parser: lark.Lark = lark.Lark._load_from_dict(data, memo, transformer=transformer)  # type: ignore[no-untyped-call]
    parse_table(parser).states = _SavedStates(packed, parser.rules)
    return parser


def parse_table(parser: lark.Lark) -> Any:
    return parser.parse_interactive("").parser_state.parse_conf.parse_table


class _SavedStates(dict[int, Any]):
    """A query meets few of the states, so each is unpacked at its first use. A negative number stands for a rule."""

    def __init__(self, packed: dict[int, bytes], rules: list[Rule]) -> None:
        self._packed = packed
        self._rules = rules

    def __missing__(self, state: int) -> Any:
        row = marshal.loads(self._packed[state])
        self[state] = {symbol: (Shift, to) if to >= 0 else (Reduce, self._rules[~to]) for symbol, to in row.items()}
        return self[state]


def _plain(value: Any) -> Any:
    """`value` with lark's tokens as the strings that they are."""
    if isinstance(value, dict):
        return {_plain(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return type(value)(map(_plain, value))
    return sys.intern(str(value)) if isinstance(value, str) else value
