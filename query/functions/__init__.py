"""AQL's functions, by family. `registry` says how to define one."""

from aqlite.query.functions.registry import Function, all_functions, are_loaded, lookup

__all__ = ["Function", "all_functions", "are_loaded", "lookup"]
