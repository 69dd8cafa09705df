"""The keys and records on disk. docs/storage-format.md describes them."""
