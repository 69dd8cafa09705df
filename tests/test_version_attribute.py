"""`version_attribute` in the calls on a collection."""

from tests.aids import raises


async def test_only_a_greater_version_is_written(db):
    things = await db.create_collection("things")
    for single, many, options in (
        (things.insert, things.insert_many, {"overwrite_mode": "update"}),
        (things.update, things.update_many, {}),
        (things.replace, things.replace_many, {}),
    ):
        await things.insert({"_key": "a", "v": 2}, overwrite_mode="replace")
        await single({"_key": "a", "v": 1}, version_attribute="v", **options)
        assert (await things.get("a"))["v"] == 2
        await many([{"_key": "a", "v": 4}, {"_key": "a", "v": 3}], version_attribute="v", **options)
        assert (await things.get("a"))["v"] == 4
        with raises(10, "version_attribute must be a string"):
            await single({"_key": "a"}, version_attribute=1)
