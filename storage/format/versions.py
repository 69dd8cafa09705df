"""The numbers of the formats of databases: see docs/storage-format.md."""

from aqlite.storage.errors import Code

# What is stored keeps this format until it holds something that needs a later one.
FIRST_FORMAT = 1
LATEST_FORMAT = 2


def check_format(number: int, subject: object) -> None:
    if number > LATEST_FORMAT:
        raise Code.DATABASE_INVALID.error(
            f"{subject} has format {number}, and this aqlite reads up to {LATEST_FORMAT}; upgrade aqlite"
        )
