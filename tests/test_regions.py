import itertools
import math
import pickle
import re

import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose, assert_array_equal

import paretobeam as pb
import problems
from problems import H, generators

S = pb.Scenario(H, pb.AntennaPower(5))


def grid(parts, steps):
    counts = itertools.product(range(steps + 1), repeat=parts)
    return np.array([c for c in counts if sum(c) == steps]) / steps


@pytest.mark.parametrize(("users", "antennas"), [(1, 1), (1, 3), (3, 1), (2, 3), (4, 2)])
def test_a_sweep_is_strategy_2_on_the_whole_grid(users, antennas):
    scenario = pb.Scenario(pb.channels.rayleigh((users, antennas), rng=0), pb.AntennaPower(2))
    region = pb.sweep(scenario, 0.1)
    expected = pb.explicit(scenario, grid(users, 10), grid(antennas, 10)[:, None])
    assert_allclose(region.performance, expected.performance.reshape(-1, users), 1e-9, 1e-12)
    for i in (0, len(region) // 3, -1):
        assert_allclose(region.point(i).mu, expected.mu.reshape(-1, users)[i])
        assert_allclose(region.point(i).sinr, region.sinr[i], 1e-9, 1e-12)


@given(generators)
def test_no_swept_point_lies_beyond_the_boundary(rng):
    scenario = problems.scenario(rng, most_users=3)
    points = pb.sweep(scenario, 1 / 3).pareto().performance[:200]
    points = points[points.any(axis=1)]
    assert (points.sum(axis=1) <= pb.boundary_point(scenario, points).upper * (1 + 1e-9)).all()


def test_the_sweep_approaches_the_boundary():
    exact = pb.boundary_point(S).lower
    gaps = [exact - 2 * pb.sweep(S, step).performance.min(axis=1).max() for step in (0.1, 0.002)]
    assert 0 <= gaps[1] < min(0.01, gaps[0] / 5)


def test_pareto_keeps_exactly_the_undominated_points():
    region = pb.sweep(S, 0.05)
    ahead = region.sinr[:, None] >= region.sinr * (1 - 1e-13)
    dominated = (ahead.all(axis=2) & ~ahead.all(axis=2).T).any(axis=0)
    front = region.pareto()
    expected = np.unique(region.sinr[~dominated].round(9), axis=0)
    assert_array_equal(sorted(front.sinr.round(9).tolist()), expected)
    assert_allclose(front.pareto().point(3).sinr, front.sinr[3], rtol=1e-9)


def test_pareto_only_gives_the_same_front():
    problems.assert_same(pb.sweep(S, 0.001, pareto_only=True), pb.sweep(S, 0.001).pareto())


def test_a_curved_boundary_is_all_pareto(method):
    region = pb.boundary(S, 40, method=method)
    assert len(region.pareto()) == len(region) == 41


def test_a_boundary_is_its_rays_solved_one_by_one():
    scenario = pb.Scenario.interference_channel(pb.channels.rayleigh((3, 6), rng=0), S.power)
    region, alone = pb.boundary(scenario, 12), pb.boundary_point(scenario, grid(3, 12))
    assert_allclose(region.performance.sum(axis=1), alone.lower, rtol=2e-6)
    assert_allclose(region.point(17).alpha, alone.alpha[17])


def test_neighbouring_rays_save_iterations():
    """Rays in rate or SINR run in lanes instead."""
    rays = pb.boundary(S, metric="mse").rays
    unrelated = pb.boundary_point(S, rays.alpha, metric="mse")
    assert rays.iterations.sum() < 0.8 * unrelated.iterations.sum()


@pytest.mark.parametrize(("users", "rays"), [(1, 1), (2, 101), (3, 1953), (4, 1771)])
def test_the_default_number_of_rays(users, rays):
    assert len(pb.boundary(pb.Scenario(np.eye(users), pb.TotalPower(1)))) == rays


@pytest.mark.parametrize("pareto_only", [False, True])
def test_a_huge_grid_is_refused_with_its_size_and_a_smaller_one(pareto_only):
    scenario = pb.Scenario(np.eye(4, 8), pb.AntennaPower(1))
    size = math.comb(103, 3) * math.comb(107, 7)
    with pytest.raises(pb.InputError, match=rf"{size:,} points.*step=(\S+) would work") as caught:
        pb.sweep(scenario, 0.01, pareto_only=pareto_only)
    assert float(re.findall(r"step=(\S+)", str(caught.value))[1]) > 0.01
    with pytest.raises(pb.InputError, match=r"steps=\d+ would work"):
        pb.boundary(scenario, 10**6)


def test_a_region_of_a_lambda_metric_pickles():
    region = pb.sweep(S, 0.1, metric=pb.Metric(lambda sinr: 2 * sinr))
    point = pickle.loads(pickle.dumps(region)).point(40)
    assert_allclose(point.performance, 2 * point.sinr)


@pytest.mark.parametrize("users", [2, 3])
@pytest.mark.parametrize("serves", [None, [{0}, {0, 1}], [{0, 1}, {1}]])
@pytest.mark.parametrize("apart", [1, 1e-5])
def test_a_sweep_of_few_users_gives_the_points_of_explicit(users, serves, apart):
    """Such sweeps have a kernel of their own."""
    channel = pb.channels.rayleigh((users, 5), rng=users)
    channel[1] = channel[0] + apart * channel[1]
    serves = serves and [serves[0], serves[1] | {users - 1}]
    for limit in (pb.StationPower([3e4, 80]), pb.AntennaPower(2), pb.TotalPower(7)):
        region = pb.sweep(pb.Scenario(channel, limit, antennas=[2, 3], serves=serves), 1 / 16)
        rows = np.random.default_rng(0).integers(len(region), size=60)
        expected = [region.point(i).sinr for i in rows]
        assert_allclose(region.sinr[rows], expected, rtol=1e-8, atol=1e-12)
