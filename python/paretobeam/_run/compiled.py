"""A checked scenario in the form that the core takes."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._checks import Array
from . import core

EVERY_USER = -1


class LimitArrays(NamedTuple):
    """Every Q_lk / q_l, as diagonal entries plus outer products a a^H of atoms."""

    total: int
    """L"""
    diagonal_at: Array
    """``(entries, 3)``: the limit, the user or EVERY_USER, and the antenna."""
    diagonal: Array
    atom_at: Array
    """``(atoms, 2)``: the limit, and the user or EVERY_USER."""
    atoms: Array
    """``(atoms, N)``"""


@dataclass(frozen=True, eq=False)
class CompiledScenario:
    channel: Array
    """``(..., K, N)``"""
    noise: Array
    """``(..., K)``, with the channel's batch axes."""
    serving: Array
    """``(K, N)``: the diagonals of the paper's D_k."""
    coordinating: Array
    """``(K, N)``: those of its C_k."""
    evm: Array
    limits: LimitArrays
    successive: bool = False
    """For dirty-paper coding: a beam disturbs only the users before its own."""

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return self.channel.shape[:-2]

    @cached_property
    def users(self) -> int:
        return self.channel.shape[-2]

    @cached_property
    def draws(self) -> Array:
        """Each draw's index in the flat arrays."""
        return np.arange(math.prod(self.shape)).reshape(self.shape)

    @cached_property
    def flat_channel(self) -> Array:
        return np.ascontiguousarray(self.channel).reshape(-1, *self.channel.shape[-2:])

    @cached_property
    def flat_noise(self) -> Array:
        return np.ascontiguousarray(self.noise).reshape(-1, self.users)

    @cached_property
    def network(self) -> core.Network:
        return core.Network(self.serving, self.coordinating, self.evm, self.limits, self.successive)

    def with_draws(self, channel: Array, noise: Array) -> CompiledScenario:
        other = replace(self, channel=channel, noise=noise)
        vars(other)["network"] = self.network
        return other

    def take(self, draws: Array) -> CompiledScenario:
        return self.with_draws(self.flat_channel[draws], self.flat_noise[draws])

    def __reduce__(self) -> tuple[Any, ...]:
        """Without what is cached: another machine may load another core."""
        return CompiledScenario, tuple(getattr(self, field.name) for field in fields(self))
