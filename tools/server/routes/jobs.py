"""The header `x-arango-async`, and `/_api/job`."""

import math

from starlette.responses import Response

from aqlite import core
from aqlite.storage.errors import Code
from aqlite.tools.server.call import Call, Needs, Routes, reply
from aqlite.tools.server.errors import Refusal
from aqlite.tools.server.state.jobs import ID_HEADER, Job, Work

_LISTED = 100

routes = Routes(Needs.ACCESS)


async def accept_job(work: Work, call: Call) -> Response:
    """Stands in for a route's handler, so a job is accepted only from a user who may use that route."""
    return call.service.jobs.submit(call.served, call.user, call.request, len(call.content), work)


async def waiting_for_lock(answer: Work, path: str) -> Response:
    """No client is there to send a job again, so it outwaits other writers. A transaction has its own `lockTimeout`."""
    while True:
        try:
            return await answer()
        except core.BusyError as error:
            if error.error_code != Code.LOCK_TIMEOUT.number or path == "/_api/transaction/begin":
                raise


@routes.get("/_api/job/done")
async def list_done(call: Call) -> Response:
    return _listed(call, [each for each in _own(call) if each.result is not None])


@routes.get("/_api/job/pending")
async def list_pending(call: Call) -> Response:
    return _listed(call, [each for each in _own(call) if each.result is None])


@routes.get("/_api/job/{id}")
async def read_status(call: Call) -> Response:
    if not call.path["id"].isdecimal():
        raise Refusal(400, 400, "ask for done, pending, or a job's id")
    return Response(status_code=204 if _named(call).result is None else 200)


@routes.put("/_api/job/{id}")
async def fetch_result(call: Call) -> Response:
    job = _named(call)
    if job.result is None:
        return Response(status_code=204)
    await call.service.jobs.forget(job)
    return Response(job.result.body, job.result.status, job.result.headers | {ID_HEADER: job.id})


@routes.put("/_api/job/{id}/cancel")
async def cancel_job(call: Call) -> Response:
    _named(call).scope.cancel()
    return reply(200, {"result": True})


@routes.delete("/_api/job/{id}")
async def delete_results(call: Call) -> Response:
    match call.path["id"]:
        case "all":
            jobs = _own(call)
        case "expired":
            stamp = _number(call, "stamp")
            jobs = [each for each in _own(call) if each.created < stamp]
        case _:
            jobs = [_named(call)]
    for job in jobs:
        await call.service.jobs.forget(job)
    return reply(200, {"result": True})


@routes.get("/_api/job")
@routes.put("/_api/job")
@routes.delete("/_api/job")
async def refuse_without_id(call: Call) -> Response:
    raise Refusal(400, 400, "the path lacks a job's id")


def _own(call: Call) -> list[Job]:
    return [each for each in call.service.jobs if each.is_wanted and each.is_for(call.served, call.user)]


def _named(call: Call) -> Job:
    job = call.service.jobs.find(call.served, call.user, call.path["id"])
    if job is None or not job.is_wanted:
        raise Refusal(404, 404, "you have no such job in this database, or its result was fetched, deleted or too old")
    return job


def _listed(call: Call, jobs: list[Job]) -> Response:
    count = int(_number(call, "count", str(_LISTED)))
    return reply(200, [each.id for each in jobs[:count]])


def _number(call: Call, parameter: str, default: str = "") -> float:
    try:
        number = float(call.text(parameter) or default)
    except ValueError:
        number = math.nan
    if not 0 <= number < math.inf:
        raise Refusal(400, 400, f"the parameter {parameter} must be a number, and at least 0")
    return number
