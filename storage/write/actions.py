"""The rules of writing one document, which the collection calls and AQL share. They do no I/O."""

from __future__ import annotations

import typing
from collections.abc import Sequence
from time import monotonic
from typing import Any, TypeAlias

from aqlite.storage.errors import Code, Error, short_repr
from aqlite.storage.format.records import KEY_RULE, is_key, is_revision
from aqlite.storage.values.json_values import Document, Value, copy_out
from aqlite.storage.write.document_writer import DocumentWriter
from aqlite.storage.write.options import WriteOptions

Action = typing.Literal["insert", "update", "replace", "remove"]
# A document before and after a write. If the write was ignored, they are the same object.
Change: TypeAlias = tuple[Document | None, Document | None]

# The attributes of a patch that only say which document is meant. With `_id` too, it repeats stored values.
_ADDRESS = frozenset({"_key", "_rev"})


def apply_requests(
    documents: DocumentWriter,
    action: Action,
    requests: Sequence[Value],
    options: WriteOptions,
    outcomes: list[Change | Error],
    deadline: float,
) -> None:
    """Append the outcomes of the requests that have none yet, until the deadline passes or one is refused."""
    for request in requests[len(outcomes) :]:
        if type(request) is not dict and isinstance(request, Error):
            raise request
        if action == "insert":
            outcomes.append(_insert(documents, request, options))
        elif action == "remove":
            outcomes.append(_remove(documents, request, options))
        else:
            _check_document(request)
            old = _existing(documents, request, options)
            outcomes.append(_overwrite(documents, old, request, options, merge=action == "update"))
        # Large documents may follow small ones without warning.
        now = monotonic()
        if now >= deadline:
            return


def named_keys(requests: Sequence[Value]) -> list[str]:
    """The key that each request addresses, unchecked, or "" if it has none."""
    keys = []
    for request in requests:
        name = request
        if type(request) is dict:
            body = request
            name = body.get("_key") or body.get("_id")
        keys.append(name.rpartition("/")[2] if type(name) is str else "")
    return keys


def write_result(outcome: Change | Error, return_old: bool = False, return_new: bool = False) -> Any:
    if not isinstance(outcome, tuple):
        return outcome
    old, new = outcome
    latest = new or old
    assert latest is not None
    result = {"_id": latest["_id"], "_key": latest["_key"], "_rev": latest["_rev"]}
    if return_old:
        (result["old"],) = copy_out([old])
    if return_new:
        (result["new"],) = copy_out([new])
    return result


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
    revision = own_revision(body) if options.keep_revisions else None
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


def _remove(documents: DocumentWriter, selector: Value, options: WriteOptions) -> Change:
    old = _existing(documents, selector, options)
    documents.remove(old["_key"])
    return old, None


def _overwrite(documents: DocumentWriter, old: Document, body: Document, options: WriteOptions, merge: bool) -> Change:
    if options.version_attribute is not None:
        stored, offered = versions = [each.get(options.version_attribute, "") for each in (old, body)]
        if all(type(each) in (int, float) and each >= 0 for each in versions) and int(offered) <= int(stored):
            return old, old
    revision = own_revision(body) if options.keep_revisions else None
    # An empty patch keeps the revision. It still counts as a write, so the two versions are different objects.
    if merge and revision is None and _ADDRESS.issuperset(body):
        return old, old.copy()
    return old, documents.put(old["_key"], merged(old, body, options) if merge else body, revision)


def own_revision(body: Value) -> str | None:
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


def _check_document(value: Value) -> None:
    if type(value) is not dict:
        raise Code.DOCUMENT_TYPE_INVALID.error(f"a document must be an object, not {short_repr(value)}")


def _bad_key(key: Value) -> Error:
    return Code.DOCUMENT_KEY_BAD.error(f"illegal document key {key!r:.300}: {KEY_RULE}")
