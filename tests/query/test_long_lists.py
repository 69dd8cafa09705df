"""Plain literals in a list are read in runs. In brackets of their own, the same literals are read one by one."""

import random

import pytest

from aqlite import QuerySyntaxError
from aqlite.query.parser import parse

ITEMS = [
    *(
        "0",
        "-0",
        "-0.0",
        "7",
        "-7",
        "2.0",
        "-2.50",
        ".5",
        "1e3",
        "0x1f",
        "- 3",
        "1..2",
        "1 - 2",
        "null",
        "a",
        "[1, 2, 3]",
    ),
    *("999999999999999999", "-999999999999999999.5", "9223372036854775807", "9223372036854775808"),
    *("''", "'a, 1, '", '"it\'s"', r"'\n'", "'é\n'", "1 /* , 2, */", "'1' == 1"),
]


@pytest.mark.parametrize("form", ["RETURN [{}]", "RETURN [{},]", "RETURN F({})"])
def test_a_run_of_literals_means_what_each_does_alone(form):
    chance = random.Random(1)
    for items in (chance.choices(ITEMS, k=500), ["1"] * 1100):
        plain = "0" + "".join(chance.choice([",", ", ", "\n,\t"]) + item for item in items)
        bracketed = "0" + "".join(f", ({item})" for item in items)
        assert repr(parse(form.format(plain))) == repr(parse(form.format(bracketed)))


def test_an_error_after_a_run_has_its_place():
    with pytest.raises(
        QuerySyntaxError, match=r"line 3, column 4: unexpected ',', expected an expression, '\.\.\.' or"
    ):
        parse("RETURN [1, 2,\n3, 4,\n5, , 6]")
