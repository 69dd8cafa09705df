"""Where a loaded database lies: in a temporary folder, or in one that is kept for the next run."""

import shutil
import tempfile
from pathlib import Path


class Folder:
    """A folder called `name` in `keep`. If `keep` is None, a temporary one that lasts until the end of the `with`."""

    def __init__(self, keep, name):
        self._is_kept = keep is not None
        self.path = keep / name.replace(" ", "-") if self._is_kept else Path(tempfile.mkdtemp(prefix="aqlite-bench-"))
        self._mark = self.path / "loaded"

    def __enter__(self):
        if not self.is_loaded():
            # An interrupted load may have left something.
            shutil.rmtree(self.path / "db", ignore_errors=True)
            for file in self.path.glob("db*"):
                file.unlink()
            self.path.mkdir(parents=True, exist_ok=True)
        return self

    def __exit__(self, *_):
        if not self._is_kept:
            shutil.rmtree(self.path)

    def is_loaded(self):
        return self._mark.exists()

    def mark_loaded(self):
        self._mark.touch()
