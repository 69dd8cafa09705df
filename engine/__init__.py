"""The handles that users hold, and the execution of plans."""
