"""Frozen samples of everything that aqlite stores. Each numbered folder is one format, and is never made again.

Format 2 has a subfolder for each sample: see `format_2/__init__.py`.
"""
