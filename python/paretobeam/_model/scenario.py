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
from .._run.compiled import CompiledScenario, with_batch
from .clusters import cluster_mask, station_sizes
from .limit_terms import LimitTerms, check_bounded
from .limits import Limit, limit_tuple

# The arguments that may differ from draw to draw, and the axes that one draw has.
_OWN_AXES = {"channel": 2, "noise": 1, "serves": 2, "coordinates": 2, "evm": 1, "error_variance": 2}


class Scenario:
    """A multicell downlink, or a batch of draws of one. It is immutable.

    User k receives y_k = h_k^H C_k (sum_j D_j w_j s_j + distortion) + noise, where row k of
    ``channel`` is h_k^H, so that y = channel @ x.

    channel : ``(..., K, N)``. Leading axes are batch axes.
    power : a limit such as ``TotalPower(10)``, or a list of limits.
    noise : sigma_k^2, a scalar or ``(..., K)``.
    antennas : antennas per station, in the order of the channel's columns. Default: one station.
    serves : per station, the users it sends data to: ``[{0, 1}, {2}]`` or a boolean
        ``(..., J, K)`` mask. Default: all.
    coordinates : likewise, the users whose links to it count; all others count as zero. It must
        contain ``serves``. Default: all.
    evm : the error vector magnitude kappa_n, a scalar or ``(..., N)``.
    error_variance : broadcasts to ``(..., K, N)``. The channel is then an estimate, and each true
        entry differs by an independent error of this variance, which the receiver treats as noise.

    The arguments come back as attributes, at full size; the masks and ``evm`` have batch axes only
    if they were given some. ``shape`` is the batch shape, and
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
    error_variance: Array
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
        error_variance: ArrayLike = 0.0,
    ) -> None:
        rows = _checks.frozen(_channel_array(channel))
        users, total = rows.shape[-2:]
        sizes = station_sizes(antennas, total)
        terms = LimitTerms(users, sizes)
        limits = limit_tuple(power)
        for limit in limits:
            limit._add_to(terms)
        masks = {
            name: _checks.frozen(cluster_mask(name, value, len(sizes), users))
            for name, value in (("serves", serves), ("coordinates", coordinates))
        }
        # Defaults and scalars are remembered as such, so that replace() can change the sizes.
        given = {
            "power": limits,
            "antennas": None if antennas is None else sizes,
            "serves": None if serves is None else masks["serves"],
            "coordinates": None if coordinates is None else masks["coordinates"],
            "evm": _checks.frozen(_checks.non_negative("evm", evm)),
            "error_variance": _checks.frozen(
                _checks.non_negative("error_variance", error_variance)
            ),
            "channel": rows,
            "noise": _checks.frozen(_checks.positive("noise", noise)),
        }
        vars(self).update(antennas=sizes, users=users, stations=len(sizes), limits=terms.count)
        self._adopt(given, _compile(given, masks, sizes, terms))
        self._check()

    def _adopt(self, given: dict[str, Any], model: CompiledScenario) -> None:
        def full(array: Array, own: int) -> Array:
            return with_batch(array, model.shape if array.ndim > own else (), own)

        everyone = np.broadcast_to(True, (self.stations, self.users))
        for name in ("serves", "coordinates"):
            vars(self)[name] = everyone if given[name] is None else full(given[name], 2)
        vars(self).update(
            _given=given,
            _compiled=model,
            power=given["power"],
            shape=model.shape,
            channel=model.channel,
            noise=model.noise,
            evm=full(model.evm, 1),
            error_variance=np.broadcast_to(given["error_variance"], model.channel.shape),
        )

    def _check(self) -> None:
        outside = self.serves & ~self.coordinates
        if outside.any():
            *station, k = np.argwhere(outside)[0]
            serving, coordinating = (
                _checks.entry(n, tuple(station)) for n in ("serves", "coordinates")
            )
            raise InputError(f"{serving} has user {k}, but {coordinating} must then have it too")
        if (evm := self.evm.max(initial=0)) > 1:
            warn(f"evm is {evm:g}, which is {evm:.0%}; 5% is written 0.05")
        model = self._compiled
        limits = model.limits
        check_bounded(limits, model.atoms, model.serving)
        with np.errstate(all="ignore"):
            atoms = abs(model.atoms).max(axis=-1) ** 2 / model.q[..., limits.atom_at[:, 0]]
            diagonal = np.zeros(limits.total)
            np.maximum.at(diagonal, limits.diagonal_at[:, 0], limits.diagonal)
            weight = np.maximum((diagonal / model.q).max(axis=-1), atoms.max(axis=-1, initial=0))
            gain = abs(self.channel).max(axis=-1)
            if model.error_variance is not None:
                gain = np.maximum(gain, np.sqrt(model.error_variance.max(axis=-1)))
            snr = 20 * np.log10(gain) - 10 * np.log10(self.noise)
            snr -= 10 * np.log10(np.where(weight > 0, weight, 1))[..., None]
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
        error_variance: ArrayLike = 0.0,
    ) -> Scenario:
        """K stations, of which station k serves user k and interferes with all others.

        ``antennas`` defaults to K stations of equal size.
        """
        rows = _channel_array(channel)
        users, total = rows.shape[-2:]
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
        # A subclass's constructor need not take an estimation error.
        error = {"error_variance": error_variance} if np.any(error_variance) else {}
        return cls(rows, power, noise=noise, antennas=sizes, serves=serves, evm=evm, **error)

    def replace(self, **changes: Any) -> Scenario:
        """A copy with some of the constructor's arguments changed."""
        for name in changes:
            _checks.choice("an argument of replace", name, self._given)
        return Scenario(**{**self._given, **changes})

    def __getitem__(self, index: Any) -> Scenario:
        """Pick from the batch axes, by NumPy's rules."""
        if not self.shape:
            raise IndexError("this scenario is a single draw, with no batch axis to index")
        draws = self._compiled.draws[index]
        model = self._compiled.take(draws)
        place = np.unravel_index(draws, self.shape)

        def pick(array: Any, own: int) -> Any:
            if array is None or array.ndim <= own:
                return array
            return _checks.frozen(with_batch(array, self.shape, own)[place])

        given = {
            name: pick(self._given[name], own)
            for name, own in _OWN_AXES.items()
            if name != "channel"
        }
        given.update(antennas=self._given["antennas"], power=self.power)
        if "q" in self._compiled.per_draw or "atoms" in self._compiled.per_draw:
            given["power"] = tuple(limit._picked(pick) for limit in self.power)
        given["channel"] = model.channel
        for name in self._compiled.per_draw:
            getattr(model, name).flags.writeable = False
        part = object.__new__(Scenario)
        vars(part).update(vars(self))
        part._adopt(given, model)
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


def _compile(
    given: dict[str, Any], masks: dict[str, Array], sizes: tuple[int, ...], terms: LimitTerms
) -> CompiledScenario:
    channel, variance = given["channel"], given["error_variance"]
    users, total = channel.shape[-2:]
    if any(n not in (1, m) for n, m in zip(variance.shape[::-1], (total, users), strict=False)):
        raise InputError(
            f"error_variance has shape {variance.shape}, but must broadcast to "
            f"(..., {users}, {total}); one per user has the shape ({users}, 1)"
        )
    q, atoms, limits = terms.arrays()
    arrays = {
        **masks,
        "channel": channel,
        "noise": _checks.one_per("noise", given["noise"], users, "user", scalar=True),
        "evm": _checks.one_per("evm", given["evm"], total, "antenna", scalar=True),
        "error_variance": np.broadcast_to(variance, (*variance.shape[:-2], users, total)),
    }
    shapes = {name: arrays[name].shape[:-own] for name, own in _OWN_AXES.items()}
    shapes.update({"the limits' q": q.shape[:-1], "their channels": atoms.shape[:-2]})
    shape = _checks.broadcast({name: axes for name, axes in shapes.items() if axes})
    serving, coordinating = (np.repeat(m, sizes, axis=-2).swapaxes(-1, -2) for m in masks.values())
    return CompiledScenario(
        with_batch(channel, shape, 2),
        with_batch(arrays["noise"], shape, 1),
        serving,
        coordinating,
        arrays["evm"],
        arrays["error_variance"] if variance.any() else None,
        q,
        atoms,
        limits,
    )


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
