"""How documents are to be written. Plans carry these too."""

from dataclasses import dataclass
from typing import Literal

OverwriteMode = Literal["conflict", "ignore", "update", "replace"]


@dataclass(frozen=True)
class WriteOptions:
    overwrite_mode: OverwriteMode = "conflict"
    keep_null: bool = True
    merge_objects: bool = True
    check_revision: bool = True
    # If both versions of a document have a number here, the stored one stays unless the new number is greater.
    version_attribute: str | None = None
    # Sync the commit even if the database was opened with `sync=False`.
    wait_for_sync: bool = False
    # If false, a document that is refused becomes an `Error` in the result, and the others are written.
    atomic: bool = True
    # An insert stores the `_rev` that a document brings.
    keep_revisions: bool = False
    # If false, the collection's schema is ignored.
    validate: bool = True
