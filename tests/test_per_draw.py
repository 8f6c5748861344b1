"""Scenarios whose clusters, limits, EVM and estimation errors differ from draw to draw."""

import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from numpy.testing import assert_allclose, assert_array_equal

import paretobeam as pb
from problems import H, assert_same, generators

SHAPE, USERS, ANTENNAS = (2, 3), 3, [2, 1, 3]


def arguments(rng):
    """Each argument with some of the batch axes, or none, and the number of its own axes."""

    def axes(*own):
        return (*[(), (3,), (2, 1), SHAPE][rng.integers(4)], *own)

    def values(low, high, *own):
        return rng.uniform(low, high, axes(*own)), len(own)

    serves = pb.channels.strongest(rng.random(axes(USERS, 3)), rng.integers(1, 4))
    return {
        "channel": (pb.channels.rayleigh((*SHAPE, USERS, 6), rng=rng), 2),
        "noise": values(0.5, 2, USERS),
        "serves": (serves, 2),
        "coordinates": (serves | (rng.random(axes(3, USERS)) < 0.7), 2),
        "evm": (rng.choice([0, 0.1], axes(1)), 1),
        "error_variance": (rng.choice([0, 0, 0.05], axes(USERS, 1)), 2),
        "total": values(3, 30),
        "station": values(1, 10, rng.choice([1, 3])),
        "antenna": values(1, 5, rng.choice([1, 6])),
        "protected": (pb.channels.rayleigh(axes(6), rng=rng), 1),
        "leak": values(0.1, 1),
        "weighted": values(3, 30),
    }


def build(given, draw=None):
    named = {
        name: a
        if draw is None
        else np.broadcast_to(a, SHAPE + np.shape(a)[np.ndim(a) - own :])[draw]
        for name, (a, own) in given.items()
    }
    limits = [
        pb.TotalPower(named.pop("total")),
        pb.StationPower(named.pop("station")),
        pb.AntennaPower(named.pop("antenna")),
        pb.InterferenceLimit(named.pop("protected"), named.pop("leak")),
        pb.WeightedPower(np.eye(6) + 0.3, named.pop("weighted")),
    ]
    return pb.Scenario(power=limits, antennas=ANTENNAS, **named)


def ideal(scenario):
    return scenario.replace(serves=None, coordinates=None, evm=0, error_variance=0)


CALLS = {
    "evaluate": lambda s, **how: pb.evaluate(s, np.ones((6, USERS)), **how),
    "explicit": lambda s, **how: pb.explicit(s, [1, 2, 3], np.arange(1, 13), **how),
    "explicit_terms": lambda s, **how: pb.explicit_terms(s, [1, 2, 3], np.ones(12), **how),
    "boundary_point": lambda s, **how: pb.boundary_point(s, gradient=True, **how),
    "ecos": lambda s, **how: pb.boundary_point(s, method="ecos", **how),
    "usage": lambda s, **how: pb.min_power(s, 0.5, **how),
    "total": lambda s, **how: pb.min_power(s, 0.5, objective="total", gradient=True, **how),
    "sum": lambda s, **how: pb.maximize(s, **how),
    "min": lambda s, **how: pb.maximize(s, "min", minimum=[0.8, 0, 0], **how),
    "dirty_paper": lambda s, **how: pb.dirty_paper(ideal(s), weights=[1, 3, 2], **how),
    **{f.__name__: f for f in (pb.mrt, pb.slnr, pb.dvsinr, pb.zero_forcing, pb.wmmse)},
}


def assert_close(left, right):
    for name, value in vars(left).items():
        if isinstance(value, pb.Gradient):
            assert_close(value, getattr(right, name))
        elif value is not None and name != "method":
            assert_allclose(value, getattr(right, name), rtol=1e-9, atol=1e-12, err_msg=name)


@pytest.mark.parametrize("name", CALLS)
@settings(max_examples=5)
@given(generators)
def test_a_batch_equals_the_loop_over_its_draws(name, rng):
    given = arguments(rng)
    with warnings.catch_warnings(), ThreadPoolExecutor(2) as pool:
        warnings.filterwarnings("ignore", ".*(counts as zero|no power)")
        together = CALLS[name](build(given), threads=1)
        for draw in np.ndindex(SHAPE):
            assert_close(together[draw], CALLS[name](build(given, draw)))
        assert_same(together, CALLS[name](build(given), threads=3, progress=True))
        assert_close(together, CALLS[name](build(given), executor=pool))


@settings(max_examples=15)
@given(generators)
def test_picking_saving_and_pickling_keep_every_draw(tmp_path_factory, rng):
    given = arguments(rng)
    scenario = build(given)
    for suffix in (".npz", ".mat"):
        path = tmp_path_factory.mktemp("saved") / f"scenario{suffix}"
        pb.save(path, scenario)
        assert_same(pb.load(path), scenario)
    whole = pb.boundary_point(scenario)
    for index in [(1, 2), 0, (slice(None), [2, 0]), (..., None), np.zeros(SHAPE, bool)]:
        part = scenario[index]
        for copy in (part, part.replace(), pickle.loads(pickle.dumps(part))):
            assert_close(whole[index], pb.boundary_point(copy))
    assert_array_equal(scenario[1, 2].serves, build(given, (1, 2)).serves)


def test_large_and_small_groups_of_alike_draws_mix():
    rng = np.random.default_rng(0)
    serves = np.where(rng.random((900, 1, 1)) < 0.9, True, rng.random((900, 2, 2)) < 0.8)
    channel = pb.channels.rayleigh((900, 2, 2), rng=rng)
    scenario = pb.Scenario(channel, pb.StationPower(3), antennas=[1, 1], serves=serves)
    together = pb.boundary_point(scenario, threads=2)
    for i in range(0, 900, 9):
        assert_close(together[i], pb.boundary_point(scenario[i]))


def test_a_power_sweep_is_one_call():
    levels = pb.boundary_point(pb.Scenario(np.eye(2), pb.TotalPower([2, 6, 14]))).lower
    assert_allclose(levels, [2, 4, 6], rtol=1e-6)
    assert pb.Scenario(H, pb.TotalPower([10])).shape == ()


@pytest.mark.parametrize("batch", [(), (500,)])
def test_a_mask_of_numbers_gets_a_short_error_that_leads_with_the_fix(batch):
    with pytest.raises(pb.InputError, match=r"^give serves as a mask of dtype bool.{0,120}$"):
        pb.Scenario(np.eye(40), pb.TotalPower(1), serves=np.ones((*batch, 1, 40), int))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"power": pb.TotalPower([1, 2]), "evm": np.zeros((3, 1))}, r"evm \(3,\), the limits' q"),
        ({"serves": np.ones((5, 2, 2), bool)}, r"\(\.\.\., 1, 2\)"),
        ({"coordinates": [[[True, True]], [[True, False]]]}, r"coordinates\[1, 0\]"),
        ({"error_variance": [1, 2, 3]}, "error_variance has shape"),
        ({"error_variance": -1}, "error_variance is -1"),
        ({"power": [pb.InterferenceLimit(c, 1) for c in ([1, 0], np.eye(2))]}, "no limit"),
    ],
)
def test_bad_batches_are_refused(changes, cause):
    with pytest.raises(pb.InputError, match=cause):
        pb.Scenario(H, pb.TotalPower(1)).replace(**changes)


@given(generators)
def test_strongest_keeps_each_users_best_stations(rng):
    gains, count = rng.normal(size=(4, 3, 5)), rng.integers(1, 6)
    expected = gains >= np.sort(gains)[..., [-count]]
    assert_array_equal(pb.channels.strongest(gains, count), expected.swapaxes(1, 2), strict=True)
