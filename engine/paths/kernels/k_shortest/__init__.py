"""K_SHORTEST_PATHS. Begin with `yen`."""
