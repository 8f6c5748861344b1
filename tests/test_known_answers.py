"""Small inputs whose answers come from a closed form or from independent solvers that agree."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import paretobeam as pb
from problems import H

TWINS = [[1, 1j], [1, 1j]]
WEDGE = [pb.InterferenceLimit([1, 0], 1), pb.InterferenceLimit([np.cos(0.05), np.sin(0.05)], 1)]
SEPARATE = pb.Scenario.interference_channel([[1, 0], [0, 3]], pb.StationPower(1))
DISTORTED = pb.Scenario([[1]], pb.TotalPower(1e8), evm=0.1)

LEVELS = {
    "total": (pb.Scenario(H, pb.TotalPower(10)), None, 6.122767),
    "per antenna": (pb.Scenario(H, pb.AntennaPower(5)), None, 6.022864),
    "unequal shares": (pb.Scenario(H, pb.AntennaPower(5)), [0.8, 0.2], 4.260300),
    "evm": (pb.Scenario(H, pb.AntennaPower(5), evm=0.1), None, 5.848330),
    "equal users": (pb.Scenario(TWINS, pb.TotalPower(10)), None, 2 * np.log2(21 / 11)),
    "flat part": (SEPARATE, None, 2),
    "weak user": (pb.Scenario([[1, 0.5], [3e-6, 1e-5]], pb.TotalPower(10)), None, 3.145075e-9),
    "overloaded": (pb.Scenario([[1, 0], [0, 1], [1, 1j]], pb.TotalPower(1e6)), None, 4.75487),
}


@pytest.mark.parametrize(("scenario", "alpha", "level"), LEVELS.values(), ids=LEVELS)
def test_boundary_level(scenario, alpha, level, method):
    point = pb.boundary_point(scenario, alpha, method=method)
    assert point.status is pb.Status.SOLVED
    assert point.method == method
    assert_allclose([point.lower, point.upper], level, rtol=1.2e-6)


@pytest.mark.parametrize(
    ("scenario", "sinr"),
    [
        (pb.Scenario([[2, 1]], pb.AntennaPower(1)), 9),
        (pb.Scenario([[0, 1]], WEDGE), 1 / np.tan(0.025) ** 2),
        (DISTORTED, 1e8 / (1 + 1e6)),
    ],
)
def test_single_user_sinr(scenario, sinr, method):
    point = pb.boundary_point(scenario, metric="sinr", method=method)
    assert point.lower <= sinr * (1 + 1e-12) <= point.upper * (1 + 2e-12)
    assert_allclose(point.sinr, sinr, rtol=1e-6)


def test_explicit_point():
    point = pb.explicit(pb.Scenario(H, pb.AntennaPower(5), evm=0.1), [0.6, 0.4], [0.3, 0.7])
    assert_allclose(point.gamma, [10.177618, 4.917975], atol=1e-6)
    assert_allclose(point.powers, [8.751956, 3.148319], atol=1e-6)
    assert_allclose(point.scale, 1.665096, atol=1e-6)
    assert_allclose(point.sinr, [6.379635, 3.073645], atol=1e-6)


@pytest.mark.parametrize("s", [1e-12, 1e-7, 1, 1e6])
def test_least_power_is_the_same_in_any_unit(s, method):
    for scenario in (
        pb.Scenario(s * H, pb.TotalPower(1), noise=s**2),
        pb.Scenario(H, pb.TotalPower(s), noise=s),
    ):
        point = pb.min_power(scenario, 10, method=method)
        assert_allclose([point.lower, point.upper], 13.64058, rtol=1.2e-6)
        assert (point.status, point.feasible) == (pb.Status.SOLVED, False)


def test_equal_users_need_ever_more_power_towards_sinr_one(method):
    point = pb.min_power(pb.Scenario(TWINS, pb.TotalPower(1)), 0.999, method=method)
    assert_allclose([point.lower, point.upper], 999, rtol=1e-6)


@pytest.mark.parametrize(
    ("scenario", "target"), [(pb.Scenario(TWINS, pb.TotalPower(1)), 1.01), (DISTORTED, 101)]
)
def test_targets_beyond_any_power_are_proven_infeasible(scenario, target, method):
    point = pb.min_power(scenario, target, method=method)
    assert (point.status, point.feasible) == (pb.Status.INFEASIBLE, False)
    assert point.lower == point.upper == np.inf
    assert not point.lam.any()


def test_zero_forcing_cannot_serve_equal_users():
    with pytest.warns(pb.ParetobeamWarning, match=r"users \[0, 1\]"):
        assert not pb.zero_forcing(pb.Scenario(TWINS, pb.TotalPower(10))).sinr.any()


@pytest.mark.parametrize("utility", ["sum", "min"])
def test_zero_forcing_is_not_the_scaled_pseudoinverse(utility):
    assert_allclose(
        pb.zero_forcing(pb.Scenario([[2, 1]], pb.AntennaPower(1)), utility).sinr, 9, 1e-6
    )


def test_a_rectangle_has_one_pareto_point():
    assert_allclose(pb.sweep(SEPARATE, 0.02).pareto().performance, [[1, np.log2(10)]], rtol=1e-12)
    assert_allclose(pb.maximize(SEPARATE, tol=1e-5).performance, [1, np.log2(10)], atol=1e-5)


def test_flat_parts_are_not_pareto_points(method):
    front = pb.boundary(SEPARATE, method=method).pareto().performance
    assert_allclose(front, [[1, np.log2(10)]], rtol=3e-6)


@pytest.mark.parametrize(
    "scenario",
    [
        pb.Scenario([[2, 1], [0, 0]], pb.AntennaPower(1)),
        pb.Scenario([[2, 1], [1, 1]], pb.AntennaPower(1), serves=[{0}]),
    ],
)
def test_a_user_out_of_reach_pins_the_level_only_if_it_has_a_share(scenario, method):
    points = pb.boundary_point(scenario, [[0.5, 0.5], [1, 0]], method=method)
    assert (points.status == pb.Status.SOLVED).all()
    assert_allclose([points.lower, points.upper], [[0, np.log2(10)]] * 2, rtol=1e-6)
    assert np.isfinite(pb.sweep(scenario, 0.1).performance).all()
    assert_allclose(pb.maximize(scenario).lower, np.log2(10), rtol=1e-6)
    assert pb.maximize(scenario, "geometric").upper == 0
    assert pb.min_power(scenario, 1, method=method).status is pb.Status.INFEASIBLE
    for baseline in (pb.mrt, pb.slnr, pb.dvsinr, pb.zero_forcing, pb.wmmse):
        with pytest.warns(pb.ParetobeamWarning, match=r"users \[1\]"):
            assert np.isfinite(baseline(scenario).beamformers).all()
