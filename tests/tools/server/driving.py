"""python-arango on a test's database, and checks of errors."""

from contextlib import contextmanager

import pytest
from arango import ArangoClient, ArangoServerError
from arango.http import DefaultHTTPClient


class DirectHTTPClient(DefaultHTTPClient):
    def create_session(self, host):
        session = super().create_session(host)
        session.trust_env = False
        return session


@contextmanager
def driven(server, database):
    client = ArangoClient(server.url, http_client=DirectHTTPClient(retry_attempts=0))
    try:
        yield client.db(database, "root", server.password)
    finally:
        client.close()


@contextmanager
def refused(status, error_number, match=None):
    with pytest.raises(ArangoServerError, match=match) as caught:
        yield
    assert (caught.value.http_code, caught.value.error_code) == (status, error_number), caught.value


def failure(response):
    return response.status_code, response.json().get("errorNum")
