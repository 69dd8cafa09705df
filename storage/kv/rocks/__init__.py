"""The embedded store: RocksDB, the folder that it lives in, and what a crash leaves there."""
