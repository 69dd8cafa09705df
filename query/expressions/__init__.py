"""From a planned expression to a closure over a row."""

from aqlite.query.expressions.arrays import range_of
from aqlite.query.expressions.compiled import Compiled
from aqlite.query.expressions.compiler import Compiler

__all__ = ["Compiled", "Compiler", "range_of"]
