"""Plans, and the tools to analyse, rewrite and show them. `steps` is re-exported."""

from aqlite.query.plan.steps import *  # noqa: F403
