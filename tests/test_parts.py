"""A channel stored as two real parts is joined, or warned of, but never silently halved."""

import pickle
import zipfile

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
from numpy.testing import assert_allclose, assert_array_equal

import paretobeam as pb
from problems import G

POLAR = np.stack([abs(G), np.angle(G)], -1).reshape(2, 6)
PARTS = np.stack([G.real, G.imag], -1)


def header(pattern):
    return ",".join(pattern.replace("#", str(n)) for n in range(3))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "channel"


def test_the_channels_max_min_rate():
    assert_allclose(
        pb.boundary_point(pb.Scenario(G, pb.TotalPower(10))).performance, 3.509003, 1e-6
    )


@pytest.mark.parametrize("comment", ["# ", ""])
@pytest.mark.parametrize(
    "pattern",
    [
        "re#,im#",
        "Hre#,Him#",
        "hr#,hi#",
        "realH#,imagH#",
        "re,im",
        "I,Q",
        "I#,Q#",
        "Re(h#),Im(h#)",
        "h#_real,h#_imaginary",
    ],
)
def test_paired_columns_are_joined(path, pattern, comment):
    np.savetxt(path, G.view(float), delimiter=",", header=header(pattern), comments=comment)
    assert_array_equal(pb.load_channel(path), G)


def test_parts_may_come_in_any_order_beside_an_index_or_as_rows(path):
    columns = {
        f"{name}{n}": part[:, n]
        for name, part in (("im", G.imag), ("re", G.real))
        for n in (2, 0, 1)
    }
    pd.DataFrame(columns).to_csv(path, sep=";", decimal=",")
    assert_array_equal(pb.load_channel(path), G)
    np.savetxt(path, np.c_[[1, 2], G.view(float)], header="a title\nuser," + header("re#,im#"))
    assert_array_equal(pb.load_channel(path), G)
    rows = pd.DataFrame(np.r_[G.real, G.imag], index=["ue0 re", "ue1 re", "ue0 im", "ue1 im"])
    rows.to_csv(path, header=False)
    assert_array_equal(pb.load_channel(path), G)


@pytest.mark.parametrize("comment", ["# ", ""])
@pytest.mark.parametrize(
    ("pattern", "values"),
    [
        ("amp#,phi#_rad", POLAR),
        ("gain#,theta# (deg)", POLAR * ([1, 180 / np.pi] * 3)),
        (
            "mag_dB_#,phase_deg_#",
            np.stack([20 * np.log10(abs(G)), np.angle(G, True)], -1).reshape(2, 6),
        ),
    ],
)
def test_magnitude_and_phase_are_joined_if_the_unit_is_stated(path, pattern, values, comment):
    np.savetxt(path, values, delimiter=",", header=header(pattern), comments=comment)
    assert_allclose(pb.load_channel(path), G, rtol=1e-14)


@pytest.mark.parametrize("comment", ["# ", ""])
@pytest.mark.parametrize("pattern", ["amp#,phi#", "gain#,theta#"])
def test_a_phase_without_a_unit_is_refused_with_the_fix(path, pattern, comment):
    np.savetxt(path, POLAR, delimiter=",", header=header(pattern), comments=comment)
    with pytest.raises(pb.InputError, match=r"(amp|gain)0 and (\w+0) .* \2_deg or \2_rad"):
        pb.load_channel(path)


@pytest.mark.parametrize(
    ("blocks", "axes"),
    [
        ([G.real, G.imag], "part,user,antenna"),
        ([G.view(float)], "user,antenna,part"),
        ([np.c_[G.real, G.imag]], "user,part,antenna"),
    ],
)
def test_an_unnamed_table_warns_and_names_the_axes_that_read_it(path, blocks, axes):
    path.write_text("\n".join(pd.DataFrame(b).to_csv(index=False, header=False) for b in blocks))
    with pytest.warns(pb.ParetobeamWarning, match=f"table is real.*{axes}.*real=True") as caught:
        pb.load_channel(path)
    assert len(caught) == 1
    assert_array_equal(pb.load_channel(path, axes=axes), G)


def test_matrices_between_empty_rows_are_not_silently_one(path):
    path.write_text("\n".join(pd.DataFrame(b).to_csv(index=False, header=False) for b in (G, -G)))
    with pytest.warns(pb.ParetobeamWarning, match="2 matrices"):
        pb.load_channel(path)
    assert_array_equal(pb.load_channel(path, axes="batch,user,antenna"), [G, -G])


@pytest.mark.parametrize("names", ["a0_bs0 a1_bs0 a0_bs1", "ap7 ap3 ap5"])
def test_columns_that_are_not_numbered_through_keep_their_order(path, names):
    pairs = ",".join(f"re_{name},im_{name}" for name in names.split())
    np.savetxt(path, G.view(float), delimiter=",", header=pairs)
    assert_array_equal(pb.load_channel(path), G)


def test_a_row_of_units_states_the_phases(path):
    values = np.stack([20 * np.log10(abs(G)), np.angle(G)], -1).reshape(2, 6)
    np.savetxt(
        path,
        values,
        delimiter=",",
        header=f"{header('mag,phase')}\n{header('dB,rad')}",
        comments="",
    )
    assert_allclose(pb.load_channel(path), G, rtol=1e-14)


def test_a_header_that_contradicts_the_reading_warns(path):
    pd.DataFrame(G, columns=["h0", "h1", "h2"]).assign(distance=[120.5, 80]).to_csv(path, quoting=1)
    path.write_text(path.read_text().replace("(", "").replace(")", ""))
    with pytest.warns(pb.ParetobeamWarning, match="'distance' is real"):
        pb.load_channel(path)
    pd.DataFrame(G.T, columns=["user0", "user1"]).to_csv(path, index=False)
    with pytest.warns(pb.ParetobeamWarning, match="antenna,user"):
        pb.load_channel(path)
    assert_array_equal(pb.load_channel(path, axes="antenna,user"), G)


def test_single_letters_pair_up_only_if_nothing_else_could_be_the_channel(path):
    scipy.io.savemat(path, {"I": G.real, "Q": G.imag, "snr": 3}, False)
    assert_array_equal(pb.load_channel(path), G)
    scipy.io.savemat(path, {"I": np.eye(3), "Q": np.eye(3), "H": G.real}, False)
    with pytest.raises(pb.InputError, match=r"choose.*H \(2, 3\) real, I,Q"):
        pb.load_channel(path)


def test_paired_variables(path):
    scipy.io.savemat(path, {"H_real": G.real, "H_imag": G.imag, "xy": np.ones((2, 2))}, False)
    for variable in (None, ("H_real", "H_imag"), "H_real,H_imag"):
        assert_array_equal(pb.load_channel(path, variable=variable), G)
    with pytest.warns(pb.ParetobeamWarning, match='H_real is real.*"H_real,H_imag"'):
        pb.load_channel(path, variable="H_real")
    assert_array_equal(pb.load_channel(path, variable="H_real", real=True), G.real)
    with pytest.raises(pb.InputError, match="H_real first"):
        pb.load_channel(path, variable=("H_imag", "H_real"))
    with pytest.raises(pb.InputError, match="one shape"):
        pb.load_channel(path, variable=("H_real", "xy"))


def test_variables_with_a_magnitude_and_a_phase(path):
    scipy.io.savemat(path, {"H_mag": abs(G), "H_phase_deg": np.angle(G, True)}, False)
    assert_allclose(pb.load_channel(path), G, rtol=1e-14)
    scipy.io.savemat(path, {"H_mag": abs(G), "H_phase": np.angle(G)}, False)
    for variable in (None, ("H_mag", "H_phase")):
        with pytest.raises(pb.InputError, match="no unit"):
            pb.load_channel(path, variable=variable)


@pytest.mark.parametrize(("dtype", "scale"), [("f8", 1), ("f4", 1), ("i2", 20_000)])
def test_the_part_axis(tmp_path, dtype, scale):
    np.save(tmp_path / "g.npy", (PARTS * scale).astype(dtype))
    assert_allclose(pb.load_channel(tmp_path / "g.npy", axes="user,antenna,part") / scale, G, 1e-4)
    with pytest.raises(pb.InputError, match="user,antenna,part"):
        pb.load_channel(tmp_path / "g.npy")
    with pytest.raises(pb.InputError, match="length 2"):
        pb.load_channel(tmp_path / "g.npy", axes="user,part,antenna")


def test_sionna_rts_pair(tmp_path):
    g = G.reshape(2, 1, 1, 3, 1, 1)
    np.save(tmp_path / "cfr.npy", (g.real, g.imag))
    for given in (g, (g.real, g.imag)):
        assert_array_equal(pb.as_channel(given, "sionna-rt"), [[G]])
    assert_array_equal(pb.load_channel(tmp_path / "cfr.npy", axes="sionna-rt"), [[G]])
    with pytest.warns(pb.ParetobeamWarning, match="sionna-rt"):
        pb.as_channel((g.real, g.imag), "sionna")
    with pytest.warns(pb.ParetobeamWarning, match="sionna-rt"):
        pb.load_channel(tmp_path / "cfr.npy", axes="sionna")


def test_compound_types(path):
    records = np.rec.fromarrays([G.real, G.imag], names="re,im")
    np.save(path, records)
    assert_array_equal(pb.load_channel(f"{path}.npy"), G)
    with h5py.File(path, "w") as file:
        file.create_dataset("rows", (2,), np.dtype((records.dtype, (3,))))[...] = records
        file["log"] = np.rec.fromarrays([G.real, G.imag, abs(G)], names="I,Q,time")
        file.update({"group/real": G.real, "group/imag": G.imag})
    for variable in ("rows", "log", "/group"):
        assert_array_equal(pb.load_channel(path, variable=variable), G)


def test_soft_links_are_followed_and_external_ones_are_not(path, tmp_path):
    with h5py.File(tmp_path / "other.h5", "w") as file:
        file["H"] = G
    with h5py.File(path, "w") as file:
        file["runs/7/H"] = G
        file.update({"H": h5py.SoftLink("/runs/7/H"), "runs/7/up": h5py.SoftLink("/runs")})
    for variable in (None, "H", "runs/7/H"):
        assert_array_equal(pb.load_channel(path, variable=variable), G)
    with h5py.File(path, "w") as file:
        file.update(xy=np.ones((2, 3)), H=h5py.ExternalLink(tmp_path / "other.h5", "H"))
    with pytest.raises(pb.InputError, match="H link that leaves the file"):
        pb.load_channel(path)


@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("gbk", ["用户1", "用户2"]),
        ("gbk", ["张三", "李四"]),
        ("cp932", ["ポート", "端末2"]),
        ("cp949", ["철수", "영희"]),
        ("cp1251", ["Иван", "Ольга"]),
    ],
)
def test_user_names_in_a_legacy_code_page(path, encoding, names, header):
    table = pd.DataFrame(G, index=names, columns=[f"{names[0]}{n}" for n in range(3)])
    table.to_csv(path, encoding=encoding, header=header)
    assert_array_equal(pb.load_channel(path), G)


def test_a_row_of_totals_is_no_user(path):
    def write(label):
        pd.DataFrame([*G, G.sum(axis=0)], index=["Ann", "Bo", label]).to_csv(path)

    write("Total")
    with pytest.raises(pb.InputError, match=r"line 4: 'Total'.*remove it"):
        pb.load_channel(path)
    write("Yhteensä")
    with pytest.warns(pb.ParetobeamWarning, match="line 4 is the sum"):
        pb.load_channel(path)


def workbook(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("xl/workbook.xml", "")


@pytest.mark.parametrize(
    ("name", "write", "advice"),
    [
        ("g.dat", lambda path: path.write_bytes(pickle.dumps(G)), "pickle.*numpy.save"),
        ("g.pkl", lambda path: path.write_bytes(pickle.dumps(G, 0)), "pickle.*numpy.save"),
        ("g.xlsx", workbook, "workbook.*CSV"),
        ("g.csv.gz", lambda path: np.savetxt(path, G), "unpack"),
        ("g.json", lambda path: path.write_text('{"H": [[1, 2]]}'), "JSON"),
        ("g.mat", lambda path: scipy.io.savemat(path, {"H": G}, format="4"), "-v7"),
    ],
)
def test_a_format_that_is_not_read_is_named_with_a_way_out(tmp_path, name, write, advice):
    write(tmp_path / name)
    with pytest.raises(pb.InputError, match=advice):
        pb.load_channel(tmp_path / name)
