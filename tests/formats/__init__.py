"""Frozen samples of everything that aqlite stores. Each numbered folder is one format, and is never made again."""
