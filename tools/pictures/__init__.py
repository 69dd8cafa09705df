"""Pictures of the paths in a query's result.

`reading` takes rows from a cursor, `finding` recognises walks in them, and `picture` merges those into one graph.
`dot` writes that graph for Graphviz; `page` places it with `layout` and `curves`, and writes a page that shows it.
"""
