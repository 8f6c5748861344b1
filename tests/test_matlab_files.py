"""Structs, cells, sparse matrices and objects, in each of MATLAB's formats."""

import io
import struct
import zlib
from functools import partial

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import paretobeam as pb
from matlab_files import cell, save_matlab_73, struct_array
from problems import G

POSITIONS = np.arange(6.0).reshape(2, 3)
WRITERS = {
    "v5": scipy.io.savemat,
    "v7": partial(scipy.io.savemat, do_compression=True),
    "v7.3": save_matlab_73,
}
USERS = cell(*({"channel": row, "name": "ue"} for row in G))
NESTED = {"data": cell({"user": USERS}, 2.01), "s": struct_array(H=[G, 2 * G], snr=[1.0, 2.0])}


@pytest.fixture(params=WRITERS)
def write(request, tmp_path):
    def written(**arrays):
        WRITERS[request.param](tmp_path / "file.mat", arrays)
        return tmp_path / "file.mat"

    return written


@pytest.mark.parametrize(
    "holder",
    [
        {"name": "run", "inner": {"H": G, "snr": 3.0}},
        cell("text", cell(1.0, G)),
        struct_array(H=[G, 0.0]),
        scipy.sparse.csc_array(G),
        {"re": G.real, "im": G.imag},
    ],
    ids=["struct", "cell", "struct array", "sparse", "parts"],
)
def test_the_one_complex_array_is_found_anywhere(write, holder):
    assert_array_equal(pb.load_channel(write(positions=POSITIONS, x=holder)), G)


@pytest.mark.parametrize(
    ("variable", "axes", "expected"),
    [
        ("s(2).H", None, 2 * G),
        ("s(1,2).H", None, 2 * G),
        ("s(:).H", "batch,user,antenna", [G, 2 * G]),
        ("data{1}.user{2}.channel", None, G[1:]),
        ("data{1}(1).user{:}.channel", None, G),
        ("data{1}.user{:}.channel", "user,antenna", G),
        ("data{1}.user{1,:}.channel", "user,receive,antenna", G),
        ("data{2}", None, [[2.01]]),
    ],
)
def test_paths_are_matlabs(write, variable, axes, expected):
    found = pb.load_channel(write(**NESTED), variable=variable, axes=axes, real=True)
    assert_array_equal(found, expected)


def test_a_cell_matrix_counts_down_its_columns(write):
    path = write(H=cell(*(n * G for n in range(1, 7))).reshape(2, 3))
    for variable in ("H{3}", "H{1,2}"):
        assert_array_equal(pb.load_channel(path, variable=variable), 2 * G)


@pytest.mark.parametrize(
    ("variable", "message"),
    [
        (None, r"data\{1\}\.user\{2\}\.channel \(1, 3\) complex.*s\(2\)\.H"),
        ("s.H", r"not a numeric array.*s\(1\)\.H"),
        ("data{3}", "not a numeric array"),
        ("data{0}", "not a numeric array"),
        ("data{1}.user{:}.name", "not a numeric array"),
        (("s(1).H", "s(2).H"), "must be real"),
    ],
)
def test_wrong_paths_list_the_right_ones(write, variable, message):
    with pytest.raises(pb.InputError, match=message):
        pb.load_channel(write(**NESTED), variable=variable)


def test_a_cell_per_user_is_stacked_only_on_request_and_if_alike(write):
    with pytest.raises(pb.InputError, match=r'stack them all with "H\{:\}"'):
        pb.load_channel(write(H=cell(*G)))
    assert_array_equal(pb.load_channel(write(H=cell(*G[..., None])), variable="H{:}"), G)
    with pytest.raises(pb.InputError, match=r"equal shapes.*H\{2\} \(1, 2\)"):
        pb.load_channel(write(H=cell(G[0], G[1, :2])), variable="H{:}")


def test_a_real_array_is_not_picked_beside_an_object_or_another_one(write):
    thing = scipy.io.matlab.MatlabObject(struct_array(H=[G]), "qd_channel")
    path = write(positions=POSITIONS, c=thing)
    with pytest.raises(pb.InputError, match="c object of class qd_channel"):
        pb.load_channel(path, real=True)
    assert_array_equal(pb.load_channel(path, variable="positions", real=True), POSITIONS)
    with pytest.raises(pb.InputError, match="choose"):
        pb.load_channel(write(positions=POSITIONS, H=scipy.sparse.csc_array(G.real)))


@pytest.mark.parametrize("dtype", ["c8", "f4", "i1", "u2", "i8"])
def test_numbers_are_scipys(tmp_path, dtype):
    array = (100 * (G if dtype == "c8" else abs(G))).astype(dtype)
    scipy.io.savemat(tmp_path / "file.mat", {"H": array})
    assert_array_equal(pb.load_channel(tmp_path / "file.mat", real=True), array)


@settings(max_examples=300)
@given(st.integers(128, 1500), st.integers(0, 255), st.booleans())
def test_a_damaged_file_gives_an_array_or_an_error(tmp_path, place, byte, compressed):
    data = io.BytesIO()
    scipy.io.savemat(
        data, {"c": cell("ab", {"H": scipy.sparse.csc_array(G)}, USERS)}, do_compression=compressed
    )
    data.seek(128 + place % (data.tell() - 128))
    data.write(bytes([byte]))
    (tmp_path / "damaged.mat").write_bytes(data.getvalue())
    try:
        assert pb.load_channel(tmp_path / "damaged.mat", variable="c{2}.H", real=True).ndim == 2
    except pb.InputError as error:
        assert "\n" not in str(error)  # noqa: PT017


def test_a_cell_matrix_keeps_both_axes(write):
    links = pb.channels.rayleigh((2, 3, 4), rng=0)
    path = write(H=cell(*links.reshape(6, 4, 1)).reshape(2, 3))
    found = pb.load_channel(path, variable="H{:,:}", axes="user,station,antenna")
    assert_array_equal(found, links.reshape(2, 12))
    as_users = pb.load_channel(path, variable="H{:,:}")
    assert_array_equal(as_users, links.swapaxes(0, 1).reshape(6, 4))


def test_a_logical_array_is_no_candidate(tmp_path):
    scipy.io.savemat(tmp_path / "s.mat", {"s": {"H": G.real, "mask": G.real > 0}})
    assert_array_equal(pb.load_channel(tmp_path / "s.mat", real=True), G.real)


def test_a_stream_that_is_only_flushed_is_read(tmp_path):
    scipy.io.savemat(data := io.BytesIO(), {"H": G})
    packer = zlib.compressobj()
    packed = packer.compress(data.getvalue()[128:]) + packer.flush(zlib.Z_SYNC_FLUSH)
    tag = struct.pack("<II", 15, len(packed))
    (tmp_path / "h.mat").write_bytes(data.getvalue()[:128] + tag + packed)
    assert_array_equal(pb.load_channel(tmp_path / "h.mat"), G)


def test_other_variables_stay_shut(tmp_path):
    scipy.io.savemat(data := io.BytesIO(), {"log": cell(*[G] * 100), "H": G})
    data.seek(6000)
    data.write(b"\xff" * 500)
    (tmp_path / "h.mat").write_bytes(data.getvalue())
    assert_array_equal(pb.load_channel(tmp_path / "h.mat", variable="H"), G)
    with pytest.raises(pb.InputError, match="damaged"):
        pb.load_channel(tmp_path / "h.mat")


def test_a_cell_that_claims_more_than_it_holds_is_not_allocated(tmp_path):
    scipy.io.savemat(data := io.BytesIO(), {"c": cell(*[G] * 7)})
    sizes = struct.pack("<2i", 1, 7), struct.pack("<2i", 1, 10**8)
    (tmp_path / "c.mat").write_bytes(data.getvalue().replace(*sizes))
    with pytest.raises(pb.InputError, match="lacks its numbers"):
        pb.load_channel(tmp_path / "c.mat")


def test_text_without_axes_does_not_reach_scipy(tmp_path):
    scipy.io.savemat(data := io.BytesIO(), {"c": cell("ab", G)})
    axes = struct.pack("<4i", 5, 8, 1, 2)
    before, _, after = data.getvalue().rpartition(axes)
    (tmp_path / "c.mat").write_bytes(before + struct.pack("<4i", 5, 0, 1, 0) + after[8:])
    with pytest.raises(pb.InputError, match="lacks its numbers"):
        pb.load_channel(tmp_path / "c.mat")


def test_a_huge_array_inside_a_struct_is_refused_from_its_header(tmp_path):
    scipy.io.savemat(data := io.BytesIO(), {"s": {"H": G}})
    sizes = struct.pack("<2i", 2, 3), struct.pack("<2i", 10**5, 10**5)
    (tmp_path / "huge.mat").write_bytes(data.getvalue().replace(*sizes))
    with pytest.raises(pb.InputError, match=r"149\.0 GiB"):
        pb.load_channel(tmp_path / "huge.mat")
