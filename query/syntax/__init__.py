"""The syntax tree, and what can be read off it. `nodes` is re-exported."""

from aqlite.query.syntax.nodes import *  # noqa: F403
