"""ArangoDB's HTTP API as an ASGI application."""
