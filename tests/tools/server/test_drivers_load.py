"""A small run of the benchmark's load, for its checks alone."""

import asyncio

from tests.benchmarks.server_load import SHARES, apply_load, make_ring


def test_64_connections_get_right_answers_and_lose_no_write(start_server, tmp_path):
    order, connections, turns = 300, 64, 8
    asyncio.run(make_ring(tmp_path / "ring", order))
    outcome = asyncio.run(apply_load(start_server(folder=tmp_path / "ring"), order, connections, turns))
    assert outcome.faults == []
    assert outcome.latencies.keys() == SHARES.keys()
    assert sum(map(len, outcome.latencies.values())) == connections * turns
