"""`aqlite serve` under load. This process is the client."""

import tempfile

import numpy as np

from tests.benchmarks.report import figure, table
from tests.benchmarks.server_load import SHARES, apply_load, make_ring
from tests.tools.server.process import Server


async def server(run):
    order, operations = (1_000, 640) if run.small else (20_000, 3_200)
    rows = []
    for connections in (1, 64):
        with tempfile.TemporaryDirectory(prefix="aqlite-bench-") as folder:
            await make_ring(folder, order)
            process = Server(folder)
            try:
                outcome = await apply_load(process, order, connections, operations // connections)
            finally:
                process.stop()
        run.faults += outcome.faults
        for kind in filter(outcome.latencies.get, SHARES):
            seconds = outcome.latencies[kind]
            figures = [len(seconds) / outcome.seconds, *1000 * np.percentile(seconds, [50, 95, 99])]
            rows.append([str(connections), kind, *map(figure, figures)])
    note = f"{operations:,} operations on a ring of {order:,} vertices. Latencies in ms. Writes are synced to disk."
    table("Server", note, ["Connections", "Work", "Each second", "Median", "95%", "99%"], rows)
