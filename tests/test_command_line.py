import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from matplotlib.image import imread
from numpy.testing import assert_allclose

import paretobeam as pb
from paretobeam._cli import main
from problems import G, H


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    np.savetxt("channel.csv", H, delimiter=",")
    np.save("faint.npy", H * 1e-6)
    np.save("draws.npy", pb.channels.rayleigh((1, 2, 1, 2, 1, 2, 2), rng=0))
    np.save("four.npy", np.eye(4) + 0j)
    scipy.io.savemat("draws.mat", {"H": [H, 2 * H, 3 * H]})
    scipy.io.savemat("cells.mat", {"H": H.T.reshape(2, 1, 2).transpose(1, 2, 0)})

    def command(line, code=0):
        assert main(shlex.split(line)) == code
        return capsys.readouterr()

    return command


@pytest.mark.parametrize(
    ("flags", "level"),
    [
        ("channel.csv --total-power 10", 6.122767),
        ("channel.csv --total-power 10dB --method ecos --conjugate", 6.122767),
        ("channel.csv --antenna-power 5,5 --alpha 0.8,0.2", 4.260300),
        ("channel.csv --antenna-power 5W --noise 1000mW --evm 0.1", 5.848330),
        ("faint.npy --total-power 40dBm --noise -90dBm", 6.122767),
        ("faint.npy --total-power 10 --noise -120dB,-120dB", 6.122767),
        ("cells.mat --axes antenna,user,station --station-power 5", 6.022864),
        ("draws.mat --axes batch,user,antenna --draw 1 --total-power 2.5", 6.122767),
    ],
)
def test_solve_prints_one_json_object(run, flags, level):
    output = run(f"solve {flags} --json")
    answer = json.loads(output.out)
    assert_allclose([answer["lower"], answer["upper"], sum(answer["performance"])], level, 1.2e-6)
    assert (answer["status"], output.err) == ("SOLVED", "")


def test_cluster_flags_reach_the_scenario(run):
    flags = '--antennas 1,1 --serves "0;1" --coordinates "0;1" --station-power 2 --goal sum'
    answer = json.loads(run(f"solve channel.csv {flags} --json").out)
    assert_allclose(answer["performance"], np.log2(1 + 2 * abs(H.diagonal()) ** 2), atol=1e-4)


def test_a_batch_is_summarised_and_saved_whole(run):
    output = run("solve draws.mat --axes batch,user,antenna --total-power 10 --out best.mat")
    assert "3 SOLVED" in output.out
    assert_allclose(pb.load("best.mat").lower[0], 6.122767, rtol=1.2e-6)
    assert pb.load("best.mat").beamformers.shape == (3, 2, 2)


@pytest.mark.parametrize(
    "flags",
    [
        "--example network-mimo",
        "--example interference --steps 10 --method sweep",
        r"channel.csv --total-power 1 --metric ber16 --title '$\frac{ 5$ %'",
    ],
)
def test_region_draws(run, flags):
    assert "max fairness" in run(f"region {flags}").out
    assert imread("region.png").std() > 0.05


def test_a_region_of_four_users_is_saved_but_not_drawn(run, tmp_path):
    output = run("region four.npy --total-power 4 --steps 4 --out points.csv --plot region.png")
    assert "no plot" in output.err
    assert len((tmp_path / "points.csv").read_text().splitlines()) == 1 + 35
    assert not (tmp_path / "region.png").exists()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "required"),
        ("solve absent.mat --total-power 1", "absent.mat"),
        ("solve channel.csv", "--total-power"),
        ("solve channel.csv --total-power 10dBx", "10dBx"),
        ("solve channel.csv --total-power -1", "dBm"),
        (
            "solve draws.mat --axes batch,user,antenna --total-power 1 --out ./draws.mat",
            "overwritten",
        ),
        ("solve channel.csv --total-power 1 --goal sum --alpha 1,2", "--alpha"),
        ("solve channel.csv --total-power 1 --out absent/result.mat", "absent"),
        ("solve draws.mat --total-power 1", "batch,user,antenna"),
        ("solve draws.mat --axes batch,user,antenna --total-power 1 --draw 3", "3 draws"),
        ("region draws.mat --axes batch,user,antenna --total-power 1", "--draw"),
        ("region --example interference --plot region.xyz", "region.xyz"),
    ],
)
def test_errors_are_one_line_with_a_nonzero_exit(run, line, cause):
    output = run(line, code=2)
    assert output.out == ""
    assert re.fullmatch(rf"paretobeam: error: .*{re.escape(cause)}.*\n", output.err)


@pytest.mark.parametrize("command", ["region", "solve"])
def test_the_examples_in_the_help_run(run, command):
    arguments = [sys.executable, "-m", "paretobeam", command, "--help"]
    text = subprocess.run(arguments, capture_output=True, text=True, check=True).stdout
    examples = re.findall(r"^  paretobeam (.*)", text, re.MULTILINE)
    assert len(examples) >= 3
    for example in examples:
        assert run(example).out


def test_figures_draws_all_four(run, tmp_path):
    output = run("figures new/figures").out
    assert len(list((tmp_path / "new/figures").glob("*.png"))) == 4
    least, most = map(float, re.search(r"loss from (\S+)% to (\S+)%", output).groups())
    assert 0 < least < 2 < 10 < most < 25


def test_minima_and_the_capacity(run):
    solve = "solve channel.csv --antenna-power 5 --json --goal"
    held = json.loads(run(f"{solve} sum --minimum 3.4,0 --tol 1e-6").out)
    assert_allclose(held["lower"], 4.296769, atol=2e-6)
    assert json.loads(run(f"{solve} sum --minimum 3.4,3").out)["status"] == "INFEASIBLE"
    capacity = json.loads(run(f"{solve} capacity --weights 2,1").out)
    assert_allclose(capacity["upper"], 9.314577, atol=2e-6)
    assert capacity["order"] == [0, 1]
    assert "not --minimum" in run(f"{solve} capacity --minimum 1", 2).err
    assert "no --metric" in run(f"{solve} capacity --metric mse", 2).err


def test_a_summary_leaves_out_the_draws_whose_minima_are_out_of_reach(run):
    out = run(
        "solve draws.mat --axes batch,user,antenna --total-power 10 --goal sum --minimum 4"
    ).out
    assert "2 SOLVED, 1 INFEASIBLE" in out
    assert "over the 2 draws" in out
    assert "inf" not in out


def test_a_region_is_adaptive_unless_steps_are_given(run):
    region = "region channel.csv --antenna-power 5 --json"
    assert 0 < json.loads(run(region).out)["gap"] <= 0.01
    assert 0.01 < json.loads(run(f"{region} --gap 0.2 --metric ser16").out)["gap"] <= 0.2
    assert json.loads(run(f"{region} --steps 10").out)["gap"] is None
    assert "excludes --steps" in run(f"{region} --steps 10 --gap 1", 2).err
    assert "one name per user" in run(f"{region} --names Ann", 2).err
    run("region channel.csv --antenna-power 5 --names Ann,Bo --plot named.svg")
    assert "Ann rate" in Path("named.svg").read_text("utf-8")


def test_a_fair_summary_leads_with_the_rate_per_user_and_names_blocked_users(run):
    out = run("solve channel.csv --total-power 10").out
    assert 0 < out.index("per user: 3.06138, 3.06138") < out.index("level: 6.1227")
    np.save("blocked.npy", [H, H * [[1], [0]]])
    flags = "blocked.npy --axes batch,user,antenna --total-power 10"
    assert re.search("in 1 of 2 draws.*blocked user 1", run(f"solve {flags}").out)
    assert "blocked user 1" in run(f"region {flags} --draw 1").out
    assert "blocked" not in run(f"solve {flags} --alpha 1,0").out


def test_figures_as_svg_count_the_users_from_1(run):
    run("figures vector --format svg")
    text = Path("vector/1-interference-channel.svg").read_text("utf-8")
    assert "User 3 rate" in text
    assert "User 0" not in text


def test_estimates_power_sweeps_and_the_least_power(run):
    solve = "solve channel.csv --json --antenna-power"
    level = json.loads(run(f"{solve} 5 --error-variance 0.05").out)["lower"]
    assert_allclose(level, 5.052158, rtol=1.2e-6)
    least = json.loads(run(f"{solve} 2,5 --goal power --sinr 4.77121255dB").out)
    assert_allclose(least["upper"], 4.303139, rtol=1.2e-6)
    assert "its --sinr" in run("solve channel.csv --antenna-power 1 --goal power --sinr 3").out
    assert "needs --sinr" in run(f"{solve} 5 --goal power", 2).err
    out = run("solve draws.mat --axes batch,user,antenna --total-power 2.5,10 --out swept.npz").out
    assert out.count("mean level") == 2
    assert_allclose(pb.load("swept.npz").lower[[0, 1], [1, 0]], 6.122767, rtol=1.2e-6)
    assert "one --total-power" in run("region channel.csv --total-power 1,2", 2).err


def test_the_summary_says_what_was_read(run):
    scipy.io.savemat("parts.mat", {"H_real": [G.real] * 4, "H_imag": [G.imag] * 4})
    flags = "parts.mat --axes batch,user,antenna --total-power 10"
    for more in ("", "--variable H_real,H_imag"):
        out, err = run(f"solve {flags} {more}")
        assert out.startswith("read H_real,H_imag: 4 draws, 2 users, 3 antennas")
        assert ("per user: 3.509, 3.509" in out, err) == (True, "")
    assert re.search(
        "H_real is real.*H_real,H_imag.*--real", run(f"solve {flags} --variable H_real").err
    )
    assert run(f"solve {flags} --variable H_real --real").err == ""


def test_combined_antennas_are_named_and_streams_keep_them(run):
    channel = pb.channels.rayleigh((2, 2, 4), rng=5)
    np.save("mimo.npy", channel)
    line = "solve mimo.npy --axes user,receive,antenna --total-power 10 "
    combined = run(line + "--goal sum").out
    assert re.search("2 receive antennas are combined.*for those combiners.*--streams 2", combined)
    kept = run(line + "--goal sum --streams 2 --out best.mat")
    assert "combined" not in kept.out
    assert "sum: 10.131756 reached, at most 10.55107" in kept.out
    assert "OPEN" in kept.err
    assert pb.load("best.mat").beamformers.shape == (4, 2, 2)
    fair = json.loads(run(line + "--streams 2 --alpha 1,3 --json").out)
    assert_allclose(fair["performance"], np.array([0.25, 0.75]) * fair["lower"], 1e-4)
    assert "capacity: 10.55107" in run(line + "--goal capacity --streams 2").out
    assert "2 receive" in run(line + "--streams 3", 2).err
    assert "use solve" in run(line.replace("solve", "region") + "--streams 2", 2).err
    assert_allclose(
        pb.load_channel("mimo.npy", axes="user,receive,antenna", combine=False), channel
    )


def test_wideband_shares_the_limits_over_the_subcarriers(run):
    channel = pb.channels.rayleigh((3, 2, 2), rng=7)
    np.save("band.npy", np.stack([channel, 2 * channel], 1))
    line = "solve band.npy --axes subcarrier,batch,user,antenna --total-power 30 --wideband "
    one = run(line + "--goal sum --draw 0").out
    assert re.search(r"1 draw, 2 users.* 3 subcarriers.*sum: 4\.064", one, re.DOTALL)
    run(line + "--goal sum --out both.npz")
    assert pb.load("both.npz").beamformers.shape == (2, 3, 2, 2)
    assert "subcarrier or batch axis" in run("solve channel.csv --total-power 1 --wideband", 2).err
