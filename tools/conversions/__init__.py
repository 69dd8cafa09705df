"""Between rows and other libraries' objects. The handles reach these through `engine/extensions.py`.

`from_frames` reads DataFrames and Arrow tables. `to_frames` makes them, with the types that `columns` finds, and
`to_graph` makes a NetworkX graph.
"""
