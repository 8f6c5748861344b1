"""Groups with far more antennas than users, which work in the users' space."""

import subprocess
import sys
import textwrap
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import cone_reference
import paretobeam as pb
import problems
from certificates import check_boundary_point, check_min_power, check_point, gammas
from problems import assert_same, generators
from reference import Model


def mild(rng):
    """Two or three users on two stations of 17 to 20 antennas each."""
    users, antennas = rng.integers(2, 4), rng.integers(17, 21, 2)
    total = antennas.sum()
    limits = [
        [pb.TotalPower(10)],
        [pb.StationPower([3, 8])],
        [pb.AntennaPower(rng.uniform(0.1, 0.4, total))],
        [pb.StationPower(5), pb.InterferenceLimit(pb.channels.rayleigh(total, rng=rng), 0.3)],
        [pb.WeightedPower(np.diag(rng.uniform(0.5, 2, total)), 10)],
    ][rng.integers(5)]
    return pb.Scenario(
        pb.channels.rayleigh((users, total), rng=rng),
        limits,
        noise=rng.uniform(0.5, 2, users),
        antennas=antennas,
        serves=[None, [{0}, set(range(1, users))], [{0, 1}, set(range(1, users))]][rng.integers(3)],
        evm=rng.choice([0, 0, 0.1]),
    )


@given(generators, st.booleans())
def test_strategy_2_agrees_with_the_paper_edges_included(rng, zeros):
    scenario = mild(rng)
    mu, lam = zip(*(problems.parameters(rng, scenario, zeros) for _ in range(2)), strict=True)
    points, model = pb.explicit(scenario, mu, lam), Model(scenario)
    for i in range(2):
        beamformers, c = model.strategy_2(mu[i], lam[i])
        assert_allclose(points.beamformers[i], beamformers, atol=1e-6 * abs(beamformers).max())
        assert_allclose(points.scale[i], c, rtol=1e-6, atol=1e-12)
    psi_pinv = model.strategy_1(mu[0], lam[0]).psi_pinv
    found = pb.explicit_terms(scenario, mu[0], lam[0]).psi_pinv
    assert_allclose(found, psi_pinv, atol=1e-7 * abs(psi_pinv).max())


@given(generators)
def test_gamma_keeps_its_digits_for_parallel_users_and_tiny_prices(rng):
    scenario = problems.wide_scenario(rng, most_users=3)
    mu, lam = problems.parameters(rng, scenario)
    lam *= 10 ** rng.choice([0, -4.0, -8.0], len(lam))
    assert_allclose(pb.explicit(scenario, mu, lam).gamma, gammas(Model(scenario), mu, lam), 1e-7)


@given(generators)
def test_harsh_problems_are_solved_with_proof(rng):
    scenario = problems.wide_scenario(rng, most_users=4)
    point = pb.boundary_point(scenario, problems.simplex(rng, scenario.users), method="dual")
    assert point.status is pb.Status.SOLVED
    check_boundary_point(scenario, point)
    least = pb.min_power(scenario, 0.8 * point.sinr, method="dual")
    assert (least.status, least.feasible) == (pb.Status.SOLVED, True)
    check_min_power(scenario, 0.8 * point.sinr, least)


@given(generators, st.sampled_from([pb.MSE(), pb.SER(64)]))
def test_starts_and_error_measures_are_solved_with_proof(rng, metric):
    scenario = mild(rng)
    start = 0.5 * pb.slnr(scenario, metric=metric).performance
    point = pb.boundary_point(scenario, start=start, metric=metric, method="dual")
    assert point.status is pb.Status.SOLVED
    check_boundary_point(scenario, point, metric)


def test_two_users_on_one_channel_cannot_both_have_high_sinrs():
    channel = pb.channels.rayleigh(40, rng=0) * [[1], [0.5j]]
    found = pb.min_power(pb.Scenario(channel, pb.AntennaPower(1)), [[2, 0.49], [2, 0.51]])
    assert found.status.tolist() == [pb.Status.SOLVED, pb.Status.INFEASIBLE]


@pytest.mark.parametrize("seed", range(6))
def test_fair_zero_forcing_agrees_with_cvxpy(seed):
    scenario = mild(np.random.default_rng(seed)).replace(evm=0)
    expected = cone_reference.zero_forcing(scenario, "min", np.ones(scenario.users))
    assert_allclose(pb.zero_forcing(scenario, "min").performance.min(), expected, rtol=1e-5)


@pytest.mark.parametrize("seed", range(10))
def test_zero_forcing_agrees_with_the_antennas_space(seed):
    """A dense limit that never binds moves the problem there, where CVXPY checks it."""
    scenario = mild(np.random.default_rng(seed))
    idle = pb.WeightedPower(1 + np.eye(sum(scenario.antennas)), 1e5)
    expected = pb.zero_forcing(scenario.replace(power=[*scenario.power, idle]))
    assert_allclose(pb.zero_forcing(scenario).performance, expected.performance, rtol=1e-4)


@given(generators, st.sampled_from(["sum", "min"]))
def test_zero_forcing_leaks_nothing(rng, utility):
    scenario = problems.wide_scenario(rng, most_users=4)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* no power")
        beams = pb.zero_forcing(scenario, utility).beamformers
    heard = scenario.channel * np.repeat(scenario.coordinates, scenario.antennas, axis=0).T
    most = np.outer(np.linalg.norm(heard, axis=1), np.linalg.norm(beams, axis=0))
    assert (abs(heard @ beams) * (1 - np.eye(scenario.users)) <= 1e-11 * most).all()


@pytest.mark.parametrize("limit", [pb.TotalPower(10), pb.AntennaPower(0.25)])
def test_zero_forcing_serves_only_the_users_outside_the_others_span(limit):
    channel = pb.channels.rayleigh((4, 40), rng=0)
    channel[2] = channel[0] - 2j * channel[1]
    with pytest.warns(pb.ParetobeamWarning, match=r"users \[0, 1, 2\] no power"):
        point = pb.zero_forcing(pb.Scenario(channel, limit))
    alone = pb.zero_forcing(pb.Scenario(channel[[0, 1, 3]], limit), weights=[0, 0, 1])
    assert_allclose(point.sinr, [0, 0, 0, alone.sinr[2]], rtol=1e-5, atol=1e-20)


@pytest.mark.parametrize("seed", range(8))
def test_the_optimum_brackets_wmmse_and_the_baselines(seed):
    scenario = mild(np.random.default_rng(seed))
    best, model = pb.maximize(scenario), Model(scenario)
    for baseline in (pb.mrt, pb.slnr, pb.dvsinr, pb.zero_forcing, pb.wmmse):
        point = baseline(scenario)
        assert_allclose(check_point(model, point)[1].max(), 1, rtol=1e-12)
        assert point.performance.sum() <= best.upper
    assert point.performance.sum() >= best.lower - 0.01


@pytest.mark.parametrize("limit", [pb.TotalPower(10), pb.AntennaPower(0.2)])
@pytest.mark.parametrize("antennas", [4, 48])
def test_an_answer_does_not_depend_on_its_neighbours_in_the_batch(limit, antennas):
    channel = pb.channels.rayleigh((19, 3, antennas), rng=0)
    channel[4, 1], channel[9, 2] = channel[4, 0] * (1 + 1e-6 * channel[4, 1]), 0
    batch = pb.Scenario(channel * 100, limit)
    start = np.where(np.arange(19)[:, None] % 5 == 2, 0.1, np.zeros(3))
    together = pb.boundary_point(batch, start=start, threads=3)
    for i, scenario in enumerate(batch):
        assert_same(together[i], pb.boundary_point(scenario, start=start[i]))


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_no_call_forms_a_matrix_of_antennas_by_antennas():
    """One such matrix of doubles would take 800 MB."""
    script = """
        import re, numpy as np, paretobeam as pb
        channel = pb.channels.rayleigh((2, 10_000), rng=0)
        s = pb.Scenario(channel, pb.AntennaPower(1e-5), antennas=[5000] * 2, evm=0.05)
        pb.explicit(s, [1, 1], np.arange(10_000) % 2)
        pb.sweep(s.replace(power=pb.StationPower(1)), 0.5)
        pb.boundary(s, 2), pb.min_power(s, 1), pb.maximize(s, tol=0.5)
        pb.mrt(s), pb.slnr(s), pb.dvsinr(s), pb.zero_forcing(s), pb.wmmse(s, tol=0.1)
        print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
    """
    peak = subprocess.check_output([sys.executable, "-c", textwrap.dedent(script)])
    assert int(peak) < 600_000
