"""`/_api/import`: many documents in one commit, answered with counts."""

from dataclasses import dataclass, field
from typing import Any

from anyio.lowlevel import checkpoint
from starlette.responses import Response

from aqlite import core
from aqlite.storage.errors import Code
from aqlite.tools.server.bodies import parsed
from aqlite.tools.server.call import Call, Needs, Routes, reply
from aqlite.tools.server.errors import Refusal, lacking
from aqlite.tools.server.routes.elements import Json, atomically, required

routes = Routes(Needs.ACCESS)

_MODES = {"error": "conflict", "update": "update", "replace": "replace", "ignore": "ignore"}
_LINES_A_TURN = 200


@dataclass
class _Load:
    """What a body holds. A place is a line's number, counted from 1, or a position in an array, counted from 0."""

    unit: str
    documents: list[Any] = field(default_factory=list)
    places: list[int] = field(default_factory=list)
    faults: dict[int, str] = field(default_factory=dict)
    empty: int = 0

    def detail(self, place: int, fault: object) -> str:
        return f"at {self.unit} {place}: {fault}"


@routes.post("/_api/import")
async def import_documents(call: Call) -> Response:
    name, mode = required(call, "collection"), _MODES.get(call.text("onDuplicate") or "error")
    if mode is None:
        raise Code.BAD_PARAMETER.error(f"onDuplicate must be one of {', '.join(_MODES)}")
    complete, overwrite, details = call.flag("complete"), call.flag("overwrite"), call.flag("details")
    if complete and overwrite and call.transaction() is not None:
        # The emptying could not be undone without aborting the client's transaction.
        raise lacking("an import with both overwrite and complete in a stream transaction; truncate first")
    load = await _read(call)
    if complete and load.faults:
        raise _malformed(load.detail(*min(load.faults.items())))
    # Only the old documents tell what was created from what was there.
    options: Json = {"overwrite_mode": mode, "silent": mode == "conflict", "return_old": True}
    async with atomically(call, name) as transaction:
        collection = transaction.collection(name)
        if (await collection.properties())["edge"]:
            _prefix_ends(call, load.documents)
        if overwrite:
            await collection.truncate()
        try:
            results = await collection.insert_many(load.documents, atomic=complete, **options)
        except core.Error as refusal:
            if refusal.position is None:
                raise
            raise Code.numbered(refusal.error_code).error(load.detail(load.places[refusal.position], refusal)) from None
    refused = {load.places[each.position or 0]: str(each) for each in results if isinstance(each, core.Error)}
    duplicates = sum(isinstance(each, dict) and each["old"] is not None for each in results)
    report: Json = {
        "error": False,
        "created": len(load.documents) - len(refused) - duplicates,
        "errors": len(load.faults) + len(refused),
        "empty": load.empty,
        "updated": 0 if mode == "ignore" else duplicates,
        "ignored": duplicates if mode == "ignore" else 0,
    }
    if details:
        report["details"] = [load.detail(*each) for each in sorted((load.faults | refused).items())]
    return reply(201, report)


async def _read(call: Call) -> _Load:
    kind, body = call.text("type") or "", call.content
    if kind == "auto":
        kind = "array" if body.lstrip().startswith(b"[") else "documents"
    if kind in ("array", "list"):
        documents = await _value(body)
        if not isinstance(documents, list):
            raise _malformed("the body must be a JSON array of documents")
        return _Load("position", documents, list(range(len(documents))))
    if kind not in ("documents", ""):
        raise Code.BAD_PARAMETER.error("type must be array, list, documents or auto, or be left out for rows of values")
    lines = body.removesuffix(b"\n").split(b"\n") if body else []
    if kind == "documents":
        return await _read_lines(lines, 1, None, ignore_missing=False)
    names = await _value(lines[0]) if lines else None
    if not isinstance(names, list) or not names or not all(isinstance(name, str) and name for name in names):
        raise _malformed("without a type, the first line must be a JSON array of attribute names")
    return await _read_lines(lines[1:], 2, names, ignore_missing=call.flag("ignoreMissing"))


async def _read_lines(lines: list[bytes], first: int, names: list[str] | None, *, ignore_missing: bool) -> _Load:
    """A line holds a document or, given `names`, an array of the values that go with them."""
    load = _Load("line")
    for number, line in enumerate(lines, first):
        if number % _LINES_A_TURN == 0:
            await checkpoint()
        if not line.strip():
            load.empty += 1
            continue
        value = await _value(line)
        if names is None and not isinstance(value, dict):
            load.faults[number] = "expected a JSON object"
        elif names is not None and not (isinstance(value, list) and (ignore_missing or len(value) == len(names))):
            load.faults[number] = f"expected a JSON array of {len(names)} values"
        else:
            load.documents.append(value if names is None else _row(names, value))
            load.places.append(number)
    return load


def _row(names: list[str], values: list[Any]) -> Json:
    """A null is an empty cell."""
    return {name: value for name, value in zip(names, values, strict=False) if value is not None}


async def _value(text: bytes) -> Any:
    """None if the text is not JSON."""
    try:
        return await parsed(text)
    except Refusal:
        return None


def _prefix_ends(call: Call, edges: list[Any]) -> None:
    replaces = call.flag("overwriteCollectionPrefix")
    for end, parameter in (("_from", "fromPrefix"), ("_to", "toPrefix")):
        if prefix := (call.text(parameter) or "").removesuffix("/"):
            for edge in edges:
                vertex = edge.get(end) if isinstance(edge, dict) else None
                if type(vertex) is int or (isinstance(vertex, str) and (replaces or "/" not in vertex)):
                    edge[end] = f"{prefix}/{str(vertex).rpartition('/')[2]}"


def _malformed(message: str) -> Refusal:
    return Refusal(400, 400, message)
