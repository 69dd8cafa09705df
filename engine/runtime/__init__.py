"""The state of one execution of a query."""
