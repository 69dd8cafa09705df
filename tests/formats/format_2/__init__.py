"""What the samples of format 2 hold. The module NAME describes `2/NAME/`, and like that folder it never changes.

To add a sample, write a module with `async def fill(db)`, `check_whole(db)`, which only reads, and `check_writes(db)`.
Then run `python -m tests.formats.make tests/formats/2/NAME`. `tests/storage/test_formats.py` finds it by itself.
"""
