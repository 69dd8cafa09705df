"""Values, the key layout, the store and what is kept in it."""
