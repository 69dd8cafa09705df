"""Runs the application on uvicorn until a signal ends it."""

import socket
import ssl
from collections.abc import Callable
from functools import partial
from types import FrameType

import anyio
import uvicorn

from aqlite.storage.errors import Code
from aqlite.tools.server.app import Application
from aqlite.tools.server.auth import is_loopback

# How long running requests may go on after a signal.
_GRACE_SECONDS = 2
# Longer than drivers keep an idle connection, so that none sends on one that is being closed.
_KEEP_ALIVE_SECONDS = 300


def bound_socket(host: str, port: int, *, loopback_only: bool) -> socket.socket:
    listener = None
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM, proto=socket.IPPROTO_TCP)
        family, kind, protocol, _, address = min(found, key=lambda each: each[0] != socket.AF_INET)
        if loopback_only and not is_loopback(str(address[0])):
            raise Code.BAD_PARAMETER.error(f"--no-auth is allowed only on a loopback address, and {host} is not one")
        # asyncio turns off Nagle's algorithm only for a socket that names its protocol.
        listener = socket.socket(family, kind, protocol)
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(address)
        listener.listen()
    except (OSError, UnicodeError) as fault:
        if listener is not None:
            listener.close()
        raise Code.BAD_PARAMETER.error(f"cannot listen on {host}, port {port}: {fault}") from None
    return listener


class Listener(uvicorn.Server):
    def __init__(self, app: Application, certificate: str | None, key: str | None) -> None:
        config = uvicorn.Config(
            app,
            interface="asgi3",
            lifespan="off",
            ws="none",
            log_level="warning",
            access_log=False,
            proxy_headers=False,
            server_header=False,
            timeout_keep_alive=_KEEP_ALIVE_SECONDS,
            timeout_graceful_shutdown=2 * _GRACE_SECONDS,
            ssl_certfile=certificate,
            ssl_keyfile=key,
        )
        try:
            config.load()
        except (OSError, ssl.SSLError) as fault:
            raise Code.BAD_PARAMETER.error(f"cannot load the TLS certificate and its key: {fault}") from None
        super().__init__(config)
        self._app = app

    async def listen(self, listener: socket.socket, announce: Callable[[str], None]) -> None:
        """`announce` is given the URL once requests and signals are handled."""
        host, port = listener.getsockname()[:2]
        url = f"{'https' if self.config.is_ssl else 'http'}://{f'[{host}]' if ':' in host else host}:{port}"
        self._announce = partial(announce, url)
        try:
            await self._app.database()
            await self.serve([listener])
        finally:
            await self._app.close()

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        self._announce()

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        async with anyio.create_task_group() as group:
            group.start_soon(self._close_after_grace)
            await super().shutdown(sockets)
            group.cancel_scope.cancel()

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        """Unlike uvicorn's, it does not raise the signal again before the databases are closed."""
        self.should_exit = True

    async def _close_after_grace(self) -> None:
        await anyio.sleep(_GRACE_SECONDS)
        await self._app.close()
