"""Bind values that are hard to take in."""

from tests.support.helpers import raises, rows


def doubled(times):
    value = [1]
    for _ in range(times):
        value = [value, value]
    return value


async def test_a_value_that_shares_its_parts_is_taken_or_refused_by_its_full_size(db):
    assert await rows(db, "RETURN @a", a=doubled(10)) == [doubled(10)]
    for value in (doubled(60), ["x" * 10**6] * 10**4):
        with raises(1553, "more than 2 GiB"):
            await rows(db, "RETURN LENGTH(@a)", a=value)


async def test_an_attribute_name_that_cannot_be_printed_is_refused(db):
    with raises(1553, "must be a string"):
        await rows(db, "RETURN @a", a={10**5000: 1})
