"""What the routes of documents, vertices and edges share: revision headers, the shape of results, and atomicity."""

from collections.abc import AsyncIterator
from contextlib import AbstractAsyncContextManager, asynccontextmanager, nullcontext
from typing import Any
from urllib.parse import quote

from starlette.responses import Response

from aqlite import core
from aqlite.storage.errors import Code
from aqlite.tools.server.call import Call
from aqlite.tools.server.errors import Refusal

Json = dict[str, Any]


class Answer:
    """How a write is to be answered. Make it first, so that a bad flag cannot fail a request that has written.

    Its methods take the result of a write that was made with `return_old`.
    """

    def __init__(self, call: Call, synced_status: int = 201) -> None:
        self._is_removal = call.request.method == "DELETE"
        self._wants_old = call.flag("returnOld")
        self._prefix = f"/_db/{quote(call.served.name, safe='')}/_api/document/"
        self.silent = call.flag("silent")
        is_synced = call.flag("waitForSync") and "x-arango-trx-id" not in call.request.headers
        self.status = (200 if self._is_removal else synced_status) if is_synced else 202

    def meta(self, result: Json) -> Json:
        old = None if self._is_removal else result.get("old")
        return identity(result) if old is None else identity(result) | {"_oldRev": old["_rev"]}

    def versions(self, result: Json) -> Json:
        wanted = ("old", "new") if self._wants_old else ("new",)
        return {name: result[name] for name in wanted if result.get(name) is not None}

    def flat(self, result: Json) -> Json:
        return self.meta(result) | self.versions(result)

    def location(self, result: Json) -> dict[str, str]:
        return {"Location": self._prefix + quote(result["_id"])}


@asynccontextmanager
async def atomically(call: Call, *collections: str) -> AsyncIterator[core.Transaction]:
    """The request's stream transaction, or one of its own. Write last: a stream transaction outlives a failure."""
    async with call.writing(*collections) as target:
        scope = nullcontext(target) if isinstance(target, core.Transaction) else target.transaction()
        async with scope as transaction:
            if call.flag("waitForSync"):
                await transaction.flush()
            yield transaction


def writing_once(call: Call, collection: str) -> AbstractAsyncContextManager[core.Database | core.Transaction]:
    """For a request of one call, which needs a transaction only to ask for a sync."""
    return atomically(call, collection) if call.flag("waitForSync") else call.writing(collection)


def required(call: Call, parameter: str) -> str:
    if not (value := call.text(parameter)):
        raise Code.BAD_PARAMETER.error(f"the parameter {parameter} is missing")
    return value


def identity(document: Json) -> Json:
    return {name: document[name] for name in ("_id", "_key", "_rev")}


def etag(document: Json) -> dict[str, str]:
    """A restored revision may hold characters that a header cannot."""
    return {"Etag": f'"{document["_rev"]}"'} if document["_rev"].isprintable() else {}


def addressed(call: Call, body: object, *, check_revision: bool = False) -> Json:
    """`body` as a write to the document in the path, whose revision must be that of `If-Match`, or else its own."""
    if not isinstance(body, dict):
        raise Code.DOCUMENT_TYPE_INVALID.error("the body must be one document, a JSON object")
    key = call.path["key"]
    revision = _revision(call, "if-match") or (body.get("_rev") if check_revision else None)
    return body | {"_key": key, "_id": f"{call.path['collection']}/{key}", "_rev": revision}


async def stored(collection: core.Collection, selector: Any, revision: object = None) -> Json:
    """A document that must exist, and have the `revision` if one is given."""
    document = await collection.get(selector)
    if document is None:
        raise Code.DOCUMENT_NOT_FOUND.error(f"the collection '{collection.name}' has no such document")
    if revision is not None and revision != document["_rev"]:
        raise Code.REVISION_CONFLICT.error(f"conflict: '{document['_id']}' has the revision '{document['_rev']}'")
    return document


async def read_addressed(call: Call, collection: core.Collection) -> Json | Response:
    """The document in the path, or the answer that the client has it already."""
    async with naming_conflicts(call, collection):
        document = await stored(collection, {"_key": call.path["key"]}, _revision(call, "if-match") or call.text("rev"))
    if _revision(call, "if-none-match") == document["_rev"]:
        return Response(status_code=304, headers=etag(document))
    return document


@asynccontextmanager
async def naming_conflicts(call: Call, collection: core.Collection) -> AsyncIterator[None]:
    """Adds the stored revision of the document in the path to a conflict."""
    try:
        yield
    except core.ConflictError as conflict:
        if conflict.error_code != Code.REVISION_CONFLICT.number:
            raise
        current = await collection.get({"_key": call.path["key"]})
        raise Refusal.of(conflict, **({} if current is None else identity(current))) from None


def _revision(call: Call, header: str) -> str | None:
    return call.request.headers.get(header, "").strip('"') or None
