"""The words in a picture."""

from typing import Any

from .._errors import InputError
from .scales import Scale


def literal(text: str) -> str:
    """Text that Matplotlib shows as it is: not as a formula, and not hidden from the legend."""
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def user_names(names: Any, users: int) -> list[str] | None:
    if names is None:
        return None
    if isinstance(names, str) or not hasattr(names, "__len__") or len(names) != users:
        raise InputError(f"names is {names!r}, but must list one name per user ({users})")
    return [str(name) for name in names]


def label_axes(ax: Any, scales: list[Scale], names: list[str] | None) -> None:
    """The names of an earlier region stay. A colon keeps two numbers apart."""
    for k, scale in enumerate(scales):
        label = getattr(ax, f"{'xyz'[k]}axis").label
        if names or not label.get_text().endswith(f" {scale.label}"):
            name = (literal(names[k]) if names else f"User {k}") + ":" * scale.label[0].isdigit()
            getattr(ax, f"set_{'xyz'[k]}label")(f"{name} {scale.label}")
