"""K_PATHS and ALL_SHORTEST_PATHS. Begin with `rounds`."""
