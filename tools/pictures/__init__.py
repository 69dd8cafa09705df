"""Pictures of the paths in a query's result.

`reading` takes rows from a cursor, `extract` recognises walks in them, and `picture` merges those into one graph, which
`weights`, `parallel` and `coordinates` annotate. `dot` writes that graph for Graphviz. `page` places it, with `maps` or
with `layout` and `curves`, and writes a page that shows it. `notebook` shows that page inline.
"""
