"""What syntax trees and plans have in common: immutable nodes that can be walked and rewritten."""

from collections.abc import Iterator
from dataclasses import MISSING, FrozenInstanceError, dataclass, field, fields
from typing import TYPE_CHECKING, Any, dataclass_transform

from aqlite.query.syntax.branch import LAYOUTS, Branch, Layout


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
class Node(Branch):
    """Subclasses are frozen dataclasses. A field's children are the node, or the nodes of the tuple, that it holds.

    They share the methods of `Branch`, since generating them for each class would slow every start. So a field has no
    `default_factory`, and a class no `__post_init__`.
    """

    def __init_subclass__(cls) -> None:
        _register(cls)

    def __repr__(self) -> str:
        shown = (f"{each.name}={getattr(self, each.name)!r}" for each in fields(self) if each.repr)  # type: ignore[arg-type]
        return f"{type(self).__name__}({', '.join(shown)})"

    if TYPE_CHECKING:

        def children(self) -> Iterator["Node"]: ...

        def walk(self) -> Iterator["Node"]: ...

    else:

        def __setattr__(self, name: str, value: object) -> None:
            # Uncompiled, `Branch` sets its own attributes through here.
            if not name.startswith("_"):
                raise FrozenInstanceError(f"cannot assign to field {name!r}")
            self.__dict__[name] = value


def _register(cls: Any) -> None:
    if hasattr(cls, "__post_init__"):
        raise TypeError(f"{cls.__name__} is a node, so its __post_init__ would not be called")
    # For a class without a docstring, `dataclass` works out a signature, which is slow.
    cls.__doc__ = cls.__doc__ or cls.__name__
    declared = fields(dataclass(init=False, repr=False, eq=False)(cls))
    kinds = bit = 1 << len(LAYOUTS)
    for base in cls.__mro__:
        kinds |= LAYOUTS[base].bit if base in LAYOUTS else 0
    LAYOUTS[cls] = Layout(
        tuple(each.name for each in declared),
        tuple(each.name for each in declared if not each.kw_only),
        {each.name: each.default for each in declared if each.default is not MISSING},
        bit,
        kinds,
    )


_register(Node)
