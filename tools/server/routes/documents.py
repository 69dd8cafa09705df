"""`/_api/document`: one document, or an array of them in which each succeeds or fails alone."""

from collections import Counter
from typing import Any

from anyio.lowlevel import checkpoint
from starlette.responses import Response

from aqlite import core
from aqlite.storage.errors import Code
from aqlite.tools.server.call import Call, Needs, Routes, reply
from aqlite.tools.server.errors import error_item
from aqlite.tools.server.routes.elements import (
    Answer,
    Json,
    addressed,
    etag,
    naming_conflicts,
    read_addressed,
    required,
    stored,
    writing_once,
)

routes = Routes(Needs.ACCESS)

_BY_PARAMETER = "/_api/document"
_MANY = "/_api/document/{collection}"
_ONE = "/_api/document/{collection}/{key}"
_ITEMS_A_TURN = 1000


@routes.get(_ONE)
async def read_document(call: Call) -> Response:
    name = call.path["collection"]
    async with call.reading(name) as source:
        found = await read_addressed(call, source.collection(name))
    return found if isinstance(found, Response) else reply(200, found, etag(found))


@routes.post(_BY_PARAMETER)
@routes.post(_MANY)
async def insert_documents(call: Call) -> Response:
    name, body = _collection(call), await call.json()
    mode = call.text("overwriteMode") or ("replace" if call.flag("overwrite") else "conflict")
    options: Json = _update_options(call) | {"overwrite_mode": mode}
    answer = Answer(call)
    async with writing_once(call, name) as target:
        if isinstance(body, list):
            results = await target.collection(name).insert_many(body, atomic=False, **options)
        else:
            results = [await target.collection(name).insert(body, **options)]
    if mode == "ignore":
        for result in results:
            if isinstance(result, dict) and result.pop("old") is not None:
                result.pop("new", None)
    return await _many_written(answer, results) if isinstance(body, list) else _one_written(answer, results[0])


@routes.put(_ONE)
async def replace_document(call: Call) -> Response:
    name, body = call.path["collection"], addressed(call, await call.json(), check_revision=_checks_revisions(call))
    answer = Answer(call)
    async with writing_once(call, name) as target, naming_conflicts(call, collection := target.collection(name)):
        return _one_written(answer, await collection.replace(body, **_replace_options(call)))


@routes.patch(_ONE)
async def update_document(call: Call) -> Response:
    name, body = call.path["collection"], addressed(call, await call.json(), check_revision=_checks_revisions(call))
    answer = Answer(call)
    async with writing_once(call, name) as target, naming_conflicts(call, collection := target.collection(name)):
        return _one_written(answer, await collection.update(body, **_update_options(call)))


@routes.delete(_ONE)
async def delete_document(call: Call) -> Response:
    name = call.path["collection"]
    answer = Answer(call)
    async with writing_once(call, name) as target, naming_conflicts(call, collection := target.collection(name)):
        return _one_written(answer, await collection.delete(addressed(call, {}), return_old=True))


@routes.put(_BY_PARAMETER)
@routes.put(_MANY)
async def replace_or_read_documents(call: Call) -> Response:
    if call.flag("onlyget"):
        return await _read_documents(call)
    name, items = _collection(call), await _items(call)
    answer = Answer(call)
    async with writing_once(call, name) as target:
        results = await target.collection(name).replace_many(items, atomic=False, **_replace_options(call))
    return await _many_written(answer, results)


@routes.patch(_BY_PARAMETER)
@routes.patch(_MANY)
async def update_documents(call: Call) -> Response:
    name, items = _collection(call), await _items(call)
    answer = Answer(call)
    async with writing_once(call, name) as target:
        results = await target.collection(name).update_many(items, atomic=False, **_update_options(call))
    return await _many_written(answer, results)


@routes.delete(_BY_PARAMETER)
@routes.delete(_MANY)
async def delete_documents(call: Call) -> Response:
    name, items = _collection(call), await _items(call)
    answer = Answer(call)
    async with writing_once(call, name) as target:
        results = await target.collection(name).delete_many(items, atomic=False, return_old=True)
    return await _many_written(answer, results)


async def _read_documents(call: Call) -> Response:
    name, items = _collection(call), await _items(call)
    results: list[Json | core.Error] = []
    async with call.reading(name) as source:
        collection = source.collection(name)
        # A missing collection fails the request, not each item.
        await collection.count()
        for item in items:
            try:
                results.append(await stored(collection, item, item.get("_rev") if isinstance(item, dict) else None))
            except (core.InputError, core.NotFoundError, core.ConflictError) as refusal:
                results.append(refusal.with_traceback(None))
    return reply(200, [error_item(each) if isinstance(each, core.Error) else each for each in results], _tally(results))


def _collection(call: Call) -> str:
    return call.path.get("collection") or required(call, "collection")


async def _items(call: Call) -> list[Any]:
    items = await call.json()
    if not isinstance(items, list):
        raise Code.DOCUMENT_TYPE_INVALID.error("the body must be an array, unless the path has a document's key")
    if not _checks_revisions(call):
        for item in items:
            if isinstance(item, dict):
                item.pop("_rev", None)
    return items


def _checks_revisions(call: Call) -> bool:
    return not call.flag("ignoreRevs", True)


def _replace_options(call: Call) -> Json:
    # The old document is always needed, for `_oldRev`.
    version = call.text("versionAttribute") or None
    return {"return_old": True, "return_new": call.flag("returnNew"), "version_attribute": version}


def _update_options(call: Call) -> Json:
    merging = {"keep_null": call.flag("keepNull", True), "merge_objects": call.flag("mergeObjects", True)}
    return _replace_options(call) | merging


def _one_written(answer: Answer, result: Json) -> Response:
    body = {} if answer.silent else answer.flat(result)
    return reply(answer.status, body, etag(result) | answer.location(result))


async def _many_written(answer: Answer, results: list[Json | core.Error]) -> Response:
    shown = [each for each in results if isinstance(each, core.Error)] if answer.silent else results
    items: list[Json] = []
    for start in range(0, len(shown), _ITEMS_A_TURN):
        await checkpoint()
        part = shown[start : start + _ITEMS_A_TURN]
        items += [error_item(each) if isinstance(each, core.Error) else answer.flat(each) for each in part]
    return reply(answer.status, items, _tally(results))


def _tally(results: list[Json | core.Error]) -> dict[str, str]:
    counts = Counter(each.error_code for each in results if isinstance(each, core.Error))
    return {"X-Arango-Error-Codes": ",".join(f"{code}:{n}" for code, n in sorted(counts.items()))} if counts else {}
