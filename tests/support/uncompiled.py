"""A pytest plugin: with `--uncompiled`, aqlite runs as it does where there is no C compiler."""

import sys
from importlib.machinery import SOURCE_SUFFIXES, FileFinder, SourceFileLoader

import pytest


class SourceFinder:
    """Finds aqlite's modules as source, passing over the extension modules beside them."""

    def find_spec(self, name, path, target=None):
        if not name.startswith("aqlite."):
            return None
        specs = (FileFinder(folder, (SourceFileLoader, SOURCE_SUFFIXES)).find_spec(name) for folder in path)
        return next(filter(None, specs), None)


def pytest_addoption(parser):
    parser.addoption("--uncompiled", action="store_true", help="run aqlite's kernels as plain Python")


def pytest_load_initial_conftests(early_config):
    if early_config.known_args_namespace.uncompiled:
        sys.meta_path.insert(0, SourceFinder())
        import aqlite

        if aqlite.COMPILED:
            raise pytest.UsageError("--uncompiled came too late: the compiled kernels are already imported")
