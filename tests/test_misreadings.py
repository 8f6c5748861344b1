"""Arguments that would silently state another problem than was meant."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import paretobeam as pb
from paretobeam._cli import main
from problems import G, H, assert_same, quietly

rayleigh = pb.channels.rayleigh
TEN = pb.TotalPower(10)
STREAMS = {"channel": rayleigh((2, 2, 3), rng=0), "power": TEN, "streams": 2}
BAND = {"channel": rayleigh((3, 2, 4), rng=0), "power": TEN, "wideband": True}
PROTECTED = {"channel": np.eye(2)[None], "streams": 2}

MISREAD = [
    (PROTECTED | {"power": [TEN, pb.InterferenceLimit(np.eye(2), 1)]}, "WeightedPower", 2),
    (BAND | {"power": [TEN, pb.InterferenceLimit(np.ones((2, 3, 4)), 1)]}, "several receivers", 2),
    (STREAMS | {"noise": [[1, 2], [3, 4]]}, "by receive antenna, give interference", 2),
    (STREAMS | {"interference": np.ones((2, 2, 2))}, "give interference_covariance", 2),
    (BAND | {"noise": [[1], [2], [3]]}, "by subcarrier, give interference", 3),
    (BAND | {"power": pb.TotalPower([1, 2, 3])}, "TotalPower q .* each subcarrier", 3),
    (BAND | {"power": pb.AntennaPower(np.ones((3, 4)))}, "AntennaPower q .* each subcarrier", 3),
    (BAND | {"serves": np.ones((3, 1, 2), bool)}, "serves .* each subcarrier", 3),
    (BAND | {"evm": np.zeros((3, 4))}, "evm .* each subcarrier", 3),
    ({"channel": H, "power": TEN, "error_variance": np.ones((2, 2, 2))}, "error_covariance", 2),
]


@pytest.mark.parametrize(("arguments", "other", "count"), MISREAD)
def test_a_batch_with_a_likelier_reading_warns_once(arguments, other, count):
    with pytest.warns(pb.ParetobeamWarning, match=other) as caught:
        scenario = pb.Scenario(**arguments)
    assert len(caught) == 1
    assert f"a batch of {count} separate problems" in str(caught[0].message)
    assert "numpy.broadcast_to" in str(caught[0].message)
    assert scenario.shape == (count,)

    # From here on, a warning would be an error.
    meant = pb.Scenario(**arguments | {"channel": scenario.channel})
    assert_same(pb.mrt(scenario.replace(channel=arguments["channel"])), pb.mrt(meant))
    pb.compare(scenario, [0, 10], tol=100)


def test_a_group_beyond_the_band_shows_that_streams_was_left_out():
    with pytest.warns(pb.ParetobeamWarning, match="users have 2 antennas, give streams"):
        pb.Scenario(rayleigh((12, 3, 2, 8), rng=0), TEN, wideband=True, group=4)


def test_an_axis_of_length_one_does_not_make_it_a_sweep():
    """Sionna's channels have one, for the time."""
    with pytest.warns(pb.ParetobeamWarning, match="each subcarrier"):
        pb.Scenario(rayleigh((5, 1, 3, 2, 4), rng=0), pb.TotalPower([1, 2, 3]), wideband=True)


def test_several_such_arguments_share_one_warning_and_replace_can_add_one():
    with pytest.warns(pb.ParetobeamWarning, match="noise has .* TotalPower q has") as caught:
        scenario = pb.Scenario(**BAND | {"noise": np.ones((3, 2)), "power": pb.TotalPower([1] * 3)})
    assert len(caught) == 1
    with pytest.warns(pb.ParetobeamWarning, match="^evm has"):
        scenario.replace(evm=np.zeros((3, 4)))


@pytest.mark.parametrize("name", ["weights", "minimum"])
def test_the_arguments_of_a_call_follow_the_rule(name):
    with pytest.warns(pb.ParetobeamWarning, match=f"{name} has shape .* each subcarrier"):
        pb.maximize(pb.Scenario(**BAND), tol=100, **{name: np.full((3, 2), 0.1)})


@pytest.mark.parametrize(
    "arguments",
    [
        {"channel": H, "power": pb.TotalPower([1, 10])},
        {"channel": H, "power": pb.TotalPower([1, 10]), "antennas": [1, 1]},
        {"channel": H, "power": TEN, "noise": [[1], [10]]},
        {"channel": G, "power": TEN, "error_variance": np.ones((2, 2, 3))},
        {"channel": H, "power": [TEN, pb.InterferenceLimit([1, 1], [1, 2])]},
        {"channel": [H, H], "power": [TEN, pb.InterferenceLimit(H, 1)]},
        STREAMS | {"power": pb.TotalPower([1, 10])},
        BAND | {"power": pb.TotalPower([1, 10])},
    ],
)
def test_ordinary_sweeps_stay_quiet(arguments):
    assert pb.Scenario(**arguments).shape == (2,)


def test_so_does_a_sweep_on_the_command_line(tmp_path, capsys):
    np.save(tmp_path / "h.npy", BAND["channel"])
    flags = "--axes subcarrier,user,antenna --wideband --total-power 1,2,3 --goal sum --json"
    assert main(["solve", str(tmp_path / "h.npy"), *flags.split()]) == 0
    printed = capsys.readouterr()
    assert (len(json.loads(printed.out)["lower"]), printed.err) == (3, "")


def test_a_protected_receiver_with_two_antennas_as_the_warning_writes_it():
    antennas = np.eye(2)
    limit = pb.WeightedPower(antennas.conj().T @ antennas, 1)
    best = pb.maximize(pb.Scenario(power=[TEN, limit], **PROTECTED), tol=1e-6)
    assert_allclose(best.lower, 1.169925, 1e-6)


@pytest.mark.parametrize("arguments", [{"channel": G, "power": TEN}, STREAMS, BAND])
def test_wmmse_does_not_stay_at_a_start_without_power(arguments):
    scenario = pb.Scenario(**arguments)
    start, expected = pb.mrt(scenario).beamformers, pb.wmmse(scenario)
    with pytest.warns(pb.ParetobeamWarning, match="began at slnr"):
        found = pb.wmmse(scenario, start=np.stack([0 * start, start]))
    assert_same(found[0], expected)
    assert_same(found[1], pb.wmmse(scenario, start=start))


UNSCHEDULED = [
    (rayleigh((3, 2, 4), rng=0), [2, 0, 1], {}),
    (rayleigh((3, 1, 4), rng=0), [1, 0, 1], {}),
    (rayleigh((4, 3, 2, 4), rng=0), [2, 0, 1], {"wideband": True, "group": 2}),
]


@pytest.mark.parametrize(("channel", "streams", "axes"), UNSCHEDULED)
@pytest.mark.parametrize(
    "call",
    [
        *(lambda s, u=u: quietly(pb.maximize, s, u) for u in ("sum", "geometric", "min")),
        lambda s: quietly(pb.maximize, s, minimum=0.5),
        lambda s: pb.zero_forcing(s, utility="min"),
        lambda s: pb.slnr(s, schedule=True),
        pb.mrt,
        pb.wmmse,
    ],
)
def test_a_user_without_streams_is_not_scheduled(channel, streams, axes, call):
    scenario = pb.Scenario(channel, TEN, streams=streams, **axes)
    others = pb.Scenario(channel[..., ::2, :, :], TEN, streams=streams[::2], **axes)
    found, expected = call(scenario), call(others)
    assert scenario.streams == tuple(streams)
    assert_array_equal([found.powers[1], found.performance[1]], 0)
    assert_allclose(found.performance.sum(), expected.performance.sum(), 0.01)


TARGET = pb.Gain(pb.channels.steering([20], 4))


@pytest.mark.parametrize(
    "call",
    [
        lambda s: pb.min_power(s, 1).upper,
        lambda s: pb.boundary_point(s, start=0.5).performance.sum(),
        lambda s: pb.sense(s, TARGET, 2).value,
        lambda s: pb.trade_off(s, TARGET, 4).minimum,
        lambda s: pb.trade_off(s, TARGET, 4).lower[:-1],
    ],
)
def test_one_demand_for_all_leaves_out_a_user_without_streams(call):
    channel = rayleigh((3, 1, 4), rng=0)
    found = call(pb.Scenario(channel, TEN, streams=[1, 0, 1]))
    assert_allclose(found, call(pb.Scenario(channel[::2, 0], TEN)), 1e-5)


def test_some_user_must_be_scheduled_and_count():
    with pytest.raises(pb.InputError, match="must give some user a stream"):
        pb.Scenario(**STREAMS | {"streams": [0, 0]})
    with pytest.raises(pb.InputError, match="weights of the users with streams is all zeros"):
        pb.maximize(pb.Scenario(**STREAMS | {"streams": [2, 0]}), weights=[0, 1])
