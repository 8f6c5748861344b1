import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

import paretobeam as pb
from problems import H

S = pb.Scenario(H, pb.AntennaPower(5))
ORDERS = [4, 16, 64, 1024]
ERROR_MEASURES = [pb.MSE(), *map(pb.SER, ORDERS), *map(pb.BER, ORDERS)]


def transitions(order, sinr):
    """The probability of deciding each level of one axis, for each level sent."""
    levels = np.arange(1 - math.isqrt(order), math.isqrt(order), 2.0)
    deviation = np.sqrt(np.mean(levels**2) / sinr)
    edges = np.r_[-np.inf, levels[1:] - 1, np.inf]
    return np.diff(norm.cdf((edges - levels[:, None]) / deviation))


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("sinr", [0.01, 1, 20])
def test_qam_errors_match_a_count_over_the_constellation(order, sinr):
    chance = transitions(order, sinr)
    gray = [i ^ (i >> 1) for i in range(len(chance))]
    flips = np.array([[(a ^ b).bit_count() for b in gray] for a in gray])
    assert_allclose(pb.SER(order).error(sinr), 1 - chance.diagonal().mean() ** 2, rtol=1e-9)
    bits = np.log2(len(chance))
    assert_allclose(pb.BER(order).error(sinr), (chance * flips).sum(1).mean() / bits, rtol=1e-9)


@pytest.mark.parametrize("sinr", [100, 1000, 1300, 1370])
def test_tiny_errors_keep_their_digits(sinr):
    assert_allclose(pb.BER(4).error(sinr), norm.sf(np.sqrt(sinr)), rtol=1e-11)
    assert_allclose(pb.SER(4).error(sinr), 2 * norm.sf(np.sqrt(sinr)), rtol=1e-11)


@pytest.mark.parametrize("metric", ERROR_MEASURES, ids=repr)
def test_performance_is_the_error_saved_and_can_be_inverted(metric):
    sinr = np.logspace(-12, 1, 30)
    assert_allclose(metric(sinr), metric.error(0) - metric.error(sinr), atol=1e-15)
    assert_allclose(metric.inverse(metric(sinr)), sinr, rtol=1e-10)


@pytest.mark.parametrize("kind", [pb.SER, pb.BER])
@pytest.mark.parametrize("order", [4**n for n in range(1, 9)])
def test_qam_metrics_are_concave_as_the_global_search_assumes(kind, order):
    sinr = np.logspace(-6, 1, 2000) * order
    assert (np.diff(np.diff(kind(order)(sinr)) / np.diff(sinr)) < 0).all()


def test_rate_is_accurate_from_tiny_to_huge_sinr():
    amplitudes = np.logspace(-30, 30, 203)[:, None, None]
    point = pb.evaluate(pb.Scenario([[1]], pb.TotalPower(1)), amplitudes)
    assert_allclose(point.performance, np.log1p(point.sinr) / np.log(2), rtol=1e-15)


@pytest.mark.parametrize("metric", ["sinr", "mse", pb.SER(4), pb.BER(16), pb.Metric(np.sqrt)])
@pytest.mark.parametrize("power", [0.01, 5])
def test_max_min_fairness_is_the_same_point_in_every_metric(metric, power, method):
    scenario = S.replace(power=pb.AntennaPower(power))
    expected = pb.boundary_point(scenario, tol=1e-9).sinr
    found = pb.boundary_point(scenario, metric=metric, method=method).sinr
    assert_allclose(found, expected, rtol=1e-5)


@pytest.mark.parametrize("metric", ["mse", pb.SER(4), pb.BER(4)])
@pytest.mark.parametrize("power", [300, 1e6])
def test_the_search_sees_errors_far_below_rounding(metric, power, method):
    scenario = S.replace(power=pb.AntennaPower(power))
    expected = pb.boundary_point(scenario, metric="sinr").sinr
    assert_allclose(pb.boundary_point(scenario, metric=metric, method=method).sinr, expected, 2e-5)


@pytest.mark.parametrize("inverse", [None, lambda rate: 2**rate - 1])
def test_a_users_own_function_acts_like_the_built_in_one(inverse, method):
    own = pb.Metric(lambda sinr: math.log2(1 + sinr), inverse)
    assert_allclose(
        pb.boundary_point(S, [0.8, 0.2], metric=own, method=method).lower, 4.2603, 1.2e-6
    )
    assert_allclose(pb.sweep(S, 0.1, metric=own).performance, pb.sweep(S, 0.1).performance, 1e-12)


def test_an_inverse_outside_its_range_does_not_mislead():
    own = pb.Metric(lambda x: x / (1 + x), lambda g: g / (1 - g))
    found, expected = (pb.boundary_point(S, [0.9, 0.1], metric=m).lower for m in (own, "mse"))
    assert_allclose(found, expected, rtol=2e-6)


def test_each_user_can_have_its_own_metric(method):
    point = pb.boundary_point(S, [0.9, 0.1], metric=["rate", "mse"], method=method)
    achieved = [np.log2(1 + point.sinr[0]), point.sinr[1] / (1 + point.sinr[1])]
    assert_allclose([point.performance, point.alpha * point.upper], [achieved] * 2, rtol=1e-6)


def test_an_exception_in_a_users_function_reaches_the_caller():
    def fragile(sinr):
        if np.max(sinr) > 1000:
            raise KeyError("too large")
        return sinr

    with pytest.raises(KeyError, match="too large"):
        pb.boundary_point(S.replace(noise=1e-6), metric=pb.Metric(fragile))


CAPPED = pb.Metric(lambda x: np.minimum(np.log2(1 + x), 2))


def test_a_flat_stretch_is_entered_at_its_first_sinr(method):
    assert_allclose(CAPPED.inverse(2), 3, rtol=1e-12)
    assert_allclose(CAPPED.inverse(2 - np.geomspace(1e-15, 1e-9, 20)), 3, rtol=1e-8)
    assert_allclose(pb.Metric(CAPPED, lambda g: 2**g - 1 if g < 2 else 8).inverse(2), 3, rtol=1e-12)
    scenario = pb.Scenario(np.eye(2), pb.TotalPower(4))
    point = pb.boundary_point(scenario, [0, 1], start=[2, 0], metric=CAPPED, method=method)
    assert_allclose([point.lower, point.upper], 1, rtol=1e-6)


@pytest.mark.parametrize(
    ("metric", "level"),
    [(CAPPED, 4), (pb.Metric(np.tanh), 2), (pb.Metric(lambda x: -np.expm1(-x)), 2)],
)
def test_a_users_own_function_may_saturate(metric, level, method):
    point = pb.boundary_point(S.replace(noise=0.01), metric=metric, method=method)
    assert_allclose([point.lower, point.upper], level, rtol=1e-6)
