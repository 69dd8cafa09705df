"""The docs keep up with the code. test_golden.py runs their examples."""

import re
import runpy
from pathlib import Path

from aqlite.query.functions import all_functions

ROOT = Path(__file__).parent.parent


def test_function_list_is_up_to_date():
    script = runpy.run_path(str(ROOT / "docs/list_functions.py"))
    assert script["PAGE"].read_text("utf-8") == script["page"](), "run docs/list_functions.py"


def test_every_function_is_described():
    assert [function.name for function in all_functions() if not function.description] == []


def test_readme_lists_every_page():
    listed = re.findall(r"\(docs/([\w-]+\.md)\)", (ROOT / "README.md").read_text("utf-8"))
    assert set(listed) == {page.name for page in ROOT.glob("docs/*.md")}
