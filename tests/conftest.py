"""Every `async def test_...` runs under both asyncio and trio, with no marker."""

import gc
import inspect
import os

import hypothesis
import pytest

import aqlite

_RELAXED = {"deadline": None, "suppress_health_check": list(hypothesis.HealthCheck), "print_blob": True}
hypothesis.settings.register_profile("quick", max_examples=15, derandomize=True, database=None, **_RELAXED)
hypothesis.settings.register_profile("thorough", max_examples=1000, derandomize=False, **_RELAXED)
hypothesis.settings.load_profile("quick")


@pytest.hookimpl(tryfirst=True)
def pytest_pycollect_makeitem(collector, name, obj):
    """Hand coroutine tests to anyio's plugin, but for those marked for pytest-asyncio."""
    if collector.istestfunction(obj, name):
        body = obj.hypothesis.inner_test if hypothesis.is_hypothesis_test(obj) else obj
        marks = {mark.name for mark in getattr(obj, "pytestmark", ())}
        if inspect.iscoroutinefunction(body) and "asyncio" not in marks:
            pytest.mark.usefixtures("anyio_backend")(obj)


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    """Tests often wait for a disk or a server, so a spare worker keeps the cores busy."""
    return (os.cpu_count() or 1) + 1


def pytest_collection_finish():
    """Every full collection would otherwise walk all that the tests import."""
    gc.freeze()


@pytest.fixture(params=["asyncio", "trio"])
def anyio_backend(request):
    return request.param


@pytest.fixture
async def db(db_location):
    """An empty temporary database."""
    async with aqlite.connect(db_location, sync=False) as database:
        yield database


@pytest.fixture
async def trains(db):
    """`db` with both example graphs."""
    await aqlite.load_example(db, "kShortestPathsGraph")
    await aqlite.load_example(db, "traversalGraph")
    return db
