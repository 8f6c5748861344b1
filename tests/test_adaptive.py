"""Regions with a proven gap, their corners, and starts on their boundary."""

import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose

import certificates
import paretobeam as pb
import problems
from certificates import rate
from paretobeam._model.metrics import one_metric
from paretobeam._run import core
from problems import H, generators

S = pb.Scenario(H, pb.AntennaPower(5))
METRICS = ["rate", "sinr", "mse", "ser16", "ber4", pb.Metric(np.sqrt)]


def beyond(region, sinr):
    return max((point - rate(region.sinr)).max(axis=1).min() for point in rate(sinr))


@given(generators)
def test_fresh_rays_never_exceed_the_gap(rng):
    harsh = rng.random() < 0.3
    scenario = problems.scenario(rng, most_users=5, snr_db=(-10, 25), harsh=harsh)
    users, metric = scenario.users, METRICS[rng.integers(len(METRICS))]
    alone = pb.boundary_point(scenario, np.eye(users)).lower
    gap = alone.max() * [1e-6, 1e-3, 0.03, 0.1, 0.2][users - 1]
    region = pb.boundary(scenario, gap=gap, metric=metric)
    alpha = [problems.simplex(rng, users, zeros=i % 3 == 0) for i in range(300)]
    fresh = pb.boundary_point(scenario, alpha).sinr
    assert beyond(region, fresh) <= region.gap + 1e-12 <= gap + 1e-12
    front = region.pareto()
    assert beyond(front, fresh) <= front.gap + 1e-12 < region.gap + 1e-3 * alone.max()
    for whole in (region, front):
        point = whole.point(rng.integers(len(whole)))
        certificates.check_boundary_point(scenario, point, one_metric(metric))


@given(generators)
def test_the_staircase_finds_the_furthest_corner(rng):
    """Against every point of a lattice, on which the corners lie."""
    users = rng.integers(2, 5)
    points = np.round(10 * np.sqrt(rng.dirichlet(np.ones(users), 30)))
    lattice = np.indices([11] * users).reshape(users, -1).T
    left = lattice[~(lattice[:, None] > points).all(axis=2).any(axis=1)]
    known = np.vstack([points, 10 * np.eye(users)])
    furthest = (left[:, None] - known).max(axis=2).min(axis=1).max()
    assert core.shortfall(known, left).max() == furthest
    staircase = core.Staircase(np.full(users, 10.0), np.full(users, 10.0), furthest - 0.5)
    staircase.add(points, points)
    assert len(staircase.aim(10**6)) > 0
    assert staircase.gap() >= furthest
    assert users > 2 or staircase.gap() == furthest


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("rays", [{"gap": 0.01}, {"gap": 1e-5}, {"gap": 3}, {"steps": 1}])
def test_a_rectangle_has_only_its_corner(metric, rays):
    scenario = pb.Scenario.interference_channel([[1, 0], [0, 3]], pb.StationPower(1))
    front = pb.boundary(scenario, metric=metric, **rays).pareto()
    assert_allclose(front.sinr, [[1, 9]], rtol=1e-5)
    assert_allclose(front.pareto().performance, one_metric(metric)(front.sinr), rtol=1e-5)


def test_a_user_who_disturbs_nobody_has_its_best_on_the_whole_front():
    channel = np.block([[H, np.zeros((2, 1))], [np.array([0, 0, 3])]])
    scenario = pb.Scenario(channel, pb.StationPower(1), antennas=[2, 1], serves=[{0, 1}, {2}])
    front = pb.boundary(scenario, gap=0.05).pareto()
    pair = pb.boundary_point(pb.Scenario(H, pb.TotalPower(1)), front.performance[:, :2])
    assert_allclose(front.sinr, np.c_[pair.sinr, np.full(len(front), 9)], rtol=1e-4)
    assert len(front) > 10


def test_a_metric_with_a_threshold_keeps_honest_bounds():
    metric = pb.Metric(lambda sinr: np.maximum(np.log2(1 + sinr) - 1, 0))
    with pytest.warns(pb.ParetobeamWarning, match="INACCURATE"):
        rays = pb.boundary(S, gap=0.2, metric=metric).rays
    assert (pb.boundary_point(S, rays.alpha, metric=metric).lower <= rays.upper * (1 + 1e-9)).all()
    assert (rays.status == pb.Status.SOLVED).any()


def test_a_blocked_user_leaves_the_others_region():
    region = pb.boundary(S.replace(channel=H * [[1], [0]]), gap=0.01)
    assert_allclose(region.pareto().sinr, [[5 * abs(H[0]).sum() ** 2, 0]], rtol=1e-5)
    assert pb.boundary(S.replace(channel=0 * H), gap=0.01).gap == 0


@pytest.mark.parametrize(("users", "gap"), [(1, 1e-17), (2, 1e-9), (4, 1e-3), (12, 0.1), (40, 0.1)])
def test_a_gap_out_of_reach_is_refused_with_one_that_works(users, gap, monkeypatch):
    monkeypatch.setattr("paretobeam._regions.grids._MOST_WORK", 1e12)
    scenario = pb.Scenario(pb.channels.rayleigh((users, users), rng=0), pb.TotalPower(10))
    with pytest.raises(pb.InputError, match="would work") as caught:
        pb.boundary(scenario, gap=gap)
    fits = float(re.findall(r"gap=(\S+)", str(caught.value))[1])
    assert pb.boundary(scenario, gap=fits).gap <= fits


def test_gap_and_steps_exclude_each_other():
    with pytest.raises(pb.InputError, match="not both"):
        pb.boundary(S, 10, gap=0.1)
    assert pb.boundary(S, 10).gap is pb.sweep(S).gap is None


def test_the_rays_do_not_depend_on_how_they_are_run(tmp_path, method):
    region = pb.boundary(S, gap=0.05, method=method, threads=1)
    problems.assert_same(region, pb.boundary(S, gap=0.05, method=method, threads=3, progress=True))
    with ThreadPoolExecutor(2) as pool:
        problems.assert_same(region, pb.boundary(S, gap=0.05, method=method, executor=pool))
    pb.save(tmp_path / "region.mat", region)
    problems.assert_same(region, pb.load(tmp_path / "region.mat"))
    assert (np.diff(region.performance[:, 0]) > 0).all()


@given(generators)
def test_a_start_on_the_boundary_is_solved(rng):
    scenario = problems.harsh_scenario(rng) if rng.random() < 0.3 else problems.scenario(rng)
    metric = METRICS[rng.integers(len(METRICS))]
    alpha = problems.simplex(rng, scenario.users)
    first = pb.boundary_point(scenario, alpha, metric=metric, tol=rng.choice([1e-6, 1e-9]))
    point = pb.boundary_point(scenario, alpha, metric=metric, start=first.performance)
    assert point.status == pb.Status.SOLVED
    assert 0 <= point.lower <= point.upper <= 1.01e-6 * first.upper
    certificates.check_boundary_point(scenario, point, one_metric(metric))


def test_a_start_just_outside_is_still_infeasible(method):
    outside = pb.boundary_point(S, tol=1e-10).performance * (1 + 1e-7)
    assert pb.boundary_point(S, start=outside, method=method).status == pb.Status.INFEASIBLE
