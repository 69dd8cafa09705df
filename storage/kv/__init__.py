"""The ordered key-value store: `store` is the interface, which `rocks` and `postgres` implement."""
