"""`/_api/user`: users and their grants."""

from __future__ import annotations

import json
import secrets
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from starlette.responses import Response

from aqlite.storage.errors import Code
from aqlite.tools.server.call import Call, Needs, Routes, success
from aqlite.tools.server.errors import Refusal
from aqlite.tools.server.options import option
from aqlite.tools.server.state.user import ANY, LEVELS, NAME_RULE, ROOT, ROOT_USER, Level, User, is_user_name

routes = Routes(Needs.SERVER_ADMINISTRATION)

_ONE = "/_api/user/{user}"
_ON_DATABASE = _ONE + "/database/{database}"
_ON_COLLECTION = _ON_DATABASE + "/{collection}"
_INVALID_NAME, _DUPLICATE, _NOT_FOUND = 1700, 1702, 1703
_EXTRA_BYTES = 16 << 10


@dataclass(frozen=True)
class Details:
    """What a body says about a user. None stands for what it leaves out."""

    password_hash: str | None
    is_active: bool | None
    extra: dict[str, Any] | None

    @classmethod
    async def of(cls, call: Call, fields: dict[str, Any], is_whole: bool) -> Details:
        """If the body `is_whole`, what it leaves out has its default."""
        given = {name for name, value in fields.items() if value is not None}
        password, is_active = option(fields, "passwd", ""), option(fields, "active", True)
        extra: dict[str, Any] = option(fields, "extra", {})
        return cls(
            await call.service.gate.passwords.hashed(password) if is_whole or "passwd" in given else None,
            is_active if is_whole or "active" in given else None,
            _checked_extra(extra) if is_whole or "extra" in given else None,
        )

    def applied_to(self, user: User) -> User:
        is_active = user.is_active if self.is_active is None else self.is_active
        ends_login = self.password_hash is not None or is_active < user.is_active
        return replace(
            user,
            login=secrets.token_hex(16) if ends_login else user.login,
            password_hash=self.password_hash or user.password_hash,
            is_active=is_active,
            extra=_checked_extra({**user.extra, **(self.extra or {})}),
        )


def checked_name(name: object) -> str:
    if not isinstance(name, str) or not is_user_name(name):
        raise Refusal(400, _INVALID_NAME, f"invalid user name: {NAME_RULE}")
    return name


@routes.get("/_api/user", Needs.LOGIN)
async def list_users(call: Call) -> Response:
    everyone = [ROOT_USER, *(await call.service.users.latest()).values()]
    shown = [each for each in everyone if call.user.is_administrator or each.name == call.user.name]
    return success(200, result=list(map(_described, shown)))


@routes.post("/_api/user")
async def create_user(call: Call) -> Response:
    fields = await call.fields()
    name = checked_name(fields.get("user"))
    user = (await Details.of(call, fields, is_whole=True)).applied_to(User(name))

    def edit(users: dict[str, User]) -> None:
        if name == ROOT or name in users:
            raise Refusal(409, _DUPLICATE, f"duplicate user: {name!r}")
        users[name] = user

    await call.service.users.change(edit)
    return success(201, **_described(user))


@routes.get(_ONE, Needs.LOGIN)
async def read_user(call: Call) -> Response:
    return success(200, **_described(await _named(call)))


@routes.put(_ONE, Needs.LOGIN)
async def replace_user(call: Call) -> Response:
    """As in ArangoDB, the user loses all grants."""
    await _named(call)
    details = await Details.of(call, await call.fields(), is_whole=True)
    return success(200, **_described(await _change(call, lambda user: details.applied_to(User(user.name)))))


@routes.patch(_ONE, Needs.LOGIN)
async def update_user(call: Call) -> Response:
    await _named(call)
    details = await Details.of(call, await call.fields(), is_whole=False)
    return success(200, **_described(await _change(call, details.applied_to)))


@routes.delete(_ONE)
async def delete_user(call: Call) -> Response:
    def edit(users: dict[str, User]) -> None:
        _stored(users, call.path["user"])
        del users[call.path["user"]]

    await call.service.users.change(edit)
    return success(202)


@routes.get(f"{_ONE}/database", Needs.LOGIN)
async def list_levels(call: Call) -> Response:
    user = await _named(call)
    names = [name for name in await call.service.databases.names() if user.level(name) or call.user.is_administrator]
    if not call.flag("full"):
        return success(200, result={name: user.level(name).text for name in names if user.level(name)})
    result: dict[str, Any] = {}
    for name in names:
        collections = await _collections(call, name)
        if not call.user.is_administrator:
            collections = [each for each in collections if user.collection_level(name, each)]
        grants = {each: _grant_text(user, name, each) for each in (*collections, ANY)}
        result[name] = {"permission": _grant_text(user, name, None), "collections": grants}
    return success(200, result=result | {ANY: {"permission": user.grants.get((ANY, None), Level.NONE).text}})


@routes.get(_ON_DATABASE, Needs.LOGIN)
@routes.get(_ON_COLLECTION, Needs.LOGIN)
async def read_level(call: Call) -> Response:
    user, database, collection = await _named(call), call.path["database"], call.path.get("collection")
    if collection is not None:
        return success(200, result=user.collection_level(database, collection).text)
    level = user.grants.get((ANY, None), Level.NONE) if database == ANY else user.level(database)
    return success(200, result=level.text)


@routes.put(_ON_DATABASE)
@routes.put(_ON_COLLECTION)
async def grant(call: Call) -> Response:
    database, collection = call.path["database"], call.path.get("collection")
    level = LEVELS.get(option(await call.fields(), "grant", ""))
    if level is None:
        raise Code.BAD_PARAMETER.error("grant must be 'rw', 'ro' or 'none'")
    user = await _named(call)
    await _check_subject(call, database, collection)
    # Set-up scripts give root what it has already.
    if not (user.is_built_in and level is Level.RW):
        await _change(call, lambda user: user.granting({(database, collection): level}))
    return success(200, **{database if collection is None else f"{database}/{collection}": level.text})


@routes.delete(_ON_DATABASE)
@routes.delete(_ON_COLLECTION)
async def clear_grant(call: Call) -> Response:
    await _change(call, lambda user: user.granting({(call.path["database"], call.path.get("collection")): None}))
    return success(202)


async def _named(call: Call) -> User:
    """The user in the path, who must be the caller unless that is an administrator."""
    name = call.path["user"]
    if name != call.user.name and not call.user.is_administrator:
        raise Code.FORBIDDEN.error("other users can be managed only with rw on _system")
    return ROOT_USER if name == ROOT else _stored(dict(await call.service.users.latest()), name)


async def _change(call: Call, change: Callable[[User], User]) -> User:
    name = call.path["user"]

    def edit(users: dict[str, User]) -> None:
        user = _stored(users, name)
        # The request may have waited while an administrator deactivated its user, or changed their password.
        if name == call.user.name and not call.user.owns(user):
            raise Code.FORBIDDEN.error("the user was changed meanwhile; log in again")
        users[name] = change(user)

    return (await call.service.users.change(edit))[name]


def _stored(users: dict[str, User], name: str) -> User:
    if name == ROOT:
        raise Code.FORBIDDEN.error("root cannot be changed: it has every right, and the server's configured password")
    if name not in users:
        raise Refusal(404, _NOT_FOUND, f"user not found: {name!r:.300}")
    return users[name]


async def _check_subject(call: Call, database: str, collection: str | None) -> None:
    if collection is not None and collection.startswith("_"):
        raise Code.FORBIDDEN.error("a system collection has the level of its database, and takes no grant")
    if database == ANY:
        if collection not in (None, ANY):
            raise Code.BAD_PARAMETER.error("a grant on one collection must name its database")
    elif collection not in (None, ANY, *await _collections(call, database)):
        raise Code.COLLECTION_NOT_FOUND.error(f"the database {database!r} has no collection {collection!r:.300}")


async def _collections(call: Call, database: str) -> list[str]:
    async with call.service.databases.using(database) as served:
        return [each["name"] for each in await served.database.collections()]


def _grant_text(user: User, database: str, collection: str | None) -> str:
    level = user.grants.get((database, collection))
    return "undefined" if level is None else level.text


def _checked_extra(extra: dict[str, Any]) -> dict[str, Any]:
    try:
        is_fit = len(json.dumps(extra, allow_nan=False)) <= _EXTRA_BYTES and _is_shallow(extra, 32)
    except (ValueError, RecursionError):
        is_fit = False
    if not is_fit:
        raise Code.BAD_PARAMETER.error(f"extra must be JSON of at most {_EXTRA_BYTES} bytes and 32 levels")
    return extra


def _is_shallow(value: object, levels: int) -> bool:
    """A record that is too deep to decode would keep every user from logging in."""
    if not isinstance(value, dict | list):
        return True
    items = value.values() if isinstance(value, dict) else value
    return levels > 0 and all(_is_shallow(item, levels - 1) for item in items)


def _described(user: User) -> dict[str, Any]:
    return {"user": user.name, "active": user.is_active, "extra": user.extra}
