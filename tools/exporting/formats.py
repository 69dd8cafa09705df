"""Apart from the writers, so that the command line can list the formats without importing those."""

FORMATS = ("json", "jsonl", "csv", "parquet", "graphml")
