"""A caller's value in an error message."""


def shown(value: object, width: int = 80) -> str:
    """The start of its `repr`, which Python refuses to give for a very deep list or a very long integer."""
    try:
        return repr(value)[:width]
    except (RecursionError, ValueError):
        return f"a huge {type(value).__name__}"
