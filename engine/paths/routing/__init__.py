"""The routing index: a customizable contraction hierarchy (Dibbelt, Strasser and Wagner, 2016).

`edge_table` is a copy of the edges, `hierarchy` the shape that follows from which vertices they join, and `metric` the
weights on that shape. `query` and `potentials` search it, and `state` keeps it all in step with commits.
"""
