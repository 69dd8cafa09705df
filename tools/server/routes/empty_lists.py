"""Lists of what aqlite lacks. Programs read them as they start, even if they use none of it."""

from starlette.responses import Response

from aqlite.tools.server.call import Call, Needs, Routes, reply, success

routes = Routes(Needs.ACCESS)


@routes.get("/_api/view")
@routes.get("/_api/analyzer")
@routes.get("/_api/aqlfunction")
async def list_as_result(call: Call) -> Response:
    return success(200, result=[])


@routes.get("/_api/foxx")
@routes.get("/_api/tasks")
async def list_as_array(call: Call) -> Response:
    return reply(200, [])
