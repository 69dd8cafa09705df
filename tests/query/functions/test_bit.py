"""Bit functions, against arithmetic on strings of zeros and ones."""

import random

from tests.support.helpers import rows, rows_and_warnings

RESULTS = [
    ("[BIT_AND([12, null, 6]), BIT_OR([12, null, 6]), BIT_XOR([12, null, 6, 1])]", [4, 14, 11]),
    ("[BIT_AND([]), BIT_OR([null]), BIT_CONSTRUCT([]), BIT_CONSTRUCT([3, 3])]", [None, None, 0, 8]),
    ("[BIT_TO_STRING(5), BIT_TO_STRING(0), BIT_TO_STRING(5, 0), BIT_TO_STRING(5, 2)]", ["101", "0", "", "01"]),
    ("[BIT_SHIFT_LEFT(1, 32, 32), BIT_SHIFT_RIGHT(4294967295, 32, 32), BIT_NEGATE(0, 32)]", [0, 0, 2**32 - 1]),
]
INVALID = [
    *("BIT_AND(1)", "BIT_AND(1, null)", "BIT_OR([1], 2)", "BIT_XOR([1, '2'])", "BIT_OR(4294967296, 0)"),
    *("BIT_POPCOUNT(-1)", "BIT_POPCOUNT(1.5)", "BIT_POPCOUNT(true)", "BIT_DECONSTRUCT(1e300)", "BIT_TEST(1, 32)"),
    *("BIT_CONSTRUCT([32])", "BIT_CONSTRUCT([null])", "BIT_NEGATE(1, 33)", "BIT_SHIFT_LEFT(1, 1e15, 8)"),
    *("BIT_FROM_STRING('0b1')", "BIT_FROM_STRING('1_0')", "BIT_FROM_STRING('')", f"BIT_FROM_STRING('{'0' * 33}')"),
    "BIT_TO_STRING(1, 1e15)",
]


async def test_results(db):
    for expression, expected in RESULTS:
        assert await rows_and_warnings(db, f"RETURN {expression}") == ([expected], set()), expression


async def test_invalid_arguments_give_null_and_a_warning(db):
    for expression in INVALID:
        assert await rows_and_warnings(db, f"RETURN {expression}") == ([None], {1542}), expression


async def test_random_numbers_agree_with_their_digits(db):
    chance = random.Random(1)
    for _ in range(100):
        a, b = ("".join(chance.choices("01", k=32)) for _ in range(2))
        shift, bits = chance.randrange(32), chance.randint(1, 32)
        query = """
            LET a = BIT_FROM_STRING(@a) LET b = BIT_FROM_STRING(@b)
            LET numbers = [BIT_AND(a, b), BIT_OR(a, b), BIT_XOR(a, b), BIT_CONSTRUCT(BIT_DECONSTRUCT(a)),
                           BIT_NEGATE(a, @bits), BIT_SHIFT_LEFT(a, @shift, @bits), BIT_SHIFT_RIGHT(a, @shift, @bits)]
            RETURN [numbers[* RETURN BIT_TO_STRING(CURRENT, 32)], BIT_POPCOUNT(a), BIT_TEST(a, @shift)]
        """
        combined = ["".join(map(rule, a, b)) for rule in (min, max, lambda x, y: "01"[x != y])]
        moved = [a.translate(str.maketrans("01", "10")), a + "0" * shift, a[: 32 - shift]]
        digits = [*combined, a, *(text[-bits:].zfill(32) for text in moved)]
        assert await rows(db, query, a=a, b=b, shift=shift, bits=bits) == [[digits, a.count("1"), a[31 - shift] == "1"]]
