"""Prints constraints for pip that pin each dependency to the lowest version that pyproject.toml allows."""

import re
import sys
import tomllib
from itertools import chain
from pathlib import Path

settings = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text())
required = [*settings["project"]["dependencies"], *chain(*settings["project"]["optional-dependencies"].values())]
if unbounded := [each for each in required if ">=" not in each]:
    sys.exit(f"pyproject.toml gives no minimum version for {unbounded}")
# An old anyio's pytest plugin needs a pytest of its own time.
pytest = [each for each in settings["dependency-groups"]["dev"] if each.startswith("pytest>=")]
for requirement in required + pytest:
    # A constraint cannot name extras.
    print(re.sub(r"\[.*\]", "", requirement).replace(">=", "==", 1))
