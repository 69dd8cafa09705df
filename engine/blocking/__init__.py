"""The API without `await`, derived from the async classes. docs/architecture/blocking.md follows a call."""
