"""The compiled searches. They do no I/O, and work to a budget."""
