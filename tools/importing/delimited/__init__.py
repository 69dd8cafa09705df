"""Text tables: CSV, TSV and edge lists."""
