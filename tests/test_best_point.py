"""With streams and on bands, no simple scheme beats the best point."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings

import exact_alignment
import high_snr
import networks
import paretobeam as pb
import problems
from paretobeam.channels import rayleigh
from problems import generators, quietly


def crowded(seed):
    channel = rayleigh((8, 2, 8), rng=seed) * np.logspace(-1.5, 0, 8)[:, None, None]
    return pb.Scenario(channel, pb.TotalPower(1e4), streams=2)


@pytest.mark.parametrize("seed", [1, 10, 31, 36])
def test_allowing_more_streams_costs_no_fairness(seed):
    best = quietly(pb.maximize, crowded(seed), "geometric")
    fewer = quietly(pb.maximize, crowded(seed).replace(streams=1), "geometric")
    assert best.lower >= 0.995 * fewer.lower
    assert seed != 1 or best.lower >= 6.594


@pytest.mark.parametrize("seed", range(3))
def test_nor_does_it_cost_cells_their_sum_rate(seed):
    cells = networks.cellular(3, 2, 4, seed, receive=2).replace(power=pb.StationPower(1e7))
    best, fewer = (quietly(pb.maximize, cells.replace(streams=most)) for most in (2, 1))
    assert best.lower >= fewer.lower * (1 - 1e-9)


def test_a_user_without_streams_is_as_good_as_absent_from_its_cell():
    cells = networks.cellular(2, 2, 4, 0, receive=2).replace(power=pb.StationPower(1e7))
    silent = quietly(pb.maximize, cells.replace(streams=[2, 2, 2, 0]))
    unwanted = quietly(pb.maximize, cells, weights=[1, 1, 1, 0])
    assert silent.lower == pytest.approx(unwanted.lower, rel=0.01)


def test_a_large_crowded_array_does_as_well_as_with_equal_numbers_of_streams():
    scenario = pb.Scenario(rayleigh((16, 4, 32), rng=5), pb.TotalPower(1e3), streams=4)
    best, two = (quietly(pb.maximize, scenario.replace(streams=d), "geometric") for d in (4, 2))
    assert best.lower >= 0.99 * two.lower


@pytest.mark.parametrize(
    ("family", "seed", "reachable"),
    [
        ("crowded", 4156, 65.225),
        ("links", 4004, 45.548),
        ("links", 4089, 17.283),
        ("links", 4109, 10.666),
        ("links", 5143, 12.152),  # needs weak streams that are not aligned
    ],
)
def test_the_search_leaves_a_lesser_peak(family, seed, reachable):
    """Each draw has a wide local optimum that is more than 1% lower."""
    scenario, utility, _ = high_snr.draw(family, seed)
    assert quietly(pb.maximize, scenario, utility).lower >= 0.995 * reachable


def aligned_beams(links):
    """The two closed forms for three 2x2 links. ``links[k, j]`` leads from station j to user k."""
    second = np.linalg.solve(links[2, 1], links[2, 0])
    third = np.linalg.solve(links[1, 2], links[1, 0])
    loop = np.linalg.solve(links[0, 1] @ second, links[0, 2] @ third)
    for first in np.linalg.eig(loop)[1].T:
        beams = np.zeros((3, 2, 3, 1), complex)
        for k, beam in enumerate([first, second @ first, third @ first]):
            beams[k, :, k, 0] = beam / np.linalg.norm(beam)
        yield beams.reshape(6, 3, 1)


@pytest.mark.parametrize("power", [1e3, 1e6])
@pytest.mark.parametrize("seed", range(6))
def test_interference_alignment_is_reached(seed, power):
    links = rayleigh((3, 3, 2, 2), rng=seed)
    channel = links.transpose(0, 2, 1, 3).reshape(3, 2, 6)
    scenario = pb.Scenario.interference_channel(channel, pb.StationPower(power), streams=1)
    aligned = pb.evaluate(scenario, list(aligned_beams(links)), rescale=True).performance.sum(-1)
    if (seed, power) == (4, 1e6):
        assert aligned.max() == pytest.approx(59.113, abs=1e-3)
    assert quietly(pb.maximize, scenario).lower >= aligned.max() - 0.01


@pytest.mark.parametrize("seed", [30_269, 30_286])
def test_it_is_reached_under_path_loss_too(seed):
    """The links of these cells are up to 60 dB apart."""
    scenario, utility, rng = high_snr.draw("cells", seed)
    beams = exact_alignment.aligned_beams(scenario, rng)
    assert len(beams) == exact_alignment.SOLUTIONS
    rates = pb.evaluate(scenario, beams, rescale=True).performance
    aligned = max(problems.utility_of(utility, each, np.ones(9)) for each in rates)
    assert quietly(pb.maximize, scenario.replace(streams=1), utility).lower >= 0.99 * aligned


@pytest.mark.parametrize("seed", range(5))
def test_few_subcarriers_go_to_the_right_users(seed):
    """Each subcarrier to one user, with the best powers for the twenty likeliest assignments."""
    gains = abs(rayleigh((6, 3), rng=seed))
    owners = np.array(list(itertools.product(range(3), repeat=6)))[..., None] == np.arange(3)
    at_equal_powers = np.log2(1 + 100 * gains**2 * owners).mean(axis=1).min(axis=1)
    assigned = gains * owners[np.argsort(-at_equal_powers)[:20]]
    scenario = pb.Scenario(gains[..., None], pb.TotalPower(600), wideband=True)
    reachable = quietly(pb.maximize, scenario.replace(channel=assigned[..., None]), "min").lower
    if seed == 3:
        assert reachable.max() == pytest.approx(2.111, abs=1e-3)
    assert quietly(pb.maximize, scenario, "min").lower >= reachable.max() - 0.01


@settings(max_examples=12)
@given(generators)
def test_minima_that_the_best_point_keeps_do_not_lose_it(rng):
    scenario = problems.stream_scenario(rng)
    utility = rng.choice(high_snr.UTILITIES)
    free = quietly(pb.maximize, scenario, utility)
    held = quietly(pb.maximize, scenario, utility, minimum=0.999 * free.performance)
    assert held.lower >= free.lower - 0.01


def test_the_warning_does_not_call_the_point_final():
    with pytest.warns(pb.ParetobeamWarning, match="1 OPEN.* searches further for a better point"):
        pb.maximize(pb.Scenario(rayleigh((3, 2, 6), rng=0), pb.TotalPower(10), streams=2))
