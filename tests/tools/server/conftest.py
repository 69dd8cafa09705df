"""Servers, and clients of them."""

import itertools

import pytest

from aqlite.tools.server.state import passwords
from tests.tools.server.process import Server

_database_numbers = itertools.count()


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    server = Server(tmp_path_factory.mktemp("server") / "db")
    yield server
    assert server.stop() == 0
    assert "Traceback" not in server.log, server.log


@pytest.fixture
def http(server):
    """A client that is logged in to a fresh database, whose name is `http.database`."""
    name = f"test{next(_database_numbers)}"
    with server.client() as system, server.client(name) as client:
        system.post("/_api/database", json={"name": name}).raise_for_status()
        client.database = name
        yield client
        system.delete(f"/_api/database/{name}")


@pytest.fixture
def start_server(tmp_path):
    """Starts a server with these flags, on `folder` or else on the test's own."""
    started = []

    def start(*flags, folder=tmp_path / "db", **options):
        started.append(Server(folder, *flags, **options))
        return started[-1]

    yield start
    for each in started:
        each.stop()


@pytest.fixture
def quick_hashes(monkeypatch):
    """For tests that make many users in this process. `test_stored_users.py` hashes at the real cost."""
    monkeypatch.setattr(passwords, "_N", 16)
