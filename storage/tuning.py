"""Internal thresholds. Tests lower them, so that small data takes the paths of large data.

Read them from `TUNING` at each use: a copy made at import would miss the change.
"""

from dataclasses import dataclass


@dataclass(slots=True)
class Tuning:
    # How long a task may run before it yields to the event loop.
    turn_seconds: float = 0.002
    # The size of the documents that a bulk write handles between two pauses.
    round_bytes: int = 256 << 10
    # Past this much buffered data for one collection, a write relocates the collection so that it can spill.
    held_bytes: int = 128 << 20
    # Edge changes are merged into their pages at this size. Each merge may rewrite every page, so it must be rare.
    edge_buffer_bytes: int = 320 << 20
    # A write buffer of this size is sorted and spilled to the store in a few milliseconds.
    spill_bytes: int = 4 << 20
    # A write buffer's layer of this size is resized, copied or freed in a few milliseconds.
    layer_bytes: int = 16 << 20
    # The keys that a layer sorts between two pauses.
    sorted_at_once: int = 1000
    # Past this many invalidations, the cache is dropped: removing them one by one would block the event loop.
    max_invalidations: int = 50_000
    # How long a search may work on a routing index that is behind, beside a share of the time lost without it.
    routing_seconds: float = 0.02
    # How long a small document may take to be validated against a schema.
    validation_seconds: float = 2
    # The most expired documents that one commit removes, and how long writes go without looking once none is left.
    expired_at_once: int = 1000
    expiry_seconds: float = 1
    # PostgreSQL: a process that falls more commits behind than this starts again with an empty cache.
    logged_commits: int = 10_000
    # PostgreSQL: past these counts, the commit log says only that "many" vertices or documents changed.
    max_logged_vertices: int = 20_000
    max_logged_documents: int = 2000
    # PostgreSQL: the snapshots that may be open at once, and how long a reader waits for a free connection.
    max_snapshots: int = 32
    connection_wait_seconds: float = 10


TUNING = Tuning()
