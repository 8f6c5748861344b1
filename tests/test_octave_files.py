"""Files that Octave itself wrote, by tests/data/octave/write.m."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import paretobeam as pb

FOLDER = Path(__file__).parent / "data" / "octave"
H = np.array([[2, 1j], [0, 1]])

each_format = pytest.mark.parametrize("kind", ["text", "hdf5", "v6", "v7"])


@each_format
def test_the_channel_is_found_beside_text(kind, tmp_path):
    (tmp_path / "h.mat").write_bytes((FOLDER / f"plain.{kind}").read_bytes())
    channel = pb.load_channel(tmp_path / "h.mat")
    assert_array_equal(channel, H)
    fair = pb.boundary_point(pb.Scenario(channel, pb.TotalPower(10)))
    assert_allclose(fair.performance, 2.971817, 1e-6)


@each_format
@pytest.mark.parametrize(
    ("variable", "axes", "expected"),
    [
        ("s.links{2,1}", "antenna,user", [[7j, 8]]),
        ("s.links{:,:}", "user,station,antenna", np.arange(1, 13).reshape(2, 6) * ([1j, 1] * 3)),
        ("s.runs(:).H", "batch,user,antenna", [H, 2 * H]),
        ("s.draws", "user,antenna,batch", np.arange(1, 13).reshape(2, 3, 2).swapaxes(1, 2) + 1j),
        ("s.sparse", None, [[0, 2j, 0], [1, 0, 0]]),
        ("s.whole", None, [[1, 2, 3], [4, 5, 6]]),
        ("s.diagonal", None, 1j * np.eye(2)),
    ],
)
def test_every_format_gives_what_octave_shows(kind, variable, axes, expected):
    found = pb.load_channel(FOLDER / f"nested.{kind}", variable=variable, axes=axes, real=True)
    assert_array_equal(found, expected)


def test_a_path_in_hdf5_gives_the_dataset_as_stored():
    found = pb.load_channel(FOLDER / "plain.hdf5", variable="H/value", axes="antenna,user")
    assert_array_equal(found, H)


@each_format
def test_a_cut_file_is_refused(kind, tmp_path):
    whole = (FOLDER / f"nested.{kind}").read_bytes()
    (tmp_path / "cut").write_bytes(whole[: len(whole) // 2])
    with pytest.raises(pb.InputError, match="truncated or damaged"):
        pb.load_channel(tmp_path / "cut", variable="s.sparse")
