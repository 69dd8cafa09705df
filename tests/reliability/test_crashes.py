"""A writer is killed at random moments. `make soak` sets the number of rounds to a thousand."""

import json
import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.slow

ROUNDS = int(os.environ.get("CRASH_ROUNDS", 8))
SEED = os.environ.get("CRASH_SEED", "1")


@pytest.mark.skipif(sys.platform == "win32", reason="needs fork and SIGKILL")
def test_a_killed_writer_leaves_all_that_was_acknowledged_and_nothing_in_part(tmp_path, pytestconfig):
    command = [sys.executable, "-m", "tests.reliability.killer", tmp_path / "db", SEED, str(ROUNDS)]
    killer = subprocess.run(command, cwd=pytestconfig.rootpath, capture_output=True, text=True)
    assert killer.returncode == 0, killer.stderr[-5000:]
    kills = json.loads(killer.stdout)
    print("\nKills by the work under way:", dict(sorted(kills.items(), key=lambda item: -item[1])))
    assert sum(kills.values()) == ROUNDS
