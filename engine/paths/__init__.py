"""The path searches and traversals: kernels on vertex numbers, and the generators that drive them."""
