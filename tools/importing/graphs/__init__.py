"""Files that hold a whole graph: edges, and vertices of their own."""
