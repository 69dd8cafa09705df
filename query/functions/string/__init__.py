"""String functions. Positions and lengths count code points, from 0."""

from aqlite.query.functions.string import encodings, patterns, searching, shaping, similarity

__all__ = ["encodings", "patterns", "searching", "shaping", "similarity"]
