"""The least radiated power within the limits."""

import numpy as np
import pytest
from hypothesis import given, settings
from numpy.testing import assert_allclose

import paretobeam as pb
import problems
from certificates import check_total_power
from cone_reference import Bisection
from problems import H, generators


def test_known_answers(method):
    scenario = pb.Scenario(H, pb.AntennaPower([[5, 5], [2, 5], [1.5, 5]]))
    found = pb.min_power(scenario, 3, objective="total", method=method)
    for bound in (found.lower, found.upper):
        assert_allclose(bound, [4.040781, 4.303139, np.inf], rtol=1.2e-6)
    assert found.status.tolist() == [pb.Status.SOLVED] * 2 + [pb.Status.INFEASIBLE]
    assert found.feasible.tolist() == [True, True, False]
    assert set(found.method) == {method}
    assert not found.beamformers[2].any()
    assert_allclose((abs(pb.min_power(scenario[1], 3).beamformers) ** 2).sum(), 6.04, atol=0.005)


@settings(max_examples=25)
@given(generators)
def test_both_methods_agree_with_cvxpy(rng):
    scenario = problems.scenario(rng)
    if rng.random() < 0.3:
        scenario = problems.with_errors(rng, scenario)
    edge = pb.boundary_point(scenario, problems.simplex(rng, scenario.users)).sinr
    targets = edge * rng.choice([0.3, 0.9, 0.99, 1.02])
    expected = Bisection(scenario, "CLARABEL", total=True).factor(targets)
    for method in ("dual", "ecos"):
        found = pb.min_power(scenario, targets, objective="total", method=method)
        assert_allclose(found.upper, expected, rtol=1e-5)
        check_total_power(scenario, targets, found)


@given(generators)
def test_harsh_problems_are_proven(rng):
    scenario = rng.choice([problems.harsh_scenario, problems.wide_scenario])(rng)
    targets = problems.targets(rng, scenario)
    check_total_power(scenario, targets, pb.min_power(scenario, targets, objective="total"))


@given(generators)
def test_a_boundary_points_sinrs_need_at_most_its_power(rng):
    scenario = problems.scenario(rng)
    point = pb.boundary_point(scenario)
    found = pb.min_power(scenario, point.sinr, objective="total", tol=1e-4)
    check_total_power(scenario, point.sinr, found)
    assert found.lower <= (abs(point.beamformers) ** 2).sum() * (1 + 1e-9) < np.inf
    assert found.feasible


def test_targets_of_zero_and_beyond_any_power(method):
    scenario = pb.Scenario([[1, 0], [1, 0]], pb.TotalPower(1e6))
    found = pb.min_power(scenario, [[0, 0], [0, 2], [2, 2]], objective="total", method=method)
    assert_allclose(found.upper, [0, 2, np.inf], rtol=1e-6)
    assert not found.lam[0].any()
    with pytest.raises(pb.InputError, match="usage, total"):
        pb.min_power(scenario, 1, objective="sum")
