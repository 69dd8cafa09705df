"""`/_api/transaction`."""

from typing import Any

from starlette.responses import Response

from aqlite.storage.errors import Code
from aqlite.tools.server.call import Call, Needs, Routes, reply, success
from aqlite.tools.server.options import amount, capped, option
from aqlite.tools.server.state.transactions import ABORTED, COMMITTED, RUNNING, Declaration

routes = Routes(Needs.ACCESS)


@routes.post("/_api/transaction/begin")
async def begin_transaction(call: Call) -> Response:
    fields = await call.fields()
    collections = fields.get("collections")
    if not isinstance(collections, dict):
        raise Code.BAD_PARAMETER.error("collections must be an object, with any of read, write and exclusive")
    declared = Declaration(
        read=_names(collections, "read"),
        write=_names(collections, "write") | _names(collections, "exclusive"),
        allows_implicit_reads=option(fields, "allowImplicit", option(collections, "allowImplicit", True)),
        max_bytes=capped(fields, "maxTransactionSize", call.service.limits.max_query_bytes),
        waits_for_sync=option(fields, "waitForSync", False),
    )
    transaction = await call.service.transactions.begin(
        call.served, call.user, call.access, declared, amount(fields, "lockTimeout") or None
    )
    return success(201, result={"id": transaction.id, "status": RUNNING})


@routes.get("/_api/transaction")
async def list_transactions(call: Call) -> Response:
    running = [
        {"id": each.id, "state": RUNNING} for each in call.service.transactions if each.is_for(call.served, call.user)
    ]
    return reply(200, {"transactions": running})


@routes.get("/_api/transaction/{id}")
async def read_transaction(call: Call) -> Response:
    status = call.service.transactions.status(call.served, call.user, call.path["id"])
    return success(200, result={"id": call.path["id"], "status": status})


@routes.put("/_api/transaction/{id}")
async def commit_transaction(call: Call) -> Response:
    await call.service.transactions.finish(call.served, call.user, call.path["id"], COMMITTED)
    return success(200, result={"id": call.path["id"], "status": COMMITTED})


@routes.delete("/_api/transaction/{id}")
async def abort_transaction(call: Call) -> Response:
    await call.service.transactions.finish(call.served, call.user, call.path["id"], ABORTED)
    return success(200, result={"id": call.path["id"], "status": ABORTED})


def _names(collections: dict[str, Any], use: str) -> frozenset[str]:
    match collections.get(use):
        case None:
            return frozenset()
        case str(name):
            return frozenset([name])
        case list(names) if all(isinstance(name, str) for name in names):
            return frozenset(names)
    raise Code.BAD_PARAMETER.error(f"collections.{use} must be a name, or an array of names")
