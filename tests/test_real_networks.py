"""maximize on channels with path loss and correlation, and whenever it stops."""

import math
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import networks
import paretobeam as pb
import problems
from problems import H, generators, quietly, utility_of
from searches import capped, with_boxes

rayleigh = pb.channels.rayleigh
UTILITIES = ["sum", "geometric", "harmonic", "min"]
CROWDED = pb.Scenario(rayleigh((20, 8), rng=1), pb.TotalPower(100))


def check_honest(scenario, best, utility="sum", **options):
    point = pb.evaluate(scenario, best.beamformers, **options)
    assert point.usage.max() <= 1 + 1e-9
    assert_allclose(
        utility_of(utility, point.performance, np.ones(scenario.users)), best.lower, 1e-7
    )
    assert best.lower <= best.upper < math.inf


@pytest.mark.parametrize(
    ("make", "reachable"),
    [
        (partial(networks.cellular, 7, 3, 4, 0, joint=True), 300.623),
        (partial(networks.cellular, 7, 10, 64, 0), 902.07),
        (partial(networks.cell_free, 0), 215.10),
        (partial(networks.correlated, 16, 64, 0.9, 0), 54.33),
    ],
)
def test_the_first_ascent_reaches_the_known_rates(make, reachable):
    scenario = make()
    best = pb.maximize(scenario, tol=1e4)
    assert best.lower >= reachable
    check_honest(scenario, best)


def test_switching_users_beats_both_the_first_ascent_and_wmmse():
    scenario = networks.cellular(7, 3, 16, 0)
    assert pb.maximize(scenario, tol=1e4).lower < 257.11 < capped(scenario).lower


@pytest.mark.parametrize("utility", UTILITIES[1:3])
def test_the_ascent_of_a_mean_ends_where_no_ray_nearby_is_better(utility):
    scenario = networks.cellular(7, 3, 16, 1)
    best = pb.maximize(scenario, utility, tol=1e4)
    alpha = best.performance * np.exp(np.random.default_rng(0).normal(0, 0.01, (20, 21)))
    nearby = pb.boundary_point(scenario, alpha).performance
    assert utility_of(utility, nearby, np.ones(21)).max() < best.lower


@given(generators)
def test_the_ascent_settles_at_low_snr_under_several_limits(rng):
    scenario = problems.scenario(rng, most_users=5, snr_db=(-25, -5))
    best = pb.maximize(scenario, tol=1e4)
    further = quietly(pb.wmmse, scenario, start=best).performance.sum()
    assert further <= best.lower * (1 + 1e-6)


@pytest.mark.parametrize("seconds", [1e-9, 1e-3, 0.03])
@pytest.mark.parametrize(
    ("utility", "metric"), [*[(utility, "rate") for utility in UTILITIES], ("sum", "mse")]
)
def test_whenever_the_time_runs_out_there_is_a_point_and_a_bound(utility, metric, seconds):
    scenario = networks.cell_free(1)
    best = quietly(pb.maximize, scenario, utility, metric=metric, time_limit=seconds)
    assert best.lower > 0
    check_honest(scenario, best, utility, metric=metric)
    if seconds < 0.01:
        assert (best.status, best.stopped) == (pb.Status.TIME_LIMIT, pb.Stop.TIME)


@given(generators, st.sampled_from(UTILITIES), st.sampled_from([1e-9, 1e-4]))
def test_a_point_that_misses_a_minimum_never_counts_whenever_the_time_runs_out(
    rng, utility, seconds
):
    scenario = problems.scenario(rng)
    minimum = pb.boundary_point(scenario).performance * rng.uniform(0.9, 1.05, scenario.users)
    best = quietly(pb.maximize, scenario, utility, minimum=minimum, time_limit=seconds)
    assert best.lower == -math.inf or (best.performance >= minimum * (1 - 1e-9)).all()


def test_minima_that_are_out_of_reach_are_not_solved_for_lack_of_time():
    scenario = pb.Scenario(np.eye(2), pb.TotalPower(2))
    best = quietly(pb.maximize, scenario, "min", minimum=[1.005, 0.998], time_limit=1e-9)
    assert best.lower == -math.inf


def test_a_draw_that_ran_out_of_time_leaves_nothing_behind_for_the_next():
    channel = rayleigh((6, 12, 12), rng=0)
    channel[1::2] = np.diag(np.arange(1, 13))
    batch = pb.Scenario(channel, pb.AntennaPower(1))
    best = quietly(pb.maximize, batch, time_limit=0.05, threads=1)
    assert_allclose(best.lower[1::2], np.log2(1 + np.arange(1, 13) ** 2).sum(), rtol=1e-9)
    for i in range(6):
        check_honest(batch[i], best[i])


def test_a_search_that_cannot_close_gives_up_and_says_what_to_change():
    with pytest.warns(pb.ParetobeamWarning, match=r"gap of [\d.]+\. It gave up.*tol.*time_limit"):
        best = pb.maximize(CROWDED, threads=2)
    assert (best.status, best.stopped) == (pb.Status.INACCURATE, pb.Stop.PROGRESS)
    assert 41.895 <= best.lower < best.upper <= 50.004
    problems.assert_same(best, quietly(pb.maximize, CROWDED, threads=1))

    patient = quietly(pb.maximize, CROWDED, time_limit=math.inf, memory_limit=2e7, threads=2)
    assert patient.stopped is pb.Stop.MEMORY
    assert patient.nodes > best.nodes


def test_a_tolerance_below_rounding_ends_by_itself():
    with pytest.warns(pb.ParetobeamWarning, match="Rounding.*tol"):
        best = pb.maximize(pb.Scenario(H, pb.AntennaPower(5)), tol=1e-15)
    assert_allclose([best.lower, best.upper], 6.151361, atol=1e-6)


def test_a_batch_warns_once_and_exports_each_reason(tmp_path):
    batch = pb.Scenario([CROWDED.channel, np.eye(20, 8)], pb.TotalPower(100))
    with pytest.warns(
        pb.ParetobeamWarning, match="1 INACCURATE of 2.*raise memory_limit"
    ) as caught:
        best = pb.maximize(batch, memory_limit=1e4)
    assert len(caught) == 1
    assert best.stopped.tolist() == [pb.Stop.MEMORY, pb.Stop.CLOSED]
    pb.save(tmp_path / "best.csv", best)
    rows = (tmp_path / "best.csv").read_text().splitlines()
    assert [row.split(",")[-1] for row in rows] == ["stopped", "MEMORY", "CLOSED"]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("limit", [pb.TotalPower(100), pb.AntennaPower(20)])
def test_an_open_search_is_not_below_any_baseline(seed, limit):
    scenario = pb.Scenario(rayleigh((14, 5), rng=seed), limit)
    greedy = pb.zero_forcing(scenario, schedule=True)
    rivals = [greedy, pb.wmmse(scenario), pb.slnr(scenario)]
    assert capped(scenario).lower >= max(point.performance.sum() for point in rivals) - 1e-9


def test_boxes_change_their_prices_where_the_merged_limit_promises_too_much():
    batch = pb.Scenario(rayleigh((12, 4, 4), rng=4), pb.AntennaPower(2.5))
    by_mu, by_sinr = (with_boxes(boxes, batch) for boxes in ("MU", "SINR"))
    merged = batch.replace(channel=batch.channel / np.sqrt(by_mu.lam / 2.5)[:, None])
    promised = pb.maximize(merged.replace(power=pb.TotalPower(1))).lower
    assert (by_mu.upper < promised - 0.02).any()
    assert (by_mu.upper >= by_sinr.lower).all()


@given(generators, st.sampled_from(UTILITIES), st.sampled_from(["rate", "mse"]))
def test_lower_is_never_below_the_start(rng, utility, metric):
    scenario = problems.scenario(rng)
    start = pb.maximize(scenario, utility, metric=metric, tol=1e-4)
    beams = start.beamformers * 10.0 ** rng.integers(-200, 200)
    best = quietly(pb.maximize, scenario, utility, metric=metric, start=beams, time_limit=1e-9)
    assert best.lower >= start.lower * (1 - 1e-10)
    check_honest(scenario, best, utility, metric=metric)


def test_the_search_climbs_from_the_start():
    greedy = pb.zero_forcing(CROWDED, schedule=True)
    starts = np.stack([greedy.beamformers, 0 * greedy.beamformers])
    best = pb.maximize(CROWDED, start=starts, tol=1e4)
    assert best.lower[0] >= pb.wmmse(CROWDED, start=greedy).performance.sum() - 1e-9
    assert best.lower[1] == pb.maximize(CROWDED, tol=1e4).lower
    assert quietly(pb.maximize, CROWDED, start=starts[1], time_limit=1e-9).lower > 0


@pytest.mark.parametrize("utility", ["sum", "min"])
def test_a_start_that_misses_a_minimum_is_not_the_answer(utility):
    scenario = pb.Scenario(H, pb.AntennaPower(5))
    free = pb.maximize(scenario, utility)
    held = pb.maximize(scenario, utility, minimum=[3.4, 0], start=free)
    assert held.performance[0] >= 3.4 * (1 - 1e-10)
    assert held.upper < free.lower


@pytest.mark.parametrize("start", [np.ones((3, 2)), np.full((2, 2), np.nan), "slnr"])
def test_a_bad_start_is_refused(start):
    with pytest.raises(pb.InputError, match="start"):
        pb.maximize(pb.Scenario(H, pb.TotalPower(1)), start=start)
