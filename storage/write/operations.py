"""Writes that read what they need, and then apply the rules in `actions`."""

from __future__ import annotations

from collections.abc import Sequence

from aqlite.storage.errors import Error
from aqlite.storage.format.edge_pages import page_header, page_rows
from aqlite.storage.format.keys import after
from aqlite.storage.format.records import last_tick
from aqlite.storage.read.reader import Reader
from aqlite.storage.values.json_values import Value
from aqlite.storage.values.limits import CURRENT_LIMITS
from aqlite.storage.write.actions import Action, Change, apply_requests, named_keys, own_revision
from aqlite.storage.write.collection_writer import CollectionWriter
from aqlite.storage.write.document_writer import Unread
from aqlite.storage.write.options import WriteOptions
from aqlite.storage.write.validation import SlowValidation, Validator
from aqlite.storage.write.writer import Writer


async def write_round(
    target: CollectionWriter,
    action: Action,
    requests: Sequence[Value],
    options: WriteOptions,
    position: int | None = None,
) -> list[Change | Error]:
    """Apply the first requests, at least one, in order. Each is a document; to remove one, its key or id will do.

    An `Error` stands for a request that the caller has refused already. If `position` is that of the first request,
    each error gets its own.
    """
    requests = requests[: target.round]
    requests = requests[: await target.prepare(named_keys(requests), requests)]
    if options.keep_revisions:
        # No generated revision may repeat one that is kept.
        counters = target.writer.counters
        counters.tick = max(counters.tick, last_tick(list(filter(None, map(own_revision, requests)))))
    documents, pacer = target.documents, target.writer.pacer
    schema = documents.collection.schema
    validator = documents.validator = await Validator.of(schema) if schema and options.validate else None
    outcomes: list[Change | Error] = []
    while len(outcomes) < len(requests):
        try:
            apply_requests(documents, action, requests, options, outcomes, pacer.turn_ends)
            await pacer.pause()
        except Unread as unread:
            await target.read_entries(*unread.args)
        except SlowValidation:
            assert validator is not None
            await validator.finish()
            # A query may have run out of time meanwhile.
            CURRENT_LIMITS.get().seconds_left()
        except Error as refusal:
            if position is not None:
                refusal.position = position + len(outcomes)
            if options.atomic:
                raise
            outcomes.append(refusal.with_traceback(None))
    await target.finish_round()
    return outcomes


async def write_one(
    writer: Writer, collection: str, action: Action, request: Value, keep_null: bool = True
) -> Change | Error:
    target = await CollectionWriter.open(writer, collection)
    (outcome,) = await write_round(target, action, [request], WriteOptions(keep_null=keep_null))
    await target.flush()
    return outcome


async def remove_edges(writer: Writer, before: Reader, name: str, vertex_id: str) -> None:
    """`before` reads the collection as it was before the vertex itself, which may be one of its edges, was removed."""
    (vertex,) = await before.vertex_numbers([vertex_id])
    if vertex is None:
        return
    collection = before.catalog.collection(name)
    target = await CollectionWriter.open(writer, name)
    for outgoing in (True, False):
        (head,) = collection.keys.head_pages(outgoing, [vertex])
        start = head
        while found := await before.source.scan(start, after(head), 1):
            ((key, page),) = found
            start = key + b"\0"
            numbers = list(page_rows(page, page_header(page)[0]))
            while numbers:
                edges = await before.edges([(collection, number) for number in numbers[: target.round]])
                del numbers[: len(edges)]
                # Self-loops were removed with the outgoing edges.
                left = [each for each in edges if each["_id"] != vertex_id and (outgoing or each["_from"] != vertex_id)]
                keys = [each["_key"] for each in left]
                while keys:
                    del keys[: len(await write_round(target, "remove", keys, WriteOptions()))]
            await writer.spill_and_yield()
    await target.flush()
