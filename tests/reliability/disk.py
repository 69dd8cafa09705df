"""Runs a scenario in a process of its own, on a disk that it can watch and break (`disk.c`)."""

import ctypes
import importlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

import anyio
import pytest


class Disk:
    def __init__(self):
        self._shim = ctypes.CDLL(os.environ["DISK_SHIM"])

    def variable(self, name):
        return ctypes.c_long.in_dll(self._shim, name)

    def fail(self, call, files, error):
        self._shim.fail(call.encode(), str(files).encode(), error)

    def mend(self):
        self.fail("", "", 0)


@pytest.fixture(scope="session")
def on_test_disk(tmp_path_factory, pytestconfig):
    """Runs `await scenario(disk, folder)`, for a function at the top of a test module."""
    if sys.platform != "linux" or not shutil.which("cc"):
        pytest.skip("needs Linux and a C compiler")
    shim = tmp_path_factory.mktemp("shim") / "disk.so"
    subprocess.run(["cc", "-shared", "-fPIC", "-o", shim, Path(__file__).with_suffix(".c"), "-ldl"], check=True)
    preload = f"{shim} {os.environ.get('LD_PRELOAD', '')}"

    def run(scenario, backend="asyncio"):
        folder = tmp_path_factory.mktemp("db")
        command = [sys.executable, "-m", __name__, scenario.__module__, scenario.__name__, folder, backend]
        environment = os.environ | {"LD_PRELOAD": preload, "DISK_SHIM": str(shim)}
        child = subprocess.run(command, cwd=pytestconfig.rootpath, env=environment, capture_output=True, text=True)
        assert child.returncode == 0, child.stderr

    return run


if __name__ == "__main__":
    _, module, name, folder, backend = sys.argv
    anyio.run(getattr(importlib.import_module(module), name), Disk(), Path(folder).resolve(), backend=backend)
