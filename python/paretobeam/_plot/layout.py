"""Where the axes, the legend and the colour bars go.

A figure may be resized at any time. So each layout is a Matplotlib axes locator, which is asked
whenever the figure is drawn or measured. Lengths are in pixels unless they are named otherwise.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._checks import Array

MARK_SIZE = 7
_PLACES = 13  # per axis, that are tried for a legend
_LEAST_FONT = 6.0
# Of three-dimensional axes in our view, in shares of their side: the blank beside the cube, and how
# high the middles of its lower edges are. Those edges slope by 30 degrees.
_BLANK, _MIDDLE = 0.09, 0.19
_SIN, _COS = 0.5, 0.87
# Matplotlib sets their ticks and labels off by this many points for each one of padding, after
# adding these.
_PER_PAD, _TICK_PAD, _LABEL_PAD = 1.45, 8, 21


def _box(*bounds: float) -> Any:
    from matplotlib.transforms import Bbox

    return Bbox.from_bounds(*bounds)


class _Layout:
    def __init__(self, ax: Any) -> None:
        self.ax = ax
        self.legend: Any = None
        self._entries: tuple[list[Any], list[str]] = [], []
        self._suits: Any = None

    def __call__(self, ax: Any, renderer: Any) -> Any:
        """Some versions of Matplotlib pass no renderer when they crop what they have just drawn."""
        return ax.get_position() if renderer is None else self._locate(ax, renderer)

    def _locate(self, ax: Any, renderer: Any) -> Any:
        raise NotImplementedError

    def get_subplotspec(self) -> Any:
        """For ``tight_layout``."""
        return self.ax.get_subplotspec()

    def _cell(self) -> Any:
        return self.ax.get_position(original=True).transformed(self.ax.figure.transSubfigure)

    def _position(self, box: Any) -> Any:
        return box.transformed(self.ax.figure.transSubfigure.inverted())

    def add_legend(self) -> None:
        self._entries, self._suits = self.ax.get_legend_handles_labels(), None
        self._make_legend(np.inf, 1)

    def _make_legend(self, most_font: float, columns: int) -> None:
        from matplotlib.font_manager import FontProperties

        font = min(FontProperties(size="small").get_size_in_points(), max(most_font, _LEAST_FONT))
        spacing = {"labelspacing": 0.35, "columnspacing": 1, "borderaxespad": 0}
        self.legend = self.ax.legend(
            *self._entries, loc="lower left", ncols=columns, fontsize=font, **spacing
        )
        self.legend.set_in_layout(self.ax.name == "3d")
        for drawn, handle in zip(self.legend.legend_handles, self._entries[0], strict=True):
            if handle.get_gid() == "point":
                drawn.set_markersize(min(MARK_SIZE, 0.9 * font))

    def _has_legend(self) -> bool:
        """One that the user has made, or given a title, stays as it is."""
        own = self.legend is not None and self.legend is self.ax.get_legend()
        return own and not self.legend.get_title().get_text()

    def _legend_size(self, renderer: Any, font: float, width: float = 0) -> Array:
        """With letters of at most ``font`` points, and as many columns as ``width`` holds."""
        suits = round(font), round(width / renderer.points_to_pixels(10))
        for columns in range(min(len(self._entries[0]), 4) if width else 1, 0, -1):
            if suits != self._suits:
                self._make_legend(suits[0], columns)
            if (size := self.legend.get_window_extent(renderer).size)[0] <= width:
                break
        self._suits = suits
        return size

    def _put_legend(self, x: float, y: float) -> None:
        anchor = self._position(_box(x, y, 0, 0))
        self.legend.set_bbox_to_anchor(anchor, self.ax.figure.transSubfigure)


class _Flat(_Layout):
    """The legend covers no marked point and no line. If there is no such place, the axes make room
    for it above them."""

    def _locate(self, ax: Any, renderer: Any) -> Any:
        cell, point = self._cell(), renderer.points_to_pixels(1)
        for line in ax.lines:
            if line.get_gid() == "point":  # One on an axis shows whole.
                shares = (ax.transScale + ax.transLimits).transform(line.get_xydata())
                line.set(clip_on=not (abs(shares - 0.5) < 0.501).all(), in_layout=False)
        if self._has_legend():
            font = cell.width / point / 28
            size = self._legend_size(renderer, font)
            corner = next(self._clear_corners(cell, size, 4 * point), None)
            if corner is None:
                size = self._legend_size(renderer, font, cell.width)
                corner = np.array([cell.x0 + (cell.width - size[0]) / 2, cell.y1 - size[1]])
                above = size[1] + 4 * point + _title_height(ax, point)
                height = max(cell.height - above, cell.height / 4)
                cell = _box(*cell.p0, cell.width, height)
            self._put_legend(*corner)
        return self._position(cell)

    def _clear_corners(self, cell: Any, size: Array, pad: float) -> Iterator[Array]:
        """First those where no mark could be taken for one of the legend's."""
        room = cell.size - size - 2 * pad
        if room.min() < 0:
            return
        marks = []

        def pixels(data: Array) -> Array:
            shares = (self.ax.transScale + self.ax.transLimits).transform(data)
            return cell.p0 + cell.size * np.clip(shares[np.isfinite(shares).all(axis=1)], -1, 2)

        ink = [
            (pixels(np.array([text.xy])), 6 * pad) for text in self.ax.texts if hasattr(text, "xy")
        ]
        for line in self.ax.lines:
            points = pixels(line.get_xydata())
            if line.get_gid() == "point":
                ink.append((points, pad * (line.get_markersize() / 8 + 0.5)))
                marks.append((points, 8 * pad))
            else:
                ink.append((_along(points, pad), pad / 2))
        for band in self.ax.collections:
            if band.get_gid() == "gap":
                ink += [(_along(pixels(path.vertices), pad), pad / 2) for path in band.get_paths()]
        shares = np.stack(np.meshgrid(*[np.linspace(1, 0, _PLACES)] * 2), axis=-1).reshape(-1, 2)
        outermost = np.argsort(np.minimum(shares, 1 - shares).sum(axis=1), kind="stable")
        for avoided in (ink + marks, ink):
            for corner in cell.p0 + pad + shares[outermost] * room:
                off = ((abs(at - corner - size / 2) - size / 2 < reach) for at, reach in avoided)
                if not any(near.all(axis=1).any() for near in off):
                    yield corner


def _title_height(ax: Any, point: float) -> float:
    titles = [ax.get_title(side) for side in ("left", "center", "right")]
    lines = max(len(title.splitlines()) for title in titles)
    return point * (1.2 * lines * ax.title.get_fontsize() + 6 * bool(lines))


def _along(points: Array, step: float) -> Array:
    """Even samples of a line."""
    if not len(points):
        return points
    way = np.r_[0, np.hypot(*np.diff(points, axis=0).T).cumsum()]
    at = np.linspace(0, way[-1], 2 + int(way[-1] / step))
    return np.column_stack([np.interp(at, way, x) for x in points.T])


class _Solid(_Layout):
    """The legend is below the surface, the colour bars are beside it, and all labels are inside."""

    def __init__(self, ax: Any) -> None:
        super().__init__(ax)
        self.bars: list[Any] = []
        self._boxes: dict[Any, Any] = {}
        self._sizes: dict[Any, tuple[float, float]] = {}  # each text's own, and the one it has
        ax.patch.set_visible(False)  # Its blank edges may reach beyond the cell.

    def _locate(self, ax: Any, renderer: Any) -> Any:
        if ax is self.ax or ax not in self._boxes:  # The surface's axes are asked first.
            self.bars = [bar for bar in self.bars if bar in self.ax.figure.axes]
            boxes = map(self._position, self._arrange(renderer))
            self._boxes = dict(zip([self.ax, *self.bars], boxes, strict=True))
        return self._boxes[ax]

    def _cell(self) -> Any:
        """Alone in a figure, it needs no margins."""
        figure, place = self.ax.figure, self.get_subplotspec()
        alone = len(figure.axes) == 1 + len(self.bars) and not (figure.texts or figure.legends)
        whole = alone and place is not None and place.get_geometry()[:2] == (1, 1)
        return figure.bbox.padded(-0.04 * figure.dpi) if whole else super()._cell()

    def _limit_font(self, text: Any, most: float) -> None:
        own, last = self._sizes.get(text, (0, 0))
        own = own if text.get_fontsize() == last else text.get_fontsize()
        self._sizes[text] = own, min(own, max(most, _LEAST_FONT))
        text.set_fontsize(self._sizes[text][1])

    def _set_off(self, axis: Any, renderer: Any, font: float) -> float:
        """Keeps the ticks and the label apart. Returns how far they reach beyond the axis."""
        # Asking for the tick labels, or setting a pad again, would move those that are drawn.
        words = axis.get_major_formatter().format_ticks(axis.get_majorticklocs())
        point, ticks = renderer.points_to_pixels(1), axis.get_major_ticks(len(words))
        for text in (
            axis.label,
            *(label for tick in ticks for label in (tick.label1, tick.label2)),
        ):
            self._limit_font(text, font)
        font = point * axis.label.get_fontsize()
        widths = (_width(t.label1, renderer, text) for t, text in zip(ticks, words, strict=True))
        depth = max(widths, default=0)
        if axis.axes is not self.ax:
            return depth + 12 * point + font
        if axis is not self.ax.zaxis:
            depth = _SIN * depth + _COS * font
        pad = (5 + depth / 2 / point) / _PER_PAD - _TICK_PAD
        for tick in ticks:
            if tick.get_pad() != pad:
                tick.set_pad(pad)
        axis.labelpad = (9 + (depth + 0.7 * font) / point) / _PER_PAD - _LABEL_PAD
        return 9 * point + depth + 1.3 * font

    def _arrange(self, renderer: Any) -> list[Any]:
        ax, cell, point = self.ax, self._cell(), renderer.points_to_pixels(1)
        font, below = min(cell.width / 34, cell.height / 25) / point, np.zeros(2)
        if self._has_legend():
            below = self._legend_size(renderer, 0.9 * font, cell.width)
        self._limit_font(ax.title, 1.2 * font)
        title = _title_height(ax, point)
        *edges, left = (self._set_off(a, renderer, font) for a in (ax.xaxis, ax.yaxis, ax.zaxis))
        bars = [(1 + font) * point + self._set_off(bar.yaxis, renderer, font) for bar in self.bars]
        labels = [ax.xaxis.label, ax.yaxis.label]
        wide, high = cell.width - left - sum(bars), cell.height - below[1] - title
        shown = 1 if title else 1 - _BLANK
        for fitted in (False, True):
            length = max(_width(label, renderer) for label in labels)
            # Below and to the right, a label's end reaches this far from the middle of its edge.
            down, out = _COS * max(edges) + _SIN * length / 2, _SIN * max(edges) + _COS * length / 2
            out -= sum(bars)
            side = min(wide / (1 - _BLANK), (wide - out) / (0.75 - _BLANK))
            side = min(
                side, (high - down) / (shown - _MIDDLE), (high - 8 * point) / (shown - _BLANK)
            )
            side = max(side, cell.width / 8)
            for label in [] if fitted else [*labels, ax.zaxis.label]:
                per_point = _width(label, renderer) / label.get_fontsize() or 1
                self._limit_font(label, min(font, (0.42 * side + 0.8 * min(edges)) / per_point))
        used = max((1 - _BLANK) * side, (0.75 - _BLANK) * side + out)
        x = cell.x0 + left + (wide - used) / 2 - _BLANK * side
        used = max((shown - _MIDDLE) * side + down, (shown - _BLANK) * side + 8 * point)
        y = cell.y1 - title - (high - used) / 2 - shown * side
        if self._has_legend():
            self._put_legend(cell.x0 + (cell.width - below[0]) / 2, cell.y0 + (high - used) / 2)
        starts = x + side + np.cumsum([0, *bars])[:-1]
        return [
            _box(x, y, side, side),
            *(_box(start, y + 0.28 * side, font * point, 0.6 * side) for start in starts),
        ]


def _width(text: Any, renderer: Any, words: str | None = None) -> float:
    """Along its own direction."""
    words = text.get_text() if words is None else words
    formula = words.startswith("$") and words.endswith("$")
    return renderer.get_text_width_height_descent(words, text.get_fontproperties(), formula)[0]


def _layout_of(ax: Any) -> Any:
    """None if the axes have a locator of another kind, as insets do."""
    if ax.get_axes_locator() is None:
        ax.set_axes_locator((_Solid if ax.name == "3d" else _Flat)(ax))
    return locator if isinstance(locator := ax.get_axes_locator(), _Layout) else None


def add_colour_bar(ax: Any, skin: Any, label: str) -> Any:
    if (layout := _layout_of(ax)) is None:
        return ax.figure.colorbar(skin, ax=ax, label=label)
    layout.bars.append(bar := ax.figure.add_axes(ax.get_position(original=True)))
    bar.set_axes_locator(layout)
    ax.figure.sca(ax)
    return ax.figure.colorbar(skin, cax=bar, label=label)


def add_legend(ax: Any) -> None:
    """Of all that has a label."""
    layout, labelled = _layout_of(ax), ax.get_legend_handles_labels()[0]
    if labelled and layout:
        layout.add_legend()
    elif labelled:
        ax.legend()
