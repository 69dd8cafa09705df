"""All the SQL, kept to what CockroachDB and YugabyteDB document too. See docs/storage-format.md for the tables."""

import struct
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from aqlite.storage.format.versions import FIRST_FORMAT
from aqlite.storage.kv.store import READ_BYTES
from aqlite.storage.tuning import TUNING

# The text, and then its parameters in binary form.
Statement: TypeAlias = tuple[bytes, ...]

# A process whose unread commit notices exceed this size starts again with an empty cache.
_NOTICE_BYTES = 2 << 20
_SCAN_ROWS = 10_000
_BYTEA_OID = 17


class CommitId(NamedTuple):
    """A commit. Numbers repeat after a failover or a restore, but the random stamp does not."""

    number: int
    stamp: bytes


BEGIN_VIEW = (b"BEGIN ISOLATION LEVEL REPEATABLE READ, READ ONLY",)
# Each statement sees the latest commit.
BEGIN_LATEST = (b"BEGIN ISOLATION LEVEL READ COMMITTED",)
COMMIT = (b"COMMIT",)
ROLLBACK = (b"ROLLBACK",)
VACUUM = (b"VACUUM aqlite_entries, aqlite_commits",)
NO_SYNC = (b"SET LOCAL synchronous_commit = off",)
READ_FORMAT = (b"SELECT format FROM aqlite_state",)
LOCK = (b"SELECT format FROM aqlite_state FOR UPDATE",)

# Applies only the settings that this server has. They force primary-key scans whatever the statistics say, release a
# dead client's locks within 30 seconds, and turn `synchronous_commit` on if it is off.
SETTINGS = (
    b"""SELECT set_config(name, wanted, false) FROM pg_settings JOIN (VALUES
        ('enable_seqscan', 'off'), ('enable_bitmapscan', 'off'), ('jit', 'off'),
        ('max_parallel_workers_per_gather', '0'), ('synchronous_commit', 'on'),
        ('tcp_keepalives_idle', '15'), ('tcp_keepalives_interval', '5'), ('tcp_keepalives_count', '3'),
        ('tcp_user_timeout', '30000')
    ) AS ours (name, wanted) USING (name)
    WHERE (name <> 'synchronous_commit' OR setting = 'off') AND source <> 'client'""",
)


def create_tables(stamp: bytes) -> list[Statement]:
    return [
        (b"CREATE TABLE aqlite_state (format bigint PRIMARY KEY)",),
        (b"CREATE TABLE aqlite_entries (key bytea PRIMARY KEY, value bytea NOT NULL)",),
        (
            b"CREATE TABLE aqlite_commits "
            b"(number bigint PRIMARY KEY, stamp bytea NOT NULL, parent bytea NOT NULL, news bytea NOT NULL)",
        ),
        (b"INSERT INTO aqlite_state VALUES ($1::bigint)", _bigint(FIRST_FORMAT)),
        (b"INSERT INTO aqlite_commits VALUES (0, $1::bytea, '', '')", stamp),
    ]


def raise_format(number: int) -> Statement:
    return b"UPDATE aqlite_state SET format = $1::bigint WHERE format < $1::bigint", _bigint(number)


def lock_timeout(seconds: float) -> Statement:
    """At least 1 ms, because PostgreSQL takes 0 as no limit."""
    return (b"SET LOCAL lock_timeout = %d" % min(max(seconds * 1000, 1), 2**31 - 1),)


def last_commit(known: CommitId) -> Statement:
    """The latest commit's number and stamp, and its notice if it directly follows `known`."""
    return (
        b"SELECT number, stamp, CASE WHEN parent = $1::bytea THEN news ELSE '' END "
        b"FROM aqlite_commits ORDER BY number DESC LIMIT 1",
        known.stamp,
    )


def commits_after(known: CommitId) -> Statement:
    """The parent stamp and notice of each later commit. No rows if the notices are too large in total."""
    return (
        b"SELECT parent, news FROM aqlite_commits WHERE number > $1::bigint "
        b"AND (SELECT sum(length(news)) FROM aqlite_commits WHERE number > $1::bigint) <= %d "
        b"ORDER BY number" % _NOTICE_BYTES,
        _bigint(known.number),
    )


def log_commit(base: CommitId, stamp: bytes, notice: bytes) -> list[Statement]:
    """Append to the commit log. Unless `base` is the latest, this fails: the new number is a duplicate or NULL."""
    return [
        (
            b"INSERT INTO aqlite_commits VALUES ("
            b"(SELECT number + 1 FROM aqlite_commits WHERE number = $1::bigint AND stamp = $2::bytea), "
            b"$3::bytea, $2::bytea, $4::bytea)",
            _bigint(base.number),
            base.stamp,
            stamp,
            notice,
        ),
        (b"DELETE FROM aqlite_commits WHERE number = $1::bigint", _bigint(base.number + 1 - TUNING.logged_commits)),
    ]


def rewrite_commit(commit_id: CommitId) -> Statement:
    """A no-op update. Committing it synchronously makes all earlier commits durable too."""
    return (
        b"UPDATE aqlite_commits SET stamp = stamp WHERE number = $1::bigint AND stamp = $2::bytea RETURNING number",
        _bigint(commit_id.number),
        commit_id.stamp,
    )


def get(keys: Sequence[bytes]) -> Statement:
    return b"SELECT key, value FROM aqlite_entries WHERE key = ANY($1::bytea[])", _array(keys)


def get_first(keys: Sequence[bytes], room: int) -> Statement:
    """Each value with its key's place, counted from 1, up to the one that brings their bytes over `room`."""
    text = b"""SELECT place, value FROM (
        SELECT place, value, sum(length(value)) OVER (ORDER BY place ROWS UNBOUNDED PRECEDING) AS total
        FROM unnest($1::bytea[]) WITH ORDINALITY AS keys (wanted, place), LATERAL
        (SELECT value FROM aqlite_entries WHERE key = wanted LIMIT 1) AS entries
    ) AS found WHERE total - length(value) <= $2::bigint"""
    return text, _array(keys), _bigint(room)


def scan(start: bytes, stop: bytes, limit: int, reverse: bool) -> Statement:
    text = b"""SELECT key, value FROM (
        SELECT key, value, sum(length(value)) OVER (ORDER BY %(order)s ROWS UNBOUNDED PRECEDING) AS total
        FROM aqlite_entries WHERE key >= $1::bytea AND key < $2::bytea ORDER BY %(order)s LIMIT $3::bigint
    ) AS found WHERE total - length(value) <= %(room)d ORDER BY %(order)s"""
    text %= {b"order": b"key DESC" if reverse else b"key", b"room": READ_BYTES}
    return text, start, stop, _bigint(min(limit, _SCAN_ROWS))


def scan_many(ranges: Sequence[tuple[bytes, bytes]], limit: int) -> Statement:
    """Each entry with its range's place, counted from 1."""
    text = b"""SELECT place, key, value FROM (
        SELECT place, key, value, sum(length(value)) OVER (ORDER BY place ROWS UNBOUNDED PRECEDING) AS total
        FROM unnest($1::bytea[], $2::bytea[]) WITH ORDINALITY AS ranges (low, high, place), LATERAL
        (SELECT key, value FROM aqlite_entries WHERE key >= low AND key < high ORDER BY key LIMIT $3::bigint) AS entries
    ) AS found WHERE total - length(value) <= %d ORDER BY place"""
    starts, stops = [start for start, _ in ranges], [stop for _, stop in ranges]
    return text % READ_BYTES, _array(starts), _array(stops), _bigint(limit)


def put(keys: Sequence[bytes], values: Sequence[bytes]) -> Statement:
    return (
        b"INSERT INTO aqlite_entries SELECT * FROM unnest($1::bytea[], $2::bytea[]) "
        b"ON CONFLICT (key) DO UPDATE SET value = excluded.value",
        _array(keys),
        _array(values),
    )


def delete(keys: Sequence[bytes]) -> Statement:
    return b"DELETE FROM aqlite_entries WHERE key = ANY($1::bytea[])", _array(keys)


def clear(start: bytes, stop: bytes) -> Statement:
    return b"DELETE FROM aqlite_entries WHERE key >= $1::bytea AND key < $2::bytea", start, stop


def _bigint(number: int) -> bytes:
    return number.to_bytes(8, signed=True)


def _array(items: Sequence[bytes]) -> bytes:
    # One dimension, no NULLs, the type of the items, their count and the first index.
    head = struct.pack("!5i", 1, 0, _BYTEA_OID, len(items), 1)
    return head + b"".join([len(item).to_bytes(4) + item for item in items])
