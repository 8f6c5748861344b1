"""Fields that are declared once. Help, repr, indexing, saving and export all follow from them."""

import dataclasses
import inspect
import textwrap
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple


class Spec(NamedTuple):
    axes: tuple[str, ...]
    text: str
    restore: Callable[[Any], Any] | None
    holds: type | None
    shown: bool
    column: int | None
    spell: Callable[[Any], Any] | None


def declare(
    axes: str,
    text: str = "",
    *,
    restore: Callable[[Any], Any] | None = None,
    holds: type | None = None,
    shown: bool = False,
    column: int | None = None,
    spell: Callable[[Any], Any] | None = None,
    default: Any = dataclasses.MISSING,
) -> Any:
    """A field of a ``Record``.

    axes : the axes of one item, such as ``"N, K"``; empty for a scalar.
    restore : makes one item's Python value from its array. Default: the array, or a NumPy scalar.
    holds : the type of a field that is no array, but a record or a scenario.
    shown : whether ``repr`` has it.
    column : its rank among the columns of a CSV export; None to leave it out.
    spell : turns its array into the text of that export.
    default : for fields that older files and pickles lack.
    """
    names = tuple(axes.split(", ")) if axes else ()
    spec = Spec(names, text, restore, holds, shown, column, spell)
    return dataclasses.field(default=default, metadata={"spec": spec})


class Record:
    """The base of frozen dataclasses whose fields come from ``declare``."""

    _kinds: ClassVar[dict[str, type["Record"]]] = {}
    _batch_axes: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(cls) -> None:
        if not cls.__module__.startswith(f"{__package__}."):
            return
        Record._kinds[cls.__name__] = cls
        declared = {**getattr(cls, "__dataclass_fields__", {}), **vars(cls)}
        lines = [
            _describe(name, field.metadata["spec"], cls._batch_axes)
            for name, field in declared.items()
            if isinstance(field, dataclasses.Field) and field.metadata
        ]
        cls.__doc__ = "\n".join([inspect.cleandoc(cls.__doc__ or ""), "", *lines]).rstrip()


def _describe(name: str, spec: Spec, batch_axes: tuple[str, ...]) -> str:
    shape = f"``({', '.join(batch_axes + spec.axes)})``" if spec.axes else ""
    text = ". ".join(filter(None, [shape, spec.text]))
    return textwrap.fill(f"{name} : {text}", 92, subsequent_indent="    ")


def record_kinds() -> dict[str, type[Record]]:
    """The library's own records, by name."""
    return Record._kinds


_SPECS: dict[type, dict[str, Spec]] = {}


def specs(kind: type) -> dict[str, Spec]:
    """In the order of the fields. Those that a user's subclass adds are left out."""
    if kind not in _SPECS:
        fields = dataclasses.fields(kind)
        _SPECS[kind] = {f.name: f.metadata["spec"] for f in fields if "spec" in f.metadata}
    return _SPECS[kind]
