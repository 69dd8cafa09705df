"""From query text to plan. Nothing here does I/O.

`parser` makes a `syntax` tree, `planner` turns that into a `plan`, and `optimizer` makes the plan cheaper.
`expressions` compiles its expressions to closures, which call `functions`.
"""
