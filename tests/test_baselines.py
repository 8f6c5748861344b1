import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import nnls

import cone_reference
import networks
import paretobeam as pb
import problems
from certificates import check_point
from problems import generators
from reference import Model

BASELINES = [pb.mrt, pb.slnr, pb.dvsinr, pb.zero_forcing, pb.wmmse]


def quietly(baseline, *arguments, **options):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* no power")
        return baseline(*arguments, **options)


def assert_parallel(beam, direction):
    assert_allclose(beam / np.linalg.norm(beam), direction / np.linalg.norm(direction), atol=1e-9)


@given(generators, st.sampled_from(BASELINES))
def test_baselines_use_the_tightest_limit_fully_and_report_truly(rng, baseline):
    scenario = problems.scenario(rng)
    point = quietly(baseline, scenario)
    usage = check_point(Model(scenario), point)[1]
    assert_allclose(usage.max(), 1 if point.beamformers.any() else 0, rtol=1e-12)


@pytest.mark.parametrize("baseline", BASELINES)
def test_a_batch_equals_its_draws_even_if_one_is_singular(baseline):
    channel = pb.channels.rayleigh((4, 3, 4), rng=0)
    channel[1, 1], channel[2, 0] = channel[1, 0], 0
    batch = pb.Scenario(channel, pb.StationPower(5), antennas=[2, 2])
    together = quietly(baseline, batch)
    for i, scenario in enumerate(batch):
        assert_allclose(together.sinr[i], quietly(baseline, scenario).sinr, 1e-6, 1e-9, False)


@given(generators)
def test_mrt_and_slnr_have_their_directions_and_equal_powers(rng):
    scenario = problems.scenario(rng)
    model = Model(scenario)
    equal = [np.full(n, 1 / n) for n in (scenario.users, scenario.limits)]
    matched = np.transpose([D @ h for D, h in zip(model.D, model.h, strict=True)])
    for baseline, directions in ((pb.mrt, matched), (pb.slnr, model.strategy_1(*equal).directions)):
        beams = baseline(scenario).beamformers
        size = np.linalg.norm(beams[:, 0])
        assert_allclose(beams / size, directions / np.linalg.norm(directions, axis=0), atol=1e-9)


def test_dvsinr_follows_its_formula_at_each_station():
    channel = pb.channels.rayleigh((3, 5), rng=0)
    scenario = pb.Scenario(
        channel, pb.StationPower([4, 9]), noise=[1, 2, 3], antennas=[2, 3], serves=[{0, 1}, {1, 2}]
    )
    beams = pb.dvsinr(scenario).beamformers
    for own, users, budget in ((slice(0, 2), [0, 1], 4), (slice(2, 5), [1, 2], 9)):
        h = channel[:, own].conj()
        for k in users:
            power = budget * np.vdot(h[k], h[k]).real / (abs(h[users]) ** 2).sum()
            others = np.delete(h, k, 0)
            matrix = scenario.noise[k] / power * np.eye(h.shape[1]) + others.T @ others.conj()
            assert_parallel(beams[own, k], np.linalg.solve(matrix, h[k]))
            assert_allclose(np.linalg.norm(beams[own, k]) ** 2, power)


@given(generators, st.sampled_from(["sum", "min"]))
def test_zero_forcing_leaks_nothing(rng, utility):
    scenario = problems.harsh_scenario(rng)
    model, beams = Model(scenario), quietly(pb.zero_forcing, scenario, utility).beamformers
    for j, k in np.argwhere(~np.eye(model.K, dtype=bool)):
        most = np.linalg.norm(model.h[j]) * np.linalg.norm(beams[:, k])
        assert model.received(j, k, beams[:, k])[0] <= (1e-11 * most) ** 2


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("utility", ["sum", "min"])
def test_zero_forcing_agrees_with_cvxpy(seed, utility):
    rng = np.random.default_rng(seed)
    channel = pb.channels.rayleigh((3, 8), variance=[[1], [0.5], [0.02]], rng=rng)
    limits = [pb.AntennaPower(0.7), pb.StationPower([2, 3]), pb.InterferenceLimit(np.ones(8), 1)]
    serves = [{0, 1}, {1, 2}] if seed % 2 else None
    scenario = pb.Scenario(channel, limits, antennas=[4, 4], serves=serves)
    weights = rng.uniform(0.5, 2, 3) if utility == "sum" else np.ones(3)
    rates = pb.zero_forcing(scenario, utility, weights=weights).performance
    found = rates @ weights if utility == "sum" else rates.min()
    assert_allclose(found, cone_reference.zero_forcing(scenario, utility, weights), rtol=1e-5)


def test_zero_forcing_is_designed_for_ideal_hardware():
    ideal = pb.Scenario(pb.channels.rayleigh((2, 3), rng=0), pb.AntennaPower(5))
    real = pb.zero_forcing(ideal.replace(evm=0.2))
    assert_allclose(real.beamformers, pb.zero_forcing(ideal).beamformers)
    assert (real.sinr < pb.zero_forcing(ideal).sinr).all()


def greedy_by_hand(scenario, weights):
    def rate(users):
        given = {
            name: getattr(scenario, name)[..., users] for name in ("serves", "coordinates", "noise")
        }
        part = scenario.replace(channel=scenario.channel[users], **given)
        point = quietly(pb.zero_forcing, part, weights=weights[users])
        return point.performance @ weights[users]

    chosen, best = [], 0
    while len(chosen) < scenario.users:
        value, k = max((rate([*chosen, k]), k) for k in range(scenario.users) if k not in chosen)
        if value <= best * (1 + 1e-6):
            break
        chosen, best = [*chosen, k], value
    return best


@given(generators)
def test_scheduling_adds_the_best_user_while_the_rate_grows(rng):
    users, serves = rng.integers(2, 8), None
    if rng.random() < 0.5:
        serves = rng.integers(2, size=users) == np.arange(2)[:, None]
    limit = rng.choice([pb.TotalPower, pb.StationPower, pb.AntennaPower])(
        pb.from_db(rng.uniform(0, 25))
    )
    channel = pb.channels.rayleigh(
        (users, 6), variance=10 ** rng.uniform(-2, 0, (users, 1)), rng=rng
    )
    scenario = pb.Scenario(channel, limit, antennas=[3, 3], serves=serves)
    weights = rng.uniform(0.5, 2, users)
    point = pb.zero_forcing(scenario, weights=weights, schedule=True)
    assert_allclose(point.performance @ weights, greedy_by_hand(scenario, weights), rtol=1e-5)
    assert_allclose(check_point(Model(scenario), point)[1].max(), 1)
    heard = abs(channel @ point.beamformers)[point.sinr > 0]
    assert ((heard > 1e-9).sum(axis=1) == 1).all()


@given(generators, st.sampled_from(["sum", "min"]))
def test_scheduling_works_under_any_clusters_and_limits(rng, utility):
    scenario = problems.harsh_scenario(rng)
    point = pb.zero_forcing(scenario, utility, schedule=True)
    assert_allclose(check_point(Model(scenario), point)[1].max(), 1, rtol=1e-9)
    assert point.performance.sum() > 0


def test_scheduling_gives_a_crowded_array_its_known_rate_without_a_warning():
    channel = pb.channels.rayleigh((20, 8), rng=1)
    batch = pb.Scenario([channel, 0 * channel], pb.TotalPower(100))
    point = pb.zero_forcing(batch, schedule=True)
    assert_allclose(point.performance.sum(axis=1), [41.746, 0], atol=5e-4)
    assert_allclose(pb.wmmse(batch[0], start=point[0]).performance.sum(), 41.895, atol=5e-4)


def test_a_large_schedule_under_several_limits_is_nearly_that_of_their_sum():
    channel = pb.channels.rayleigh((60, 32), rng=0)
    limits = pb.AntennaPower(3), pb.TotalPower(3 * 32)
    each, total = (pb.zero_forcing(pb.Scenario(channel, q), schedule=True) for q in limits)
    assert 0.97 * total.performance.sum() < each.performance.sum() < total.performance.sum()
    assert each.usage.max() <= 1 + 1e-12


def test_a_schedule_is_not_a_list_of_users():
    with pytest.raises(pb.InputError, match="schedule must be True or False"):
        pb.zero_forcing(pb.Scenario(problems.H, pb.TotalPower(1)), schedule=[0, 1])


@pytest.mark.parametrize("utility", ["sum", "min"])
def test_the_scale_of_the_weights_does_not_matter_to_zero_forcing(utility):
    scenario = pb.Scenario(problems.H, pb.TotalPower(10))
    points = pb.zero_forcing(scenario, utility, weights=[[1, 2], [1e-160, 2e-160]])
    assert_allclose(points.sinr[1], points.sinr[0], equal_nan=False)


@pytest.mark.parametrize(("joint", "antennas", "rate"), [(True, 4, 300.623), (False, 16, 257.110)])
def test_wmmse_converges_on_cellular_drops(joint, antennas, rate):
    scenario = networks.cellular(7, 3, antennas, 0, joint=joint)
    assert_allclose(pb.wmmse(scenario).performance.sum(), rate, atol=5e-4)


@given(generators)
def test_wmmse_never_decreases(rng):
    scenario = problems.scenario(rng, snr_db=(0, 30))
    weights = rng.uniform(0.5, 2, scenario.users)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "wmmse stopped short")
        points = [pb.wmmse(scenario, weights=weights, max_iterations=n) for n in range(15)]
    rates = np.array([point.performance for point in [pb.slnr(scenario), *points]]) @ weights
    assert (np.diff(rates) >= -1e-12).all()


@given(generators)
def test_wmmse_ends_where_the_gradient_is_normal_to_the_tight_limits(rng):
    scenario = problems.scenario(rng, most_users=3, snr_db=(0, 25))
    point = pb.wmmse(scenario, tol=1e-5)
    free = np.argwhere(np.repeat(scenario.serves, scenario.antennas, axis=0))
    nudges = np.zeros((2 * len(free), *point.beamformers.shape), complex)
    for i, (n, k) in enumerate(free):
        nudges[2 * i, n, k], nudges[2 * i + 1, n, k] = 1e-6, 1e-6j
    up, down = (pb.evaluate(scenario, point.beamformers + sign * nudges) for sign in (1, -1))
    gradient = (up.performance - down.performance).sum(axis=1)
    normals = (up.usage - down.usage)[:, point.usage > 0.999]
    assert nnls(normals * 1e6, gradient * 1e6)[1] <= 2e-3 * np.linalg.norm(gradient * 1e6)


def test_wmmse_warns_when_it_runs_out_of_iterations():
    scenario = pb.Scenario(pb.channels.rayleigh((3, 3), rng=0), pb.AntennaPower(100))
    with pytest.warns(pb.ParetobeamWarning, match="stationary"):
        pb.wmmse(scenario, max_iterations=2)


def test_slnr_is_the_authors_at_an_even_share_of_the_power():
    h, eta = pb.channels.rayleigh((3, 4), rng=1), 10 / 3
    theirs = np.linalg.solve(np.eye(4) / eta + h.conj().T @ h, h.conj().T)
    ours = pb.slnr(pb.Scenario(h, pb.TotalPower(10))).beamformers
    assert_allclose(ours, theirs / np.linalg.norm(theirs, axis=0) * eta**0.5)
