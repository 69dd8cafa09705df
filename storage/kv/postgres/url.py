"""A database's URL: what libpq is told, and what may be shown of it."""

import os
import re
from contextlib import suppress
from urllib.parse import unquote

import psycopg
from psycopg.conninfo import conninfo_to_dict

from aqlite.storage.errors import Code

# libpq would read a password with a bare @ or / as part of the host or the database, and name those in its messages.
_URL = re.compile(
    r"(?P<scheme>\w+://)(?:(?P<user>[^:@/?]*)(?::[^@/]*)?@)?"
    r"(?P<place>[^@/?]*(?:/[^@?]*|(?![^@]*@)))(?:\?(?P<query>.*))?"
)
_SECRET = re.compile("password|secret|scram")
# A peer that has vanished is noticed in half a minute.
_DEFAULTS = {
    "fallback_application_name": "aqlite",
    "keepalives_idle": "15",
    "keepalives_interval": "5",
    "keepalives_count": "3",
    "tcp_user_timeout": "30000",
}


class Address:
    def __init__(self, url: str, read_only: bool) -> None:
        given = None
        # Suppressed because libpq's error would quote the URL, password included.
        with suppress(psycopg.Error, UnicodeError):
            given = conninfo_to_dict(url)
        parts = _URL.fullmatch(url)
        if given is None or parts is None or not re.fullmatch("[0-9,]*", str(given.get("port", ""))):
            raise Code.BAD_PARAMETER.error(
                "the URL is malformed, or has a parameter that libpq does not know: use "
                "postgresql://user:password@host:port/database?name=value, with any @ / % & in a part percent-encoded"
            )
        defaults = _DEFAULTS.copy()
        if "PGCONNECT_TIMEOUT" not in os.environ:
            defaults["connect_timeout"] = "10"
        if not read_only:
            defaults["target_session_attrs"] = "read-write"
        self.parameters = defaults | {name: str(value) for name, value in given.items()} | {"client_encoding": "UTF8"}
        pairs = (parts["query"] or "").split("&")
        query = "&".join(pair for pair in pairs if not _SECRET.search(unquote(pair.partition("=")[0])))
        user = f"{parts['user']}@" if parts["user"] else ""
        self.shown = f"{parts['scheme']}{user}{parts['place']}{'?' if query else ''}{query}"
