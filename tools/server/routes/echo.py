"""`/_admin/echo`: the request as the server saw it, without its credentials."""

from starlette.responses import Response

from aqlite.tools.server.call import Call, Needs, Routes, reply

# A proxy may add credentials under any name, so only headers that are known to hold none show their values.
_SHOWN_HEADERS = frozenset(
    {"accept", "accept-encoding", "accept-language", "charset", "connection", "content-encoding", "content-length"}
    | {"content-type", "host", "origin", "user-agent", "x-arango-async", "x-arango-driver"}
    | {"x-forwarded-for", "x-forwarded-host", "x-forwarded-proto"}
)
_HIDDEN = "<hidden>"
_PATH = "/_admin/echo"

routes = Routes(Needs.ACCESS)


async def echo(call: Call) -> Response:
    request = call.request
    suffix = [part for part in call.path.get("suffix", "").split("/") if part]
    raw_path = (request.scope.get("raw_path") or b"").decode("latin-1")
    address, port = request.scope.get("server") or (None, None)
    query = request.scope["query_string"].decode("latin-1")
    client = request.client
    body = {
        "authorized": True,
        "user": call.user.name,
        "isAdminUser": call.user.is_administrator,
        "database": call.served.name,
        "url": f"{raw_path}?{query}" if query else raw_path,
        "protocol": request.scope["scheme"],
        "portType": "unknown" if port is None else "tcp/ip",
        "server": {"address": address, "port": port},
        "client": {"address": client and client.host, "port": client and client.port},
        "internals": {},
        "prefix": "/",
        "headers": {name: value if name in _SHOWN_HEADERS else _HIDDEN for name, value in request.headers.items()},
        "cookies": {},
        "requestType": request.method,
        "requestBody": call.content.decode(errors="replace"),
        "parameters": dict(request.query_params),
        "suffix": suffix,
        "path": "/" + "/".join(suffix),
    }
    return reply(200, body, {"cache-control": "no-store"})


for _method in ("GET", "POST", "PUT", "PATCH", "DELETE"):
    routes.on(_method, _PATH)(echo)
    routes.on(_method, _PATH + "/{suffix:path}")(echo)
