"""What a plot is given."""

from typing import Any, NamedTuple

from .._checks import Array


class Samples(NamedTuple):
    """Achievable points. For two users, they all lie on the outline."""

    sinr: Array
    performance: Array
    metrics: tuple[str, ...]
    on_rays: bool
    """Whether they are the ends of rays that cover all directions."""


class Style(NamedTuple):
    label: str | None
    color: Any
    fill: bool
    line: bool | str
