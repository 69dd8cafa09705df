"""Takes the reductions that only rename a value out of lark's tables.

An operand becomes a `unary`, a `product`, a `sum` and so on up to an `expression`, a dozen reductions that do nothing.
The state that a symbol leads to is replaced by one that does at once what the last state of that chain would do.
"""

from typing import Any

from lark import Lark
from lark.grammar import Rule
from lark.parsers.lalr_analysis import Reduce, Shift

from aqlite.query.parser.tables import parse_table

_Actions = dict[str, tuple[Any, Any]]


def add_shortcuts(parser: Lark) -> None:
    table = parse_table(parser)
    table.states = _States(table.states, [rule for rule in parser.rules if _renames(rule)])


def _renames(rule: Rule) -> bool:
    if len(rule.expansion) != 1 or rule.alias or not rule.options.expand1 or any(rule.options.empty_indices):
        return False
    return not rule.expansion[0].is_term and not rule.expansion[0].name.startswith("_")


class _States(dict[Any, _Actions]):
    """lark's states by number, and shortcuts by the state and symbol that lead to them. Each is made at first use."""

    def __init__(self, plain: dict[int, _Actions], renaming: list[Rule]) -> None:
        self._plain = plain
        self._new_names = {id(rule): rule.origin.name for rule in renaming}
        self._renamed = {rule.expansion[0].name for rule in renaming}

    def __missing__(self, key: int | tuple[int, str]) -> _Actions:
        self[key] = actions = self._shortcut(*key) if isinstance(key, tuple) else self._state(key)
        return actions

    def _state(self, number: int) -> _Actions:
        actions = self._plain[number]
        return actions | {symbol: (Shift, (number, symbol)) for symbol in self._renamed.intersection(actions)}

    def _shortcut(self, origin: int, symbol: str) -> _Actions:
        targets = self._plain[origin]
        first = targets[symbol][1]
        actions: _Actions = {}
        passed = set()
        for token in filter(str.isupper, self._plain[first]):
            state = first
            while (action := self._plain[state][token])[0] is Reduce and id(action[1]) in self._new_names:
                following = targets[self._new_names[id(action[1])]][1]
                if token not in self._plain[following]:
                    break
                state = following
            actions[token] = action
            passed.add(state)
        # The shortcut lies on the stack in place of any of these states, so it must lead wherever they do.
        for state in passed:
            for name, action in self[state].items():
                if not name.isupper() and actions.setdefault(name, action) != action:
                    return self[first]
        return actions
