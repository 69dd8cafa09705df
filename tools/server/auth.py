"""Who may come in: a user, by password or token; or, without authentication, the programs of this machine."""

import base64
import hmac
import ipaddress
import re
import secrets
import time
from collections.abc import Mapping
from contextlib import suppress

import jwt
from starlette.requests import Request

from aqlite.storage.errors import Code
from aqlite.tools.server.errors import Refusal
from aqlite.tools.server.state.passwords import NO_HASH, Passwords, utf8
from aqlite.tools.server.state.throttle import Throttle
from aqlite.tools.server.state.user import ROOT, ROOT_USER, SUPERUSER, User
from aqlite.tools.server.state.users import Users

_ISSUER = "arangodb"
_ALGORITHM = "HS256"
_TOKEN_SECONDS = 3600
_HMAC_BLOCK_BYTES = 64
_HOST = re.compile(r"(?:\[(?P<bracketed>[^]]+)]|(?P<plain>[^:]+))(?::\d*)?")
_BAD_TOKEN = (jwt.PyJWTError, ValueError, RecursionError)


class Gate:
    def __init__(self, password: str | None, no_auth: bool, jwt_secret: str | None) -> None:
        if no_auth is True:
            if password is not None or jwt_secret is not None:
                raise Code.BAD_PARAMETER.error("no_auth excludes a password and a jwt_secret")
        elif not isinstance(password, str) or not password:
            raise Code.BAD_PARAMETER.error("the server needs a password, and it must not be empty")
        if jwt_secret is not None and (not isinstance(jwt_secret, str) or not jwt_secret):
            raise Code.BAD_PARAMETER.error("the JWT secret must be text, and not empty")
        self.passwords = Passwords()
        self._throttle = Throttle()
        self._root_digest = None if password is None else self.passwords.digest(password)
        # Logins never use the operator's secret: any user could then guess at it offline, with their own token.
        self._login_key = secrets.token_bytes(32)
        # HMAC pads a key like this anyway. PyJWT would warn of a short one with each request.
        self._operator_key = jwt_secret and utf8(jwt_secret).ljust(_HMAC_BLOCK_BYTES, b"\0")

    def check_source(self, request: Request) -> None:
        """Without a password, keep out other machines, and web pages that a browser on this one shows."""
        if self._root_digest is not None:
            return
        host = request.headers.get("host", "")
        match = _HOST.fullmatch(host)
        if request.client is not None and not is_loopback(request.client.host):
            fault = "requests from other machines"
        # A page whose own name was pointed at this machine is of the same origin, and only Host gives it away.
        elif match is None or not is_loopback(match["bracketed"] or match["plain"]):
            fault = "a Host other than localhost or a loopback address"
        elif request.headers.get("origin") not in (None, f"{request.scope['scheme']}://{host}") or request.headers.get(
            "sec-fetch-site"
        ) not in (None, "none", "same-origin"):
            fault = "requests from other sites' pages"
        else:
            return
        raise Refusal(403, Code.FORBIDDEN.number, f"a server without authentication refuses {fault}")

    async def authenticate(self, request: Request, users: Users) -> User:
        if self._root_digest is None:
            return SUPERUSER
        scheme, _, proof = request.headers.get("authorization", "").partition(" ")
        user = None
        if scheme.lower() == "bearer":
            user = await self._by_token(proof.strip(), users)
        elif scheme.lower() == "basic" and (readings := _readings(proof.strip())):
            user = await self._by_password(request, readings, users)
        if user is None:
            raise unauthorized("log in with a user's name and password")
        return user

    async def log_in(self, request: Request, name: str, password: str, users: Users) -> str:
        user = ROOT_USER if self._root_digest is None else await self._by_password(request, [(name, password)], users)
        if user is None:
            raise Refusal(401, 401, "wrong credentials")
        return self.token(user)

    def token(self, user: User) -> str:
        now = int(time.time())
        who = {"server_id": "aqlite"} if user.name is None else {"preferred_username": user.name, "login": user.login}
        return jwt.encode({"iss": _ISSUER, "iat": now, "exp": now + _TOKEN_SECONDS, **who}, self._login_key, _ALGORITHM)

    async def _by_token(self, token: str, users: Users) -> User | None:
        claims: dict[str, object] = {}
        for key in filter(None, (self._login_key, self._operator_key)):
            with suppress(*_BAD_TOKEN):
                claims = jwt.decode(token, key, [_ALGORITHM], issuer=_ISSUER)
                break
        match claims:
            case {"preferred_username": str(name)}:
                user = (await _candidates([name], users)).get(name)
                # Only a token that was made with the operator's secret can lack the login.
                return user if user and user.is_active and claims.get("login", user.login) == user.login else None
            case {"server_id": str()} if "preferred_username" not in claims:
                return SUPERUSER
        return None

    async def _by_password(self, request: Request, readings: list[tuple[str, str]], users: Users) -> User | None:
        """`readings` are the names and passwords that the client may mean."""
        known = await _candidates([name for name, _ in readings], users)
        name = next((name for name, _ in readings if name in known), readings[0][0])
        user, passwords = known.get(name), [password for each, password in readings if each == name]
        password_hash = user.password_hash if user and user.is_active else NO_HASH
        # All unknown names count as one, so that trying many neither escapes the throttle nor fills it.
        source = _network(request), user and name

        def is_known(password: str) -> bool:
            if name == ROOT:
                return hmac.compare_digest(self.passwords.digest(password), self._root_digest or b"")
            return self.passwords.is_known(password, password_hash)

        async def check() -> bool:
            if any(map(is_known, passwords)):
                return True
            return name != ROOT and any([await self.passwords.suits(each, password_hash) for each in passwords])

        if self._throttle.is_clear(source) and any(map(is_known, passwords)):
            return user
        guess = self.passwords.digest(repr((name, passwords, password_hash)))
        if not await self._throttle.attempt(source, guess, check):
            return None
        # The user may have changed during the wait.
        now = (await _candidates([name], users)).get(name)
        return now if user and now and now.owns(user) else None


def unauthorized(hint: str) -> Refusal:
    return Refusal(401, Code.FORBIDDEN.number, hint)


def is_loopback(host: str) -> bool:
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return host.lower() == "localhost"
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback


async def _candidates(names: list[str], users: Users) -> Mapping[str, User]:
    return {ROOT: ROOT_USER} if ROOT in names else await users.latest()


def _readings(proof: str) -> list[tuple[str, str]]:
    """The name and password of basic authentication. Python's HTTP clients send Latin-1, and most others UTF-8."""
    texts = []
    for encoding in ("utf-8", "latin-1"):
        with suppress(ValueError):
            texts.append(base64.b64decode(proof, validate=True).decode(encoding))
    return [
        (name, password) for name, colon, password in (each.partition(":") for each in dict.fromkeys(texts)) if colon
    ]


def _network(request: Request) -> str:
    """The client's address. With IPv6, one machine commonly has a whole /64."""
    host = "" if request.client is None else request.client.host
    if ":" in host:
        with suppress(ValueError):
            address = ipaddress.IPv6Address(host)
            return str(address.ipv4_mapped or int(address) >> 64)
    return host
