"""The region of three users: the surface that rays from the origin meet, dents included."""

from typing import Any

import numpy as np

from .._checks import Array
from .._errors import optional_module
from .samples import Samples, Style
from .scales import Scale

_CELLS = 1024  # per axis of the height table
_RAYS = 48  # per edge of each of the three faces that the rays go through


def draw_surface(ax: Any, samples: Samples, scales: list[Scale], style: Style) -> None:
    performance, color = samples.performance, style.color
    art3d = optional_module("mpl_toolkits.mplot3d.art3d", "plot", "Plotting")
    heights = np.column_stack(
        [
            s.height(s.shown(samples.sinr[:, k], performance[:, k]))
            if s.logarithmic
            else performance[:, k]
            for k, s in enumerate(scales)
        ]
    )
    extent = heights.max(axis=0)
    if samples.on_rays and performance.any(axis=1).all():
        faces = heights[_triangles(performance)]
    else:
        faces = _envelope(heights / np.where(extent > 0, extent, 1)) * extent

    surface = art3d.Poly3DCollection(faces, linewidths=0, label=style.label)
    if color is None:
        centres = faces.mean(axis=1).T
        errors = all(scale.logarithmic for scale in scales)
        surface.set_array(sum(_summand(s, c, errors) for s, c in zip(scales, centres, strict=True)))
        names = {scale.label for scale in scales}
        name = names.pop() if len(names) == 1 else "errors" if errors else "performance"
        if errors:
            surface.set_norm("log")
            surface.set_cmap("viridis_r")
        ax.figure.colorbar(surface, ax=ax, shrink=0.7, pad=0.08, label=f"Sum {name}")
    else:
        surface.set_color(color)
        surface.set_alpha(0.5)
    earlier = bool(ax.collections)
    ax.add_collection3d(surface)
    surface.set_antialiased(False)  # or the seams between faces show
    ax.computed_zorder = False  # Marked points stay in front.
    ax.view_init(elev=24, azim=40)
    ax.set_box_aspect((1, 1, 0.9), zoom=0.9)
    for axis, scale, size in zip("xyz", scales, extent, strict=True):
        top = max(1.03 * size or 1, getattr(ax, f"get_{axis}lim")()[1] * earlier)
        getattr(ax, f"set_{axis}lim")(0, top)
        if scale.logarithmic:
            _label_decades(getattr(ax, f"{axis}axis"), scale, top)
        else:
            ax.locator_params(axis, nbins=5)


def _summand(scale: Scale, height: Array, as_error: bool) -> Array:
    if not scale.logarithmic:
        return height
    error = scale.worst * 10**-height
    return error if as_error else scale.worst - error


def _label_decades(axis: Any, scale: Scale, top: float) -> None:
    """Matplotlib's 3-D axes have no working log scale, so the ticks are placed by hand."""
    decades = np.arange(0, top + 1, max(1, round(top / 5)))
    places = scale.height(10.0**-decades)
    inside = (places >= 0) & (places <= top)
    axis.set_ticks(places[inside], [f"$10^{{{-int(d)}}}$" for d in decades[inside]])


def _triangles(points: Array) -> Array:
    """Index triples of points whose directions from the origin are neighbours."""
    tri = optional_module("matplotlib.tri", "plot", "Plotting")
    share = points / points.sum(axis=1, keepdims=True)
    mesh = tri.Triangulation(share[:, 0] + share[:, 1] / 2, share[:, 1] * np.sqrt(0.75))
    return mesh.triangles


def _envelope(points: Array) -> Array:
    """Quadrilaterals on the boundary of all that points in the unit cube dominate."""
    cell = np.minimum((points[:, :2] * _CELLS).astype(int), _CELLS)
    table = np.full((_CELLS + 1, _CELLS + 1), -1.0)
    np.maximum.at(table, tuple(cell.T), points[:, 2])
    for axis in (0, 1):
        table = np.flip(np.maximum.accumulate(np.flip(table, axis), axis), axis)

    s, t = np.meshgrid(*[np.linspace(0, 1, _RAYS + 1)] * 2)
    face = np.stack([np.ones_like(s), s, t], axis=-1)
    rays = np.stack([np.roll(face, shift, axis=-1) for shift in range(3)])
    reach = np.zeros(rays.shape[:-1])
    for stride in 0.5 ** np.arange(1, 14):
        trial = rays * (reach + stride)[..., None]
        i, j = np.moveaxis(np.ceil(trial[..., :2] * _CELLS).astype(int), -1, 0)
        reach += stride * (table[i, j] >= trial[..., 2])
    grid = rays * reach[..., None]
    corners = [grid[:, :-1, :-1], grid[:, 1:, :-1], grid[:, 1:, 1:], grid[:, :-1, 1:]]
    return np.stack(corners, axis=-2).reshape(-1, 4, 3)
