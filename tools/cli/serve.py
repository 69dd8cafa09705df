"""`aqlite serve`"""

import os
import secrets
from collections.abc import Callable
from typing import IO, Any, TypeVar

import click

import aqlite
from aqlite.tools.cli.options import asynchronous, database_argument, edge_cache_option
from aqlite.tools.common.printable import printable
from aqlite.tools.common.urls import displayed
from aqlite.tools.server import needing_extra
from aqlite.tools.server.state.limits import Limits

_Command = TypeVar("_Command", bound=Callable[..., Any])
_VARIABLE = "AQLITE_PASSWORD"
_SAFE_SECRET = 32
_FILE = click.Path(exists=True, dir_okay=False)


def _limit(flag: str, help: str) -> Callable[[_Command], _Command]:
    name = flag.removeprefix("--").replace("-", "_")
    kind = float if name.endswith("seconds") else int
    return click.option(flag, type=kind, default=getattr(Limits, name), show_default=True, metavar="N", help=help)


@click.command()
@database_argument
@click.option("--host", default="127.0.0.1", show_default=True, help="The address to listen on.")
@click.option("--port", type=click.IntRange(0, 65535), default=8529, show_default=True, help="0 picks a free one.")
@click.option("--password-file", type=click.File(encoding="utf-8-sig"), help="Its first line is root's password.")
@click.option(
    "--jwt-secret-file",
    type=click.File(encoding="utf-8-sig"),
    help="Accept superuser tokens signed with its first line.",
)
@click.option("--no-auth", is_flag=True, help="Ask for no password. Allowed only on a loopback address.")
@click.option("--read-only", is_flag=True, help="Refuse writes. A folder is served as it is at the start.")
@click.option("--tls-cert", type=_FILE, help="Serve HTTPS with this PEM certificate chain.")
@click.option("--tls-key", type=_FILE, help="The certificate's key, unless it is in the same file.")
@_limit("--max-body-bytes", "The largest request body, once inflated.")
@_limit("--max-query-bytes", "The memory of a query, of all open cursors, and of a stream transaction.")
@_limit("--max-cursors", "The most open cursors.")
@_limit("--max-transactions", "The most open stream transactions.")
@_limit("--max-databases", "The most databases that clients may create.")
@_limit("--transaction-idle-seconds", "Abort a stream transaction that is idle for this long.")
@_limit("--max-jobs", "The most async jobs that wait, run, or have a result to fetch.")
@_limit("--max-job-bytes", "The memory of all async jobs' requests and results.")
@edge_cache_option(
    "Each database's memory for cached edges and routing indexes.  [default: 256 MiB for _system, else 64]"
)
@asynchronous
async def serve(
    database: str,
    host: str,
    port: int,
    password_file: IO[str] | None,
    jwt_secret_file: IO[str] | None,
    no_auth: bool,
    read_only: bool,
    tls_cert: str | None,
    tls_key: str | None,
    **limits: Any,
) -> None:
    """Serve DB to ArangoDB's drivers, as the database _system.

    The password of the user root comes from --password-file or AQLITE_PASSWORD, or else is generated and printed.

    \b
    Example:
      aqlite serve trains.db --port 8529
    """
    with needing_extra():
        from aqlite.tools.server.auth import is_loopback
        from aqlite.tools.server.listener import Listener, bound_socket

    if tls_key is not None and tls_cert is None:
        raise click.UsageError("--tls-key needs --tls-cert")
    if no_auth and password_file is not None:
        raise click.UsageError("--no-auth and --password-file exclude each other")
    if no_auth and jwt_secret_file is not None:
        raise click.UsageError("--no-auth and --jwt-secret-file exclude each other")
    secret = None if jwt_secret_file is None else _first_line(jwt_secret_file, "--jwt-secret-file")
    given = os.environ.get(_VARIABLE) if password_file is None else _first_line(password_file, "--password-file")
    password = None if no_auth else secrets.token_urlsafe(18) if given is None else given

    def announce(url: str) -> None:
        if given is None and password is not None:
            click.echo(f"Password for root: {password}")
        if tls_cert is None and not is_loopback(listening.getsockname()[0]):
            click.echo("Warning: without --tls-cert, passwords and data cross the network in the clear", err=True)
        if secret is not None and len(secret) < _SAFE_SECRET:
            click.echo(f"Warning: a JWT secret of fewer than {_SAFE_SECRET} characters may be guessed", err=True)
        click.echo(f"Serving {printable(displayed(database))} at {url}")

    app = aqlite.asgi_app(
        database, password=password, no_auth=no_auth, jwt_secret=secret, read_only=read_only, **limits
    )
    listener = Listener(app, tls_cert, tls_key)
    with bound_socket(host, port, loopback_only=no_auth) as listening:
        await listener.listen(listening, announce)


def _first_line(file: IO[str], flag: str) -> str:
    try:
        return file.readline().rstrip("\r\n")
    except UnicodeDecodeError:
        raise click.BadParameter("it is not UTF-8 text", param_hint=flag) from None
