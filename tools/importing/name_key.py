"""`aqlite.key`"""

from __future__ import annotations

from numbers import Integral

from aqlite.storage.errors import Code, short_repr
from aqlite.tools.importing.keys import key_for, name_of


def key(name: str | int | float) -> str:
    """The `_key` that an import gives to this name: `key("New York")` is `"New%20York"`.

    A vertex's id is then `f"cities/{aqlite.key(name)}"`. Pass the name, not a key: an escape would be escaped again.
    """
    # NumPy's integers are no `int`.
    text = name_of(int(name) if isinstance(name, Integral) and not isinstance(name, bool) else name)
    if not text:
        raise Code.DOCUMENT_KEY_BAD.error(f"a name is a number or text that is not blank, not {short_repr(name)}")
    return key_for(text)
