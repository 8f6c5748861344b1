"""The system model of the paper's section II."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array
from .._errors import InputError, warn
from .._run.compiled import CompiledScenario
from .clusters import cluster_mask, station_sizes
from .limit_terms import LimitTerms, check_bounded
from .limits import Limit, limit_tuple


class Scenario:
    """A multicell downlink, or a batch of draws of one. It is immutable.

    User k receives y_k = h_k^H C_k (sum_j D_j w_j s_j + distortion) + noise, where row k of
    ``channel`` is h_k^H, so that y = channel @ x.

    channel : ``(..., K, N)``. Leading axes are batch axes.
    power : a limit such as ``TotalPower(10)``, or a list of limits.
    noise : sigma_k^2, a scalar or ``(..., K)``.
    antennas : antennas per station, in the order of the channel's columns. Default: one station.
    serves : per station, the users it sends data to: ``[{0, 1}, {2}]`` or a boolean ``(J, K)``
        mask. Default: all.
    coordinates : likewise, the users whose links to it count; all others count as zero. It must
        contain ``serves``. Default: all.
    evm : the error vector magnitude kappa_n, a scalar or ``(N,)``.

    The arguments come back as attributes, at full size. ``shape`` is the batch shape, and
    ``users``, ``stations`` and ``limits`` are K, J and L.

    >>> from paretobeam import AntennaPower
    >>> Scenario([[1, 0.5j, 0], [0.2, 1, 1j]], AntennaPower(1), evm=0.1)
    Scenario(users=2, antennas=(3,), limits=3)
    """

    channel: Array
    noise: Array
    power: tuple[Limit, ...]
    antennas: tuple[int, ...]
    serves: Array
    coordinates: Array
    evm: Array
    shape: tuple[int, ...]
    users: int
    stations: int
    limits: int
    _compiled: CompiledScenario
    _given: dict[str, Any]

    def __init__(
        self,
        channel: ArrayLike,
        power: Limit | Sequence[Limit],
        *,
        noise: ArrayLike = 1.0,
        antennas: ArrayLike | None = None,
        serves: Any = None,
        coordinates: Any = None,
        evm: ArrayLike = 0.0,
    ) -> None:
        rows = _checks.frozen(_channel_array(channel))
        users, total = rows.shape[-2:]
        sizes = station_sizes(antennas, total)
        sigma2 = _checks.frozen(_checks.positive("noise", noise))
        kappa = _checks.frozen(_checks.non_negative("evm", evm))
        terms = LimitTerms(users, sizes)
        limits = limit_tuple(power)
        for limit in limits:
            limit._add_to(terms)
        vars(self).update(
            power=limits,
            antennas=sizes,
            serves=_checks.frozen(cluster_mask("serves", serves, len(sizes), users)),
            coordinates=_checks.frozen(cluster_mask("coordinates", coordinates, len(sizes), users)),
            evm=_checks.vector("evm", kappa, total, "antenna"),
            users=users,
            stations=len(sizes),
            limits=terms.count,
        )
        # Defaults and scalars are remembered as such, so that replace() can change the sizes.
        vars(self)["_given"] = {
            "power": limits,
            "antennas": None if antennas is None else sizes,
            "serves": None if serves is None else self.serves,
            "coordinates": None if coordinates is None else self.coordinates,
            "evm": kappa,
        }
        self._set_draws(rows, sigma2)
        serving, coordinating = (
            np.repeat(mask, sizes, axis=0).T for mask in (self.serves, self.coordinates)
        )
        vars(self)["_compiled"] = CompiledScenario(
            self.channel, self.noise, serving, coordinating, self.evm, terms.arrays()
        )
        self._check()

    def _set_draws(self, channel: Array, noise: Array) -> None:
        per_user = _checks.one_per("noise", noise, self.users, "user", scalar=True)
        shape = _checks.broadcast({"channel": channel.shape[:-2], "noise": per_user.shape[:-1]})
        vars(self).update(
            shape=shape,
            channel=np.broadcast_to(channel, shape + channel.shape[-2:]),
            noise=np.broadcast_to(per_user, (*shape, self.users)),
            _given={**self._given, "channel": channel, "noise": noise},
        )

    def _check(self) -> None:
        outside = np.argwhere(self.serves & ~self.coordinates)
        if len(outside):
            j, k = outside[0]
            raise InputError(
                f"serves[{j}] has user {k}, but coordinates[{j}] must then have it too"
            )
        if self.evm.max() > 1:
            warn(f"evm is {self.evm.max():g}, which is {self.evm.max():.0%}; 5% is written 0.05")
        limits = self._compiled.limits
        check_bounded(limits, self._compiled.serving)
        diagonal, atoms = limits.diagonal, limits.atoms
        with np.errstate(all="ignore"):
            weight = max(diagonal.max(initial=0), abs(atoms).max(initial=0) ** 2) or 1.0
            gain = abs(self.channel).max(axis=-1)
            snr = 20 * np.log10(gain) - 10 * np.log10(self.noise) - 10 * np.log10(weight)
        _checks.require(
            "the SNR in dB of channel",
            snr,
            (gain == 0) | ((snr > -700) & (snr < 250)),
            "within double precision, -700 to 250; check the units of channel, noise and power",
        )

    @classmethod
    def interference_channel(
        cls,
        channel: ArrayLike,
        power: Limit | Sequence[Limit],
        *,
        antennas: ArrayLike | None = None,
        noise: ArrayLike = 1.0,
        evm: ArrayLike = 0.0,
    ) -> Scenario:
        """K stations, of which station k serves user k and interferes with all others.

        ``antennas`` defaults to K stations of equal size.
        """
        users, total = _channel_array(channel).shape[-2:]
        if antennas is None and total % users:
            raise InputError(
                f"channel has {total} antennas, which do not split evenly over {users} stations; "
                "give antennas"
            )
        sizes = station_sizes([total // users] * users if antennas is None else antennas, total)
        if len(sizes) != users:
            raise InputError(
                f"antennas lists {len(sizes)} stations, but needs one per user: {users}"
            )
        serves = np.eye(users, dtype=bool)
        return cls(channel, power, noise=noise, antennas=sizes, serves=serves, evm=evm)

    def replace(self, **changes: Any) -> Scenario:
        """A copy with some of the constructor's arguments changed."""
        for name in changes:
            _checks.choice("an argument of replace", name, self._given)
        return Scenario(**{**self._given, **changes})

    def __getitem__(self, index: Any) -> Scenario:
        """Pick from the batch axes, by NumPy's rules."""
        if not self.shape:
            raise IndexError("this scenario is a single draw, with no batch axis to index")
        taken, noise = self._compiled.take(self._compiled.draws[index]), self._given["noise"]
        part = object.__new__(Scenario)
        vars(part).update(vars(self))
        part._set_draws(
            _checks.frozen(taken.channel), _checks.frozen(taken.noise) if noise.ndim > 1 else noise
        )
        vars(part)["_compiled"] = taken.with_draws(part.channel, part.noise)
        return part

    def __len__(self) -> int:
        if not self.shape:
            raise TypeError("this scenario is a single draw, with no batch axis")
        return self.shape[0]

    def __bool__(self) -> bool:
        return True

    def __repr__(self) -> str:
        batch = f", batch={self.shape}" if self.shape else ""
        return (
            f"Scenario(users={self.users}, antennas={self.antennas}, limits={self.limits}{batch})"
        )

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"a Scenario is immutable; use replace({name}=...)")

    def __delattr__(self, name: str) -> None:
        raise AttributeError("a Scenario is immutable")

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(Scenario, **self._given), ()


def _channel_array(channel: ArrayLike) -> Array:
    rows = _checks.finite_complex("channel", channel)
    if rows.ndim < 2 or 0 in rows.shape[-2:]:
        raise InputError(
            f"channel has shape {rows.shape}, but needs (..., users, antennas); "
            "one user's channel is [[h0, h1, ...]]"
        )
    return rows


def compiled(scenario: Any) -> CompiledScenario:
    """What the solvers take of a call's ``scenario``, which may be anything."""
    if not isinstance(scenario, Scenario):
        raise InputError(
            f"scenario is of type {type(scenario).__name__}, but must be a Scenario(channel, power)"
        )
    return scenario._compiled


def compiled_draw(scenario: Any, call: str) -> CompiledScenario:
    model = compiled(scenario)
    if model.shape:
        raise InputError(
            f"scenario is a batch of shape {model.shape}, but {call} needs one draw: scenario[i]"
        )
    return model


def arguments(scenario: Scenario) -> dict[str, Any]:
    """What the constructor needs to make this scenario again."""
    return dict(scenario._given)


class ParameterCount(NamedTuple):
    """The free parameters of each characterisation."""

    explicit: int
    implicit: int


def parameter_count(scenario: Scenario) -> ParameterCount:
    """K + L - 2 for the explicit characterisation (Theorem 1), K - 1 for the implicit one."""
    model = compiled(scenario)
    return ParameterCount(model.users + model.limits.total - 2, model.users - 1)
