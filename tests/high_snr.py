"""Networks with streams at 20 to 60 dB, where the utilities have many local optima."""

import numpy as np

import networks
import paretobeam as pb
from paretobeam.channels import rayleigh

UTILITIES = ("sum", "geometric", "harmonic", "min")


def crowded(rng: np.random.Generator, power: float) -> pb.Scenario:
    """Four to eight users, 30 dB apart, with more antennas in all than the array has."""
    users, receive = rng.integers(4, 9), int(rng.choice([2, 2, 3]))
    antennas = users + rng.choice([-2, 0, 0, 2])
    channel = rayleigh((users, receive, antennas), rng=rng)
    channel *= np.logspace(-1.5, 0, users)[:, None, None]
    limit = pb.AntennaPower(power / antennas) if rng.random() < 0.25 else pb.TotalPower(power)
    return pb.Scenario(channel, limit, streams=receive)


def links(rng: np.random.Generator, power: float) -> pb.Scenario:
    """Three to five links, from two to four antennas to two or three."""
    users, receive, antennas = rng.integers(3, 6), int(rng.integers(2, 4)), rng.integers(2, 5)
    channel = rayleigh((users, receive, users * antennas), rng=rng)
    streams = int(rng.choice([1, receive, receive]))
    return pb.Scenario.interference_channel(channel, pb.StationPower(power), streams=streams)


def cells(rng: np.random.Generator, power: float) -> pb.Scenario:
    """Three or seven cells. ``power`` is the median SNR of the users' own links."""
    count, users_each, antennas = [(3, 2, 4), (3, 3, 4), (3, 3, 8), (7, 2, 4)][rng.integers(4)]
    drop = networks.cellular(count, users_each, antennas, rng.integers(2**32), receive=2)
    gains = (abs(drop.channel) ** 2).reshape(drop.users, 2, count, antennas).mean((1, 3))
    own = np.median(gains[drop.serves.T]) / drop.noise[0]
    return drop.replace(power=pb.StationPower(power / own))


FAMILIES = {"crowded": crowded, "links": links, "cells": cells}


def draw(family: str, seed: int) -> tuple[pb.Scenario, str, np.random.Generator]:
    rng = np.random.default_rng([seed, list(FAMILIES).index(family)])
    return FAMILIES[family](rng, pb.from_db(rng.uniform(20, 60))), UTILITIES[seed % 4], rng
