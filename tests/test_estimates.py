"""Channels that are known only up to an error."""

import numpy as np
import pytest
from hypothesis import given, settings
from numpy.testing import assert_allclose

import paretobeam as pb
import problems
import reference
from certificates import check_boundary_point, check_min_power, check_point
from cone_reference import Bisection
from problems import H, generators


def estimated(rng, **options):
    return problems.with_errors(rng, problems.scenario(rng, **options))


@pytest.mark.parametrize(
    ("variance", "level"), [(0.05, 5.052158), ([[0.1, 0], [0.02, 0.3]], 4.428596)]
)
def test_known_levels(variance, level, method):
    scenario = pb.Scenario(H, pb.AntennaPower(5), error_variance=variance)
    assert_allclose(pb.boundary_point(scenario, method=method).lower, level, rtol=1.2e-6)


@settings(max_examples=10)
@given(generators)
def test_the_interference_is_the_mean_over_the_errors(rng):
    """All that the true channel delivers counts, but for the user's own beam along the estimate."""
    scenario = estimated(rng)
    scenario = scenario.replace(error_variance=30 * scenario.error_variance)
    point, shape = pb.slnr(scenario), (40_000, *scenario.channel.shape)
    heard = np.repeat(scenario.coordinates, scenario.antennas, axis=0).T
    errors = pb.channels.rayleigh(shape, variance=scenario.error_variance, rng=rng)
    true, w = (scenario.channel + errors) * heard, point.beamformers
    signal = (scenario.channel @ w).diagonal()
    distortion = abs(true) ** 2 @ (scenario.evm**2 * (abs(w) ** 2).sum(axis=1))
    rest = (abs(true @ w - np.diag(signal)) ** 2).sum(axis=-1) + distortion
    margin = 5 * rest.std(axis=0) / np.sqrt(len(rest))
    claimed = abs(signal) ** 2 / point.sinr - scenario.noise
    assert (abs(rest.mean(axis=0) - claimed) <= margin).all()


@settings(max_examples=15)
@given(generators)
def test_levels_agree_with_cvxpy(rng):
    scenario = estimated(rng)
    alpha = problems.simplex(rng, scenario.users)
    expected = Bisection(scenario, "CLARABEL").level(alpha)
    for method in ("dual", "ecos"):
        assert_allclose(pb.boundary_point(scenario, alpha, method=method).lower, expected, 1e-5)


@settings(max_examples=20)
@given(generators)
def test_certificates_check_in_numpy(rng):
    scenario = problems.with_errors(
        rng, rng.choice([problems.harsh_scenario, problems.wide_scenario])(rng)
    )
    point = pb.boundary_point(scenario, problems.simplex(rng, scenario.users, zeros=True))
    check_boundary_point(scenario, point)
    check_min_power(scenario, 0.7 * point.sinr, pb.min_power(scenario, 0.7 * point.sinr))


@given(generators)
def test_the_explicit_strategy_is_the_papers_with_one_more_term(rng):
    scenario = estimated(rng)
    mu, lam = problems.parameters(rng, scenario)
    expected = reference.Model(scenario).strategy_2(mu, lam)[0]
    assert_allclose(abs(pb.explicit(scenario, mu, lam).beamformers), abs(expected), 1e-7, 1e-10)


@pytest.mark.filterwarnings("ignore:zero_forcing gives users")
@given(generators)
def test_no_baseline_or_ray_beats_the_best_sum_rate(rng):
    scenario = problems.with_errors(rng, problems.searchable(rng))
    best, model = problems.quietly(pb.maximize, scenario, time_limit=1), reference.Model(scenario)
    rays = pb.boundary_point(scenario, rng.dirichlet(np.ones(scenario.users), 100))
    assert rays.lower.max() <= best.upper * (1 + 1e-9)
    check_point(model, best)
    for baseline in (pb.mrt, pb.slnr, pb.dvsinr, pb.zero_forcing, pb.wmmse):
        point = baseline(scenario)
        check_point(model, point)
        assert point.performance.sum() <= best.upper * (1 + 1e-9)


def test_the_capacity_needs_exact_channels():
    with pytest.raises(pb.InputError, match="error_variance"):
        pb.dirty_paper(pb.Scenario(H, pb.TotalPower(1), error_variance=0.1))
