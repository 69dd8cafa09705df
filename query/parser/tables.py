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

_FOLDER = Path(__file__).parent
_GRAMMAR = (_FOLDER / "grammar.lark").read_text(encoding="utf-8")
_OPTIONS: dict[str, Any] = {"start": "query", "parser": "lalr", "lexer": "basic", "g_regex_flags": re.ASCII.value}

FILE_NAME = (
    sha256(repr((_GRAMMAR, _OPTIONS, lark.__version__, sys.version_info[:2])).encode()).hexdigest()[:32] + ".tables"
)


def save(folder: Path) -> None:
    tables = lark.Lark(_GRAMMAR, **_OPTIONS).memo_serialize([TerminalDef, Rule])
    for stale in folder.glob("*.tables"):
        stale.unlink()
    (folder / FILE_NAME).write_bytes(marshal.dumps(_plain(tables)))


def load(transformer: lark.Transformer[Any, Any]) -> lark.Lark:
    try:
        data, memo = marshal.loads((_FOLDER / FILE_NAME).read_bytes())
    except FileNotFoundError:
        return lark.Lark(_GRAMMAR, transformer=transformer, **_OPTIONS)
    # `Lark.load` takes no transformer. This is what lark's own stand-alone parsers call.
    parser: lark.Lark = lark.Lark._load_from_dict(data, memo, transformer=transformer)  # type: ignore[no-untyped-call]
    return parser


def _plain(value: Any) -> Any:
    """`value` with lark's tokens as the strings that they are."""
    if isinstance(value, dict):
        return {_plain(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return type(value)(map(_plain, value))
    return sys.intern(str(value)) if isinstance(value, str) else value
