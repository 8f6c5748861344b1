"""What a plot is given. All coordinates are heights, as ``Scale`` defines them."""

from typing import Any, NamedTuple

from .._checks import Array


class Curve(NamedTuple):
    """Two users. Both outlines run from the second user's axis to the first's."""

    line: Array
    """``(points, 2)``, achievable."""
    area: Array
    """``(points, 2)``, around what is filled."""


class Surface(NamedTuple):
    """Three users."""

    mesh: Array
    """Where the rays along ``face_directions() * extent`` leave the region, or that box."""
    extent: Array
    best: Array
    """Each user's. Where the extent is less, the box cuts the region."""


class Style(NamedTuple):
    label: str | None
    color: Any
    fill: bool
    line: bool | str
    names: list[str] | None
