"""Times aqlite beside other graph databases and libraries. Run `python -m tests.benchmarks --help`."""
