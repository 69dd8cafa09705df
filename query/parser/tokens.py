"""The pieces of a query's text."""

END = "$END"


class Token(str):
    """`type` is its terminal in grammar.lark. `start` and `end` are offsets in `source`, the query's text."""

    __slots__ = ("end", "source", "start", "type")

    type: str
    source: str
    start: int
    end: int


def line_and_column(text: str, offset: int) -> tuple[int, int]:
    return text.count("\n", 0, offset) + 1, offset - text.rfind("\n", 0, offset)
