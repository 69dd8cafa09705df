"""JSON values, their order, and the limits on work with large ones."""
