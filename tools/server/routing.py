"""From a request's path to its database and handler.

Paths are matched before they are percent-decoded, so a name with an encoded slash stays one name.
"""

import importlib
import pkgutil
import re
from dataclasses import dataclass
from urllib.parse import quote, unquote

from starlette.routing import compile_path
from starlette.types import Scope

from aqlite.storage.errors import Code
from aqlite.tools.server import routes
from aqlite.tools.server.auth import unauthorized
from aqlite.tools.server.call import Handler, Needs
from aqlite.tools.server.errors import Refusal, lacking
from aqlite.tools.server.state.folder import SYSTEM
from aqlite.tools.server.state.user import Level, User
from aqlite.tools.server.unsupported import missing_feature

_PREFIXED = re.compile(r"/_db/([^/]*)(.*)", re.DOTALL)


@dataclass(frozen=True)
class Route:
    method: str
    path: str
    pattern: re.Pattern[str]
    needs: Needs
    handler: Handler


def route_table() -> list[Route]:
    modules = [
        importlib.import_module(each.name) for each in pkgutil.iter_modules(routes.__path__, f"{routes.__name__}.")
    ]
    return [
        Route(method, path, compile_path(path)[0], needs, handler)
        for module in modules
        if hasattr(module, "routes")
        for method, path, needs, handler in module.routes.declared
    ]


def target(scope: Scope) -> tuple[str, str]:
    """The database's name, and the rest of the path, still encoded."""
    path = (scope.get("raw_path") or b"").decode("latin-1")
    if unquote(path) != scope["path"]:
        path = quote(scope["path"])
    mount = scope.get("root_path", "").rstrip("/")
    if mount and scope["path"].startswith(f"{mount}/"):
        path = "/" + path.split("/", mount.count("/") + 1)[-1]
    path = path.removesuffix("/")
    prefixed = _PREFIXED.fullmatch(path)
    return (SYSTEM, path) if prefixed is None else (unquote(prefixed[1]), prefixed[2])


def resolve(table: list[Route], method: str, path: str) -> tuple[Route, dict[str, str]]:
    for route in table:
        if route.method == ("GET" if method == "HEAD" else method) and (match := route.pattern.match(path)):
            return route, {name: unquote(value) for name, value in match.groupdict().items()}
    if (feature := missing_feature(method, path)) is not None:
        raise lacking(feature)
    if any(route.pattern.match(path) for route in table):
        raise Refusal(405, 405, f"the method {method:.20} is not allowed on {path:.200}")
    raise Refusal(404, 404, f"unknown path {path!r:.200}: aqlite serves only a part of ArangoDB's API")


def authorize(route: Route, user: User, database: str) -> None:
    """This comes before the database is looked for, so a user without access does not learn whether it exists."""
    level = user.level(database)
    if not level and not (route.needs is Needs.LOGIN and database == SYSTEM):
        raise unauthorized(f"this user has no access to the database {database!r:.200}")
    if route.needs is Needs.ADMINISTRATION and level is not Level.RW:
        raise Code.FORBIDDEN.error("this needs rw on the database")
    if route.needs is Needs.SERVER_ADMINISTRATION and not user.is_administrator:
        raise Code.FORBIDDEN.error(f"this needs rw on the database {SYSTEM}")
