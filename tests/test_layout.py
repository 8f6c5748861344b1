"""That a picture shows all that it holds, at any size."""

import io
import itertools
import pickle

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.path import Path
from matplotlib.transforms import Bbox
from mpl_toolkits.mplot3d import proj3d
from numpy.testing import assert_allclose

import paretobeam as pb
from paretobeam.channels import rayleigh

PAIR = pb.Scenario(rayleigh((2, 3), rng=3), pb.AntennaPower(5))
TRIO = pb.Scenario(rayleigh((3, 4), rng=1), pb.TotalPower(100))
SIZES = [(6.4, 4.8), (3.5, 3.5), (3.5, 2.625)]


def drawn(ax, size):
    ax.figure.set_size_inches(size)
    ax.figure.canvas.draw()
    return ax


def marks(ax):
    return [line for line in ax.lines if line.get_gid() == "point"]


def usual_points(scenario):
    calls = (pb.maximize, pb.wmmse, pb.boundary_point, pb.zero_forcing, pb.mrt)
    return {call.__name__: call(scenario) for call in calls}


def legend_texts(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_the_colour_bar_spans_the_surface():
    channel = rayleigh((3, 3), rng=0)
    scenario = pb.Scenario.interference_channel(channel, pb.StationPower(100))
    skin = drawn(pb.boundary(scenario, 2).plot(), SIZES[0]).collections[0]
    alone = np.log2(1 + 100 * abs(channel.diagonal()) ** 2).max()
    assert round(alone, 1) == 6.7
    assert_allclose(skin.colorbar.ax.get_ylim()[1], alone, rtol=2e-3)
    assert skin.get_array().max() > 0.96 * alone


@pytest.mark.parametrize("make", [lambda s: pb.boundary(s, 2), lambda s: pb.sweep(s, 0.1)])
def test_faces_cut_by_the_axes_are_not_boundary(make):
    scenario = TRIO.replace(noise=0.1)
    ax = make(scenario).plot(metric="ber4")
    skin, lid = ax.collections
    assert (lid.get_gid(), lid.get_array(), legend_texts(ax)) == ("cut", None, ["Cut by the axes"])
    assert len(skin.get_array()) > 100
    assert [len(make(scenario).plot(metric=m).collections) for m in ("rate", "mse")] == [1, 1]


def test_flat_faces_of_the_boundary_are_not_cut():
    apart = pb.Scenario.interference_channel(np.eye(3), pb.StationPower(4))
    assert len(pb.boundary(apart, 2).plot(metric="ber4").collections) == 1
    loud = pb.boundary(apart.replace(noise=1e-4), 2).plot(metric="ber4")
    assert [each.get_gid() for each in drawn(loud, SIZES[0]).collections if each.get_visible()] == [
        "cut"
    ]


@pytest.mark.parametrize("own_axes", [False, True])
@pytest.mark.parametrize("metric", ["rate", "ber16", "ser4"])
def test_three_users_fit_a_journal_column(metric, own_axes):
    ax = pyplot.figure().add_subplot(projection="3d") if own_axes else None
    ax = pb.boundary(TRIO, 2).plot(ax, metric=metric, points=usual_points(TRIO))
    ax.set_title("Title")
    for size in SIZES:
        figure, bar = drawn(ax, size).figure, ax.collections[0].colorbar.ax
        texts = [ax.xaxis.label, ax.yaxis.label, ax.zaxis.label, bar.yaxis.label, ax.title]
        assert min(text.get_fontsize() for text in texts) >= 6
        legend = ax.get_legend().get_window_extent()
        for box in [legend, *(text.get_window_extent() for text in texts)]:
            assert figure.bbox.padded(1).contains(*box.p0)
            assert figure.bbox.padded(1).contains(*box.p1)
        corners = np.transpose(list(itertools.product(ax.get_xlim(), ax.get_ylim(), ax.get_zlim())))
        flat = np.transpose(proj3d.proj_transform(*corners, ax.get_proj())[:2])
        cube = ax.transData.transform(flat)
        cube = Bbox([cube.min(axis=0), cube.max(axis=0)])
        assert cube.width > figure.dpi
        assert not any(cube.overlaps(box) for box in (legend, bar.bbox))
        assert not any(legend.overlaps(text.get_window_extent().padded(-3)) for text in texts)


def visible_share(ax, mark):
    """Of the pixels that the figure has in the mark's colour, over those of a plain mark alone."""
    colour = mark.get_mfc()
    before = np.array(drawn(ax, SIZES[1]).figure.canvas.buffer_rgba())
    mark.set_mfc("magenta")
    after = np.array(drawn(ax, SIZES[1]).figure.canvas.buffer_rgba())
    mark.set_mfc(colour)
    return (abs(after.astype(int) - before).max(axis=-1) > 40).sum() / (7 * ax.figure.dpi / 72) ** 2


@pytest.mark.parametrize("scenario", [PAIR, TRIO])
def test_coinciding_points_all_show(scenario):
    point, region = pb.boundary_point(scenario), pb.boundary(scenario, 2)
    ax = region.plot(points={"a": point, "b": point, "c": point}, color="C0")
    region.plot(ax, points={"d": point, "e": point}, color="C0")
    ax.get_legend().remove()
    assert min(visible_share(ax, mark) for mark in marks(ax)) > 0.15


@pytest.mark.parametrize("count", [3, 7, 300])
def test_no_point_falls_under_the_legend(count):
    region, rng = pb.boundary(PAIR, 2), np.random.default_rng(count)
    spots = np.array([(0.3, 0.3), (5.5, 6.3), (0.3, 6.3), (5.5, 0.3), (3, 3), (3, 0.3), (0.3, 3)])
    points = {f"a long label {i}": spot for i, spot in enumerate(spots[:count])}
    if count > len(spots):
        points["cloud"] = rng.uniform(0, 6, (count, 2))
    for ax in (region.plot(points=points), region.plot(pyplot.subplots()[1], points=points)):
        ax.set_title("A title")
        for size in SIZES:
            legend = drawn(ax, size).get_legend().get_window_extent()
            assert not legend.overlaps(ax.title.get_window_extent())
            assert ax.figure.bbox.contains(*legend.p0)
            assert ax.figure.bbox.contains(*legend.p1)
            for mark in marks(ax):
                assert not legend.padded(3).count_contains(
                    ax.transData.transform(mark.get_xydata())
                )
            outline = Path(ax.transData.transform(ax.lines[0].get_xydata()))
            assert not outline.intersects_bbox(legend, filled=False)


def test_a_users_own_legend_and_letters_stay():
    ax = pb.boundary(TRIO, 2).plot(points={"mrt": pb.mrt(TRIO)})
    drawn(ax, SIZES[2])
    own = ax.legend(loc="upper left")
    ax.zaxis.label.set_fontsize(5)
    assert drawn(ax, SIZES[0]).get_legend() is own
    assert own.get_window_extent().y0 > ax.bbox.y0 + ax.bbox.height / 2
    assert (ax.zaxis.label.get_fontsize(), ax.xaxis.label.get_fontsize()) == (5, 10)


def test_rings_are_explained():
    ax = pb.boundary(TRIO, 2).plot(points={"mrt": pb.mrt(TRIO), "low": [1, 1, 1]})
    assert legend_texts(ax).count("Scaled to the boundary") == 1


def test_a_users_number_stays_apart_from_the_modulation_order():
    ax = pb.boundary(PAIR, 2).plot(metric="ber16")
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("User 0: 16-QAM BER", "User 1: 16-QAM BER")


@pytest.mark.parametrize("scenario", [PAIR, TRIO])
def test_figures_can_be_pickled_cropped_and_laid_out(scenario):
    ax = pyplot.figure().add_subplot(projection="3d" if scenario is TRIO else None)
    pb.boundary(scenario, 2).plot(ax, points={"mrt": pb.mrt(scenario)})
    assert pyplot.gca() is ax
    ax.figure.tight_layout()
    copy = pickle.loads(pickle.dumps(ax.figure))
    for kind in ("png", "pdf", "svg"):
        copy.savefig(file := io.BytesIO(), format=kind, bbox_inches="tight")
        assert file.tell() > 5000
    assert "mrt" in legend_texts(copy.axes[0])
