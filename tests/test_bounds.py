"""The bounds behind maximize, and what it promises for many users."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import paretobeam as pb
import problems
from problems import H, generators, quietly
from searches import check_overlap, separable_bound, with_boxes

rayleigh = pb.channels.rayleigh
SCORES = {"sum": lambda rate: rate, "geometric": np.log, "harmonic": lambda rate: -1 / rate}


@settings(max_examples=3 * settings.default.max_examples)
@given(generators, st.sampled_from(list(SCORES)), st.booleans())
def test_the_separable_bound_lies_above_the_score(rng, utility, whole):
    users = rng.choice([2, 3, 5, 12, 32])
    scenario = problems.scenario(rng, users=users, snr_db=(-10, 30), most_antennas=3 * users)
    weights = rng.uniform(0.3, 2, users)
    mu, lam = problems.parameters(rng, scenario)
    low = mu * (0 if whole and utility == "sum" else rng.choice([1e-3, 0.3, 0.9, 1], users))
    high = np.ones(users) if whole else mu * rng.choice([1, 1.1, 3, 30], users)
    shares = rng.choice([0, 1e-3, 0.1, 0.5, 1, 1], (60, users)) ** rng.random((60, 1))
    ends = np.where(rng.random(shares.shape) < 0.6, low, high)
    x = np.r_[[mu], (mu + shares * (ends - mu)).clip(low, high)]
    bound = separable_bound(scenario, utility, weights, np.r_[mu, lam], [low, high], x)
    rates = np.log1p(pb.explicit(scenario, x, lam).gamma) / np.log(2)
    score = SCORES[utility](rates) @ (weights if utility == "sum" else weights / weights.sum())
    assert (bound >= score - 1e-10 * abs(score)).all()
    assert np.isfinite(bound).all()


@given(generators)
def test_each_bound_alone_overlaps_the_others(rng):
    check_overlap(rng, seconds=0.1)


def test_a_tiny_weight_does_not_hide_the_low_end_of_a_geometric_mean():
    batch, weights = pb.Scenario(rayleigh((30, 3, 2), rng=0), pb.AntennaPower(63)), [1, 1e-2, 3e-5]
    by_mu, by_sinr = (with_boxes(b, batch, "geometric", weights=weights) for b in ("MU", "SINR"))
    assert (by_mu.upper >= by_sinr.lower).all()


@pytest.mark.parametrize("db", [0, 30])
@pytest.mark.parametrize("per_antenna", [False, True])
def test_many_users_close_with_a_point_that_its_parameters_reproduce(db, per_antenna):
    power = pb.from_db(db)
    limit = pb.AntennaPower(power / 64) if per_antenna else pb.TotalPower(power)
    batch = pb.Scenario(rayleigh((3, 16, 64), rng=1), limit)
    best = pb.maximize(batch, memory_limit=1e5)
    assert (best.status == pb.Status.SOLVED).all()
    assert (best.nodes == 1).all() or db == 0
    assert_allclose(pb.explicit(batch, best.mu, best.lam).performance, best.performance, atol=1e-5)
    assert (best.lower >= pb.wmmse(batch).performance.sum(axis=-1) - 1e-9).all()


@pytest.mark.parametrize("utility", list(SCORES))
def test_64_users_close_in_every_utility(utility):
    scenario = pb.Scenario(rayleigh((64, 256), rng=0), pb.TotalPower(10))
    assert pb.maximize(scenario, utility, memory_limit=1e5).status is pb.Status.SOLVED


def test_a_search_that_stays_open_is_between_wmmse_and_the_capacity():
    scenario = pb.Scenario(rayleigh((6, 16, 16), rng=1)[0], pb.TotalPower(10))
    with pytest.warns(pb.ParetobeamWarning, match="INACCURATE"):
        best = pb.maximize(scenario, memory_limit=1e4)
    assert 32.650 <= best.lower < best.upper <= 40.153
    assert best.nodes > 1


@given(generators, st.sampled_from([1, 1e9]))
def test_given_the_time_the_answer_is_between_wmmse_and_the_capacity(rng, memory):
    users, antennas = rng.integers(1, 5), rng.integers(1, 9)
    limit = rng.choice([pb.TotalPower(10), pb.AntennaPower(2)])
    ideal = pb.Scenario(rayleigh((users, antennas), rng=rng), limit)
    scenario, weights = ideal.replace(evm=rng.choice([0, 0.05])), rng.uniform(0.5, 2, users)
    best = quietly(pb.maximize, scenario, weights=weights, memory_limit=memory)
    assert best.lower >= pb.wmmse(scenario, weights=weights).performance @ weights - 1e-9
    assert best.upper <= pb.dirty_paper(ideal, weights=weights).upper + 2e-7


def test_users_who_should_be_off_get_nothing():
    channel, weights = rayleigh((200, 3, 1), rng=0), np.array([0.9, 0.6, 1.9])
    best = pb.maximize(pb.Scenario(channel, pb.TotalPower(10)), weights=weights)
    alone = best.performance.max(-1) > best.performance.sum(-1) - 1e-6
    assert alone.sum() > 100
    assert np.sort(best.performance[alone])[:, :2].max() < 1e-10


def test_a_tolerance_near_rounding_costs_no_more_rays():
    scenario = pb.Scenario(rayleigh((100, 3, 4), rng=0)[1], pb.TotalPower(30))
    best = pb.maximize(scenario, metric=pb.SER(4), tol=1e-9, memory_limit=1e6)
    assert best.status is pb.Status.SOLVED
    assert best.rays < 60


@pytest.mark.parametrize("utility", list(SCORES))
def test_single_antenna_links_agree_with_boxes_of_sinrs(utility):
    channel = rayleigh((6, 6), variance=0.2 + np.eye(6), rng=0)
    scenario = pb.Scenario.interference_channel(channel, pb.StationPower(1), noise=0.01)
    by_powers, by_sinrs = (with_boxes(boxes, scenario, utility) for boxes in ("POWER", "SINR"))
    assert by_powers.status is by_sinrs.status is pb.Status.SOLVED
    assert max(by_powers.lower, by_sinrs.lower) <= min(by_powers.upper, by_sinrs.upper)
    assert by_powers.rays < by_sinrs.rays


def test_minima_have_their_known_answers():
    minima = [[0, 0], [3.4, 0], [3.4, 3]]
    best = pb.maximize(pb.Scenario(H, pb.AntennaPower(5)), minimum=minima, tol=1e-6)
    assert_allclose(best.lower, [6.151361, 4.296769, -np.inf], atol=2e-6)
    assert best.status.tolist() == [pb.Status.SOLVED] * 2 + [pb.Status.INFEASIBLE]
    assert (best.upper[2], best.beamformers[2].any()) == (-np.inf, False)


@given(generators, st.sampled_from([*SCORES, "min"]), st.sampled_from(["rate", "mse"]))
def test_minima_match_a_fine_boundary(rng, utility, metric):
    scenario, weights = problems.scenario(rng, users=2), rng.uniform(0.5, 2, 2)
    reachable = pb.boundary_point(scenario, problems.simplex(rng, 2), metric=metric).performance
    minimum = reachable * rng.choice([0, 0.7, 0.98], 2)
    options = {"weights": weights, "metric": metric, "tol": 1e-4}
    best = pb.maximize(scenario, utility, minimum=minimum, **options)
    assert best.status is pb.Status.SOLVED
    assert (best.performance >= minimum * (1 - 1e-10)).all()
    alpha = np.c_[np.linspace(0, 1, 400), np.linspace(1, 0, 400)]
    points = quietly(pb.boundary_point, scenario, alpha, start=minimum, metric=metric).performance
    sampled = problems.utility_of(utility, points, weights).max()
    assert best.lower - 0.02 <= sampled <= best.upper * (1 + 1e-11)
    assert_allclose(problems.utility_of(utility, best.performance, weights), best.lower, 1e-9)
    beyond = pb.maximize(scenario, utility, minimum=1.01 * reachable, **options)
    assert (beyond.status, beyond.lower, beyond.upper) == (pb.Status.INFEASIBLE, -np.inf, -np.inf)


def test_minima_hold_for_many_users():
    scenario = pb.Scenario(
        rayleigh((12, 48), variance=np.geomspace(1, 0.01, 12)[:, None], rng=0), pb.AntennaPower(0.2)
    )
    free, held = (pb.maximize(scenario, minimum=m, memory_limit=1e7) for m in (0, 1))
    assert held.status is pb.Status.SOLVED
    assert free.performance.min() < 1 <= held.performance.min() * (1 + 1e-10)
    assert held.upper < free.lower


def test_a_user_without_weight_still_gets_its_minimum():
    scenario = pb.Scenario(np.eye(2), pb.TotalPower(4))
    for utility in (*SCORES, "min"):
        best = pb.maximize(scenario, utility, weights=[1, 0], minimum=[0, 1], tol=1e-6)
        assert_allclose(best.performance, [2, 1], atol=1e-5)


@pytest.mark.parametrize("minimum", [-1, [1, 2, 3], np.nan, "fair"])
def test_bad_minima_are_refused(minimum):
    with pytest.raises(pb.InputError, match="minimum"):
        pb.maximize(pb.Scenario(H, pb.TotalPower(1)), minimum=minimum)
