"""The rules of writing documents, which the collection calls and AQL share."""

from __future__ import annotations

import typing
from collections.abc import Sequence
from time import monotonic
from typing import TypeAlias

from aqlite.storage.errors import Code, Error, short_repr
from aqlite.storage.format.edge_pages import page_header, page_rows
from aqlite.storage.format.keys import after
from aqlite.storage.format.records import KEY_RULE, is_key, is_revision, last_tick
from aqlite.storage.read.reader import Reader
from aqlite.storage.values.json_values import Document, Value
from aqlite.storage.write.collection_writer import CollectionWriter
from aqlite.storage.write.document_writer import DocumentWriter, Unread
from aqlite.storage.write.options import WriteOptions
from aqlite.storage.write.writer import Writer

Action = typing.Literal["insert", "update", "replace", "remove"]
# A document before and after a write. If the write was ignored, they are the same object.
Change: TypeAlias = tuple[Document | None, Document | None]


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
    requests = requests[: await target.prepare(_named_keys(requests), requests)]
    if options.keep_revisions:
        # No generated revision may repeat one that is kept.
        counters = target.writer.counters
        counters.tick = max(counters.tick, last_tick(list(filter(None, map(_own_revision, requests)))))
    apply, documents, pacer = _ACTIONS[action], target.documents, target.writer.pacer
    outcomes: list[Change | Error] = []
    while len(outcomes) < len(requests):
        try:
            for request in requests[len(outcomes) :]:
                if isinstance(request, Error):
                    raise request
                outcomes.append(apply(documents, request, options))
                # Large documents may follow small ones without warning.
                if monotonic() >= pacer.turn_ends:
                    await pacer.pause()
        except Unread as unread:
            await target.read_entries(*unread.args)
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


def key_of(selector: Value, collection: str) -> str:
    """The key in a key, an id, or a document that has either."""
    if type(selector) is dict:
        if "_key" in selector:
            if type(selector["_key"]) is not str:
                raise _bad_key(selector["_key"])
            return selector["_key"]
        selector = selector.get("_id")
        if type(selector) is not str:
            raise Code.DOCUMENT_KEY_MISSING.error("the document has neither `_key` nor `_id`")
    if type(selector) is not str:
        raise Code.DOCUMENT_TYPE_INVALID.error(f"expected a document, a key or an id, not {short_repr(selector)}")
    owner, slash, key = selector.rpartition("/")
    if slash and owner != collection:
        raise Code.DOCUMENT_HANDLE_BAD.error(
            f"{short_repr(selector, 600)} is not an id in the collection '{collection}'"
        )
    return key


def merged(old: Document, patch: Document, options: WriteOptions) -> Document:
    result = old.copy()
    for name, value in patch.items():
        if value is None and not options.keep_null:
            result.pop(name, None)
        elif type(value) is dict:
            inner = result.get(name)
            result[name] = merged(inner if options.merge_objects and type(inner) is dict else {}, value, options)
        else:
            result[name] = value
    return result


def _insert(documents: DocumentWriter, body: Value, options: WriteOptions) -> Change:
    revision = _own_revision(body) if options.keep_revisions else None
    if type(body) is dict and "_key" not in body:
        return None, documents.put(None, body, revision)
    _check_document(body)
    key = body["_key"]
    if type(key) is not str or not is_key(key):
        raise _bad_key(key)
    old = documents.get(key)
    if old is None:
        return old, documents.put(key, body, revision)
    if options.overwrite_mode == "ignore":
        return old, old
    if options.overwrite_mode != "conflict":
        return _overwrite(documents, old, body, options, merge=options.overwrite_mode == "update")
    raise Code.UNIQUE_VIOLATED.error(f"unique constraint violated: the document '{old['_id']}' exists already")


def _update(documents: DocumentWriter, patch: Value, options: WriteOptions) -> Change:
    _check_document(patch)
    return _overwrite(documents, _existing(documents, patch, options), patch, options, merge=True)


def _replace(documents: DocumentWriter, body: Value, options: WriteOptions) -> Change:
    _check_document(body)
    return _overwrite(documents, _existing(documents, body, options), body, options, merge=False)


def _remove(documents: DocumentWriter, selector: Value, options: WriteOptions) -> Change:
    old = _existing(documents, selector, options)
    documents.remove(old["_key"])
    return old, None


_ACTIONS = {"insert": _insert, "update": _update, "replace": _replace, "remove": _remove}


def _overwrite(documents: DocumentWriter, old: Document, body: Document, options: WriteOptions, merge: bool) -> Change:
    if options.version_attribute is not None:
        stored, offered = versions = [each.get(options.version_attribute, "") for each in (old, body)]
        if all(type(each) in (int, float) and each >= 0 for each in versions) and int(offered) <= int(stored):
            return old, old
    revision = _own_revision(body) if options.keep_revisions else None
    return old, documents.put(old["_key"], merged(old, body, options) if merge else body, revision)


def _own_revision(body: Value) -> str | None:
    revision = body.get("_rev") if type(body) is dict else None
    return revision if type(revision) is str and is_revision(revision) else None


def _existing(documents: DocumentWriter, selector: Value, options: WriteOptions) -> Document:
    name = documents.collection.name
    key = key_of(selector, name)
    old = documents.get(key)
    if old is None:
        raise Code.DOCUMENT_NOT_FOUND.error(f"the collection '{name}' has no document with the key {key!r:.300}")
    expected = selector.get("_rev") if options.check_revision and type(selector) is dict else None
    if expected is not None and expected != old["_rev"]:
        raise Code.REVISION_CONFLICT.error(
            f"conflict: '{old['_id']}' has the revision '{old['_rev']}', not {expected!r:.40}"
        )
    return old


def _named_keys(requests: Sequence[Value]) -> list[str]:
    names = [each.get("_key") or each.get("_id") if type(each) is dict else each for each in requests]
    return [name.rpartition("/")[2] if type(name) is str else "" for name in names]


def _check_document(value: Value) -> None:
    if type(value) is not dict:
        raise Code.DOCUMENT_TYPE_INVALID.error(f"a document must be an object, not {short_repr(value)}")


def _bad_key(key: Value) -> Error:
    return Code.DOCUMENT_KEY_BAD.error(f"illegal document key {key!r:.300}: {KEY_RULE}")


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
