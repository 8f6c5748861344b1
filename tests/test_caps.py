"""The bounds that need no search."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import networks
import paretobeam as pb
import problems
from problems import generators, quietly
from searches import capped, with_boxes

rayleigh = pb.channels.rayleigh


def test_each_user_alone_counts_its_own_estimation_error():
    scenario = networks.cell_free(0)
    serving = np.repeat(scenario.serves, scenario.antennas, axis=0).T
    rates = np.log2(1 + (abs(scenario.channel) ** 2 / scenario.error_variance * serving).sum(1))
    assert_allclose([rates.sum(), np.exp(np.log(rates).mean())], [324.7, 8.113], rtol=2e-4)
    assert 215.10 < quietly(pb.maximize, scenario, time_limit=1e-9).upper < rates.sum()
    assert 5.31 < quietly(pb.maximize, scenario, "geometric", time_limit=1e-9).upper < 8.113


@pytest.mark.parametrize("utility", ["sum", "geometric", "harmonic"])
def test_users_share_the_antennas_that_distort(utility):
    """Each antenna is worth an SINR of 1 / evm^2 in all, and an even split is best."""
    scenario = pb.Scenario(rayleigh((8, 32), rng=0), pb.TotalPower(1e9), evm=0.5)
    each = np.log2(1 + 32 / 0.5**2 / 8)
    assert capped(scenario, utility).upper <= each * (8 if utility == "sum" else 1) * (1 + 1e-6)


def test_cells_are_bounded_by_their_own_capacities():
    scenario = networks.cellular(7, 3, 16, 0)
    cells = [scenario.channel[3 * j : 3 * j + 3, 16 * j : 16 * j + 16] for j in range(7)]
    alone = pb.Scenario(cells, pb.TotalPower(scenario.power[0].q), noise=scenario.noise[0])
    assert capped(scenario).upper <= pb.dirty_paper(alone).upper.sum() + 1e-6


@pytest.mark.parametrize(("utility", "power"), [("geometric", 1), ("harmonic", 2)])
def test_a_mean_is_bounded_by_the_capacity_at_its_gradient(utility, power):
    channel = rayleigh((14, 14), variance=np.geomspace(1, 1e-4, 14)[:, None], rng=0)
    scenario = pb.Scenario(channel, pb.TotalPower(1e4))
    best = capped(scenario, utility)
    gradient = (best.lower / best.performance) ** power / 14
    at_gradient, at_equal = pb.dirty_paper(scenario, weights=[gradient, [1 / 14] * 14]).upper
    assert best.upper <= at_gradient + 1e-5 < at_equal


@given(generators, st.sampled_from(["sum", "geometric", "harmonic"]))
def test_no_cap_is_below_the_optimum(rng, utility):
    scenario = problems.with_real_links(rng, problems.scenario(rng, most_users=3))
    scenario = problems.with_errors(rng, scenario) if rng.random() < 0.6 else scenario
    weights = rng.uniform(0.1, 2, scenario.users)
    reached = with_boxes("SINR", scenario, utility, weights=weights, tol=1e-4).lower
    at_once = quietly(pb.maximize, scenario, utility, weights=weights, time_limit=1e-9)
    assert reached <= min(at_once.upper, capped(scenario, utility, weights=weights).upper) * (
        1 + 1e-11
    )


def test_a_limit_that_leaves_the_joint_array_free_gives_no_capacity():
    """Each station is limited, but together they could send along (1, -1) for nothing."""
    limit = pb.WeightedPower(np.ones((2, 2)), 10)
    scenario = pb.Scenario.interference_channel([[1, -0.9], [-0.8, 1]], limit)
    assert capped(scenario).upper >= with_boxes("SINR", scenario, tol=1e-6).lower
