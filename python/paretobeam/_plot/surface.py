"""The region of three users: the surface that rays from the origin meet, dents included."""

from typing import Any

import numpy as np

from .._checks import Array
from .._errors import optional_module
from .layout import add_colour_bar
from .samples import Style, Surface
from .scales import Scale, extents, furthest_marks

_CELLS = 1024  # per axis of the height table
_RAYS = 48  # per edge of each of the three faces that the rays go through
_SHADES = 24  # A face spans at most one of these parts of the colour bar.
_MOST_SPLITS = 5
_AT_THE_END = 0.998  # of an axis, to the accuracy of the mesh
_CUT = "Cut by the axes"


def face_directions() -> Array:
    """``(3, n, n, 3)``: a grid on each face of the unit cube that does not touch the origin."""
    s, t = np.meshgrid(*[np.linspace(0, 1, _RAYS + 1)] * 2, indexing="ij")
    face = np.stack([np.ones_like(s), s, t], axis=-1)
    return np.stack([np.roll(face, shift, axis=-1) for shift in range(3)])


def sampled_surface(heights: Array, scales: list[Scale], marks: Array) -> Surface:
    """Around all that these points dominate."""
    best = heights.max(axis=0)
    extent = extents(scales, best, heights[:, best > 0].min(axis=1, initial=np.inf).max(), marks)
    shares = np.minimum(heights / np.where(extent > 0, extent, 1), 1)
    return Surface(_envelope(np.where(extent > 0, shares, 1)) * extent, extent, best)


def way_out(surface: Surface, points: Array) -> Array:
    """The factor that takes each point to the surface; below 1 for a point outside."""
    from scipy.ndimage import map_coordinates

    unit = np.where(surface.extent > 0, surface.extent, np.inf)
    shares = points / unit
    face, size = shares.argmax(axis=1), shares.max(axis=1)
    rest = np.take_along_axis(shares, (face[:, None] + [1, 2]) % 3, 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        cell = np.nan_to_num(rest / size[:, None]) * _RAYS
        reach = (surface.mesh / unit).max(axis=-1)
        return np.where(size > 0, map_coordinates(reach, [face, *cell.T], order=1) / size, 1)


def draw_surface(
    ax: Any, surface: Surface, scales: list[Scale], marks: Array, style: Style, see_through: bool
) -> Array:
    """Returns the heights at which the axes end."""
    art3d = optional_module("mpl_toolkits.mplot3d.art3d", "plot", "Plotting")
    grid = surface.mesh
    corners = [grid[:, :-1, :-1], grid[:, 1:, :-1], grid[:, 1:, 1:], grid[:, :-1, 1:]]
    faces = np.stack(corners, axis=-2).reshape(-1, 4, 3)
    at_the_end = (faces >= _AT_THE_END * surface.extent).all(axis=1)
    cut = (at_the_end & (surface.extent < _AT_THE_END * surface.best)).any(axis=1)
    # As vectors, or smoothed while opaque, the faces would show their seams.
    look = {"linewidths": 0, "antialiased": False, "rasterized": True, "zorder": 3}
    boundary = faces if cut.all() else faces[~cut]
    skin = art3d.Poly3DCollection(boundary, label=style.label, visible=not cut.all(), **look)
    if style.color is not None:
        skin.set_color(style.color)
    elif not cut.all():
        _colour_by_sum(ax, skin, boundary, scales)
    if see_through or style.color is not None:
        skin.set(alpha=0.7 if style.color is None else 0.5, antialiased=True)
    earlier = bool(ax.collections)
    ax.add_collection3d(skin)
    if cut.any():
        label = None if any(each.get_gid() == "cut" for each in ax.collections) else _CUT
        lid = art3d.Poly3DCollection(faces[cut], facecolor="0.8", label=label, gid="cut", **look)
        lid.set(alpha=0.6, antialiased=True, zorder=2.9)
        ax.add_collection3d(lid)
    ax.computed_zorder = False  # The marks know which side they are on.
    ax.view_init(elev=24, azim=40)
    # Matplotlib draws the box 25/24 times as large from version 3.9, which the layout counts on.
    smaller = optional_module("matplotlib", "plot", "Plotting").__version_info__ < (3, 9)
    ax.set_box_aspect((1, 1, 0.9), zoom=0.88 * (25 / 24 if smaller else 1))
    sizes = np.maximum(surface.extent, furthest_marks(scales, marks))
    ends = np.zeros(3)
    for k, (name, scale) in enumerate(zip("xyz", scales, strict=True)):
        ends[k] = max(1.04 * sizes[k] or 1, getattr(ax, f"get_{name}lim")()[1] * earlier)
        getattr(ax, f"set_{name}lim")(0, ends[k])
        _place_ticks(getattr(ax, f"{name}axis"), scale, ends[k])
    return ends


def _quarters(faces: Array) -> Array:
    middles = (faces + np.roll(faces, -1, axis=1)) / 2
    centres = np.broadcast_to(faces.mean(axis=1, keepdims=True), faces.shape)
    return np.stack([faces, middles, centres, np.roll(middles, 1, axis=1)], 2).reshape(-1, 4, 3)


def _colour_by_sum(ax: Any, skin: Any, faces: Array, scales: list[Scale]) -> None:
    """A face has one colour, so those that span many, as on a needle along an axis, are split."""
    errors = all(scale.logarithmic for scale in scales)

    def sums(points: Array) -> Any:
        shown = [s.shown(points[..., k]) for k, s in enumerate(scales)]
        if errors:
            return sum(shown)
        return sum(s.worst - x if s.logarithmic else x for s, x in zip(scales, shown, strict=True))

    least, most = sums(faces).min(), sums(faces).max()
    for _ in range(_MOST_SPLITS):
        shades = np.log(sums(faces)) if errors else sums(faces)
        wide = np.ptp(shades, axis=1) > max(np.ptp(shades) / _SHADES, 1e-2 * abs(shades).max())
        faces = np.concatenate([faces[~wide], _quarters(faces[wide])])
    skin.set_verts(faces)
    skin.set_array(sums(faces.mean(axis=1)))
    names = {scale.label for scale in scales}
    name = names.pop() if len(names) == 1 else "errors" if errors else "performance"
    if errors:
        skin.set_norm("log")
        skin.set_cmap("viridis_r")
    skin.set_clim(least, most)
    bar = add_colour_bar(ax, skin, f"Sum of {name}" if name[0].isdigit() else f"Sum {name}")
    if errors:
        from .ticks import ErrorFormatter, ErrorLocator

        bar.locator, bar.formatter = ErrorLocator(), ErrorFormatter()
        bar.minorticks_off()


def _place_ticks(axis: Any, scale: Scale, end: float) -> None:
    """Matplotlib's 3-D axes have no working log scale. The ends stay bare, where two axes meet."""
    from matplotlib.ticker import MaxNLocator

    from .ticks import error_labels, error_ticks

    if scale.logarithmic:
        ticks = error_ticks(scale.shown(0.93 * end), scale.shown(0.05 * end))
        ticks = ticks[:: 1 + (len(ticks) > 3)]
        axis.set_ticks(scale.height(ticks), error_labels(ticks))
    else:
        ticks = np.asarray(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]).tick_values(0, end))
        ticks = ticks[ticks <= 0.93 * end]
        axis.set_ticks(ticks, [f"{tick:g}" for tick in ticks])


def _envelope(points: Array) -> Array:
    """Where ``face_directions()`` leave all that points in the unit cube dominate."""
    cell = np.minimum((points[:, :2] * _CELLS).astype(int), _CELLS)
    table = np.full((_CELLS + 1, _CELLS + 1), -1.0)
    np.maximum.at(table, tuple(cell.T), points[:, 2])
    for axis in (0, 1):
        table = np.flip(np.maximum.accumulate(np.flip(table, axis), axis), axis)

    rays = face_directions()
    reach = np.zeros(rays.shape[:-1])
    for stride in 0.5 ** np.arange(1, 14):
        trial = rays * (reach + stride)[..., None]
        i, j = np.moveaxis(np.ceil(trial[..., :2] * _CELLS).astype(int), -1, 0)
        reach += stride * (table[i, j] >= trial[..., 2])
    return rays * reach[..., None]
