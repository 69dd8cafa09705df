"""A table is read a block of lines at a time. Where the blocks end must make no difference."""

import io

import pytest

import aqlite
from aqlite.tools.importing.report import BATCH_ROWS

pytestmark = pytest.mark.anyio


@pytest.mark.parametrize("before", range(BATCH_ROWS - 4, BATCH_ROWS + 1))
async def test_irregular_lines_at_the_end_of_a_block(before):
    plain = "".join(f"k{number},plain\n" for number in range(before))
    text = f'_key,note\n{plain}long,"one\n# two\nthree"\n# a comment\n\n_key,note\nlast,"padded" \n'
    async with aqlite.connect() as db:
        result = await aqlite.import_file(db, io.StringIO(text), collection="notes")
        found = await db.collection("notes").get_many(["long", "last"])
    assert result["created"] == before + 2
    assert [each["note"] for each in found] == ["one\n# two\nthree", "padded"]
    places = [each["message"].partition(":")[0] for each in result["warnings"]]
    assert places == [f"input, line {before + 5}", f"input, line {before + 7}"]
