"""The pytest plugin that gives tests their stores.

A test that needs PostgreSQL is skipped where there is none, unless `--require-postgres` is given.
`--store postgres` puts the `db` of every test there.
"""

from importlib.util import find_spec

import pytest

from tests.postgres.cluster import Cluster, programs


def pytest_addoption(parser):
    parser.addoption("--store", choices=["rocksdb", "postgres"], default="rocksdb", help="the store under `db`")
    parser.addoption("--require-postgres", action="store_true", help="fail, and do not skip, without PostgreSQL")


def what_is_missing():
    if programs() is None:
        return "PostgreSQL is not installed (no initdb on PATH or under /usr/lib/postgresql)"
    return None if find_spec("psycopg") else "psycopg is not installed"


def pytest_terminal_summary(terminalreporter):
    if missing := what_is_missing():
        count = sum(missing in report.longreprtext for report in terminalreporter.stats.get("skipped", ()))
        if count:
            terminalreporter.write_line(f"Skipped {count} tests on PostgreSQL: {missing}", yellow=True, bold=True)


@pytest.fixture(scope="session")
def postgres_installed(pytestconfig):
    """For tests that start servers of their own."""
    if missing := what_is_missing():
        (pytest.fail if pytestconfig.getoption("require_postgres") else pytest.skip)(missing)


@pytest.fixture(scope="session")
def postgres(postgres_installed):
    """The server that the tests of this process share. They leave it running."""
    with Cluster() as cluster:
        yield cluster


@pytest.fixture
def postgres_url(postgres):
    """The URL of an empty PostgreSQL database."""
    with postgres.database() as url:
        yield url


@pytest.fixture(params=["rocksdb", "postgres"])
def location(request, tmp_path):
    """Where to make a database, once for each store: a folder's name or a URL."""
    return request.getfixturevalue("postgres_url") if request.param == "postgres" else str(tmp_path / "db")


@pytest.fixture
def db_location(request):
    """Where `db` is. A module that overrides this with `location` runs on both stores."""
    return request.getfixturevalue("postgres_url") if request.config.getoption("store") == "postgres" else None
