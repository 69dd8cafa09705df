"""Who may come in: root, by password or token; or, without authentication, the programs of this machine."""

import base64
import hashlib
import hmac
import ipaddress
import re
import secrets
import time

import jwt
from starlette.requests import Request

from aqlite.storage.errors import Code
from aqlite.tools.server.errors import Refusal
from aqlite.tools.server.state.user import User

USER = "root"
_ISSUER = "arangodb"
_ALGORITHM = "HS256"
_TOKEN_SECONDS = 3600
_HOST = re.compile(r"(?:\[(?P<bracketed>[^]]+)]|(?P<plain>[^:]+))(?::\d*)?")


class Gate:
    def __init__(self, password: str | None, no_auth: bool) -> None:
        if no_auth is True:
            if password is not None:
                raise Code.BAD_PARAMETER.error("a password and no_auth exclude each other")
        elif not isinstance(password, str) or not password:
            raise Code.BAD_PARAMETER.error("the server needs a password, and it must not be empty")
        self._secret = secrets.token_bytes(32)
        self._credentials = None if password is None else _digest(_utf8(f"{USER}:{password}"))

    def check_source(self, request: Request) -> None:
        """Without a password, keep out other machines, and web pages that a browser on this one shows."""
        if self._credentials is not None:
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

    def authenticate(self, request: Request) -> User:
        if self._credentials is not None and not self._accepts(request.headers.get("authorization", "")):
            raise Refusal(401, Code.FORBIDDEN.number, "not authorized: log in as root, with the server's password")
        return User(None if self._credentials is None else USER)

    def log_in(self, user: str, password: str) -> str:
        if self._credentials is not None and not (self._knows(_utf8(f"{user}:{password}")) and user == USER):
            raise Refusal(401, 401, "wrong credentials")
        return self.token(User(USER))

    def token(self, user: User) -> str:
        now = int(time.time())
        claims = {"iss": _ISSUER, "iat": now, "exp": now + _TOKEN_SECONDS, "preferred_username": user.name}
        return jwt.encode(claims, self._secret, _ALGORITHM)

    def _accepts(self, authorization: str) -> bool:
        scheme, _, proof = authorization.partition(" ")
        try:
            if scheme.lower() == "bearer":
                jwt.decode(proof.strip(), self._secret, [_ALGORITHM], issuer=_ISSUER, options={"require": ["exp"]})
                return True
            if scheme.lower() == "basic":
                given = base64.b64decode(proof.strip(), validate=True)
                # Python's HTTP clients send Latin-1, and most others UTF-8.
                return self._knows(given) | self._knows(given.decode("latin-1").encode())
        except (jwt.PyJWTError, ValueError, RecursionError):
            pass
        return False

    def _knows(self, credentials: bytes) -> bool:
        return self._credentials is not None and hmac.compare_digest(_digest(credentials), self._credentials)


def is_loopback(host: str) -> bool:
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return host.lower() == "localhost"
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback


def _utf8(text: str) -> bytes:
    return text.encode(errors="surrogatepass")


def _digest(secret: bytes) -> bytes:
    """Digests are of one length, so comparing them does not give away the password's."""
    return hashlib.sha256(secret).digest()
