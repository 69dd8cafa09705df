"""Throwaway PostgreSQL servers on loopback. Needs no pytest.

with Cluster() as cluster, cluster.database() as url:
    ...
"""

import functools
import itertools
import os
import pwd
import secrets
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

HOST = "127.0.0.1"
USER = "tester"
PATIENCE = 60
SETTINGS = {
    "listen_addresses": HOST,
    "unix_socket_directories": "",
    "dynamic_shared_memory_type": "mmap",
    "fsync": "off",
    "full_page_writes": "off",
    "max_wal_size": "256MB",
    "wal_init_zero": "off",
}
# Cleans up when its input closes, which also happens if the process that owns the cluster is killed.
JANITOR = 'read _; test -f "$2/data/postmaster.pid" && "$1" stop -s -m immediate -D "$2/data"; rm -rf "$2"'


@functools.cache
def programs():
    """The folder of PostgreSQL's server programs: the one on PATH, else Debian's newest, else None."""
    if initdb := shutil.which("initdb"):
        return Path(initdb).resolve().parent
    installed = Path("/usr/lib/postgresql").glob("*/bin/initdb")
    return max((initdb.parent for initdb in installed), key=lambda folder: float(folder.parent.name), default=None)


def wait_until(condition, what):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited in vain until {what}")
        time.sleep(0.01)


def free_port():
    with socket.create_server((HOST, 0)) as listener:
        return listener.getsockname()[1]


def _identity():
    """Popen's arguments for running as someone whom PostgreSQL accepts: anyone but root."""
    if os.geteuid():
        return {}
    nobody = pwd.getpwnam("nobody")
    return {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}


class Cluster:
    """A server that runs inside a `with` block. Keywords are PostgreSQL's settings, such as `fsync="on"`.

    With `standby_of`, it is a hot standby that starts from a copy of that cluster. With `tls`, it also accepts TLS,
    and `certificate` is the file of its self-signed certificate.
    """

    def __init__(self, *, standby_of=None, tls=False, **settings):
        self.password = standby_of.password if standby_of else secrets.token_hex(8)
        self.port = None
        self._primary = standby_of
        self.certificate = None
        self._tls = tls
        self._settings = SETTINGS | settings
        self._numbers = itertools.count()
        self._server = None
        self._process_options = {"cwd": "/", "start_new_session": True, **_identity()}

    def __enter__(self):
        # Root's own temporary folder may be closed to the server's user.
        self._folder = Path(tempfile.mkdtemp(prefix="aqlite-postgres-", dir="/tmp" if _identity() else None))
        self._data = self._folder / "data"
        self._give_away(self._folder)
        janitor = ["sh", "-c", JANITOR, "janitor", programs() / "pg_ctl", self._folder]
        self._janitor = subprocess.Popen(janitor, stdin=subprocess.PIPE, **self._process_options)
        try:
            self._copy_primary() if self._primary else self._initialize()
            if self._tls:
                self._set_up_tls()
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.kill()
        self._janitor.communicate()

    def start(self):
        """Start the server, on the port that it had before if it is a restart."""
        self.port = self.port or free_port()
        options = [f"--{name}={value}" for name, value in (self._settings | {"port": self.port}).items()]
        with open(self._folder / "log", "a") as log:
            command = [programs() / "postgres", "-D", self._data, *options]
            self._server = subprocess.Popen(command, stdout=log, stderr=log, **self._process_options)
        wait_until(self._is_ready, "PostgreSQL accepts connections")

    def stop(self):
        """Shut down in good order."""
        self._end(signal.SIGINT)

    def kill(self):
        """End every process of the server on the spot. The next start is a crash recovery."""
        self._end(signal.SIGQUIT)

    def promote(self):
        """Make this standby a primary."""
        assert self.sql("SELECT pg_promote()") == [(True,)]

    def await_standby(self):
        """From now on, acknowledge a commit only when a standby has it."""
        self.sql("ALTER SYSTEM SET synchronous_standby_names = '*'")
        self.sql("SELECT pg_reload_conf()")
        wait_until(lambda: ("sync",) in self.sql("SELECT sync_state FROM pg_stat_replication"), "a standby is in step")

    def catch_up(self):
        """Wait until this standby shows all that its primary has committed."""
        # A commit of our own flushes those that were made without `sync`.
        [(position,)] = self._primary.sql("SELECT pg_logical_emit_message(true, 'test', '')")
        replayed = f"SELECT pg_last_wal_replay_lsn() >= '{position}'"
        wait_until(lambda: self.sql(replayed) == [(True,)], "the standby has caught up")

    def url(self, database="postgres", *, ports=None):
        """A database's URL. Other ports give one that goes through a relay, or that names several servers."""
        hosts = ",".join(f"{HOST}:{port}" for port in ports or [self.port])
        return f"postgresql://{USER}:{self.password}@{hosts}/{database}"

    def new_database(self):
        """The URL of a new, empty database."""
        name = f"test_{next(self._numbers)}"
        self.sql(f"CREATE DATABASE {name}")
        return self.url(name)

    @contextmanager
    def database(self):
        """The URL of a new, empty database, which is dropped afterwards."""
        url = self.new_database()
        try:
            yield url
        finally:
            self.sql(f"DROP DATABASE {name_in(url)} WITH (FORCE)")

    def sql(self, statement, database="postgres"):
        """Run one statement, and give its rows if it has any."""
        import psycopg

        with psycopg.connect(self.url(database), autocommit=True) as connection:
            cursor = connection.execute(statement)
            return cursor.fetchall() if cursor.description else None

    def _initialize(self):
        secret = self._folder / "password"
        secret.write_text(self.password)
        self._give_away(secret)
        self._run("initdb", "-U", USER, "-A", "scram-sha-256", "--pwfile", secret, "-E", "UTF8", "--no-locale")

    def _set_up_tls(self):
        self.certificate, key = self._folder / "server.crt", self._folder / "server.key"
        command = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-days", "2", "-subj", f"/CN={HOST}"]
        subprocess.run([*command, "-keyout", key, "-out", self.certificate], check=True, capture_output=True)
        key.chmod(0o600)
        self._give_away(key)
        self._give_away(self.certificate)
        self._settings |= {"ssl": "on", "ssl_cert_file": self.certificate, "ssl_key_file": key}

    def _copy_primary(self):
        self._run("pg_basebackup", "-d", self._primary.url(), "--write-recovery-conf", "--checkpoint=fast")

    def _run(self, program, *arguments):
        command = [programs() / program, "-D", self._data, "--no-sync", *arguments]
        done = subprocess.run(command, capture_output=True, text=True, **self._process_options)
        if done.returncode:
            raise RuntimeError(f"{program} failed: {done.stderr}")

    def _give_away(self, path):
        if identity := _identity():
            os.chown(path, identity["user"], identity["group"])

    def _is_ready(self):
        if self._server.poll() is not None:
            raise RuntimeError(f"PostgreSQL did not start: {(self._folder / 'log').read_text()}")
        try:
            return (self._data / "postmaster.pid").read_text().split()[-1:] == ["ready"]
        except FileNotFoundError:
            return False

    def _end(self, how):
        if self._server:
            self._server.send_signal(how)
            self._server.wait(PATIENCE)


def name_in(url):
    """The name of a URL's database."""
    return urlsplit(url).path.lstrip("/")
