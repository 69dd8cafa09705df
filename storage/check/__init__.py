"""Checking a database against its documents, and rebuilding what is derived from them."""
