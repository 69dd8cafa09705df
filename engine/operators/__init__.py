"""The stages of a running query: one operator for each step of its plan."""
