"""The paper's power constraints, sum_k w_k^H Q_lk w_k <= q_l."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array
from .._errors import InputError
from .._run.compiled import EVERY_USER
from .limit_terms import LimitTerms


class Limit:
    """A power limit, or several of one kind. ``Scenario`` takes one or a list."""

    q: Any

    def __post_init__(self) -> None:
        q = _checks.positive(f"{type(self).__name__} q", self.q)
        object.__setattr__(self, "q", float(q) if q.ndim == 0 else _checks.frozen(q))

    def _each(self, count: int, what: str) -> Array:
        return _checks.vector(f"{type(self).__name__} q", np.asarray(self.q), count, what)

    def _single(self) -> float:
        return _checks.positive_number(f"{type(self).__name__} q", self.q)

    def _add_to(self, terms: LimitTerms) -> None:
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class TotalPower(Limit):
    """One limit: all antennas together radiate at most ``q``."""

    q: ArrayLike

    def _add_to(self, terms: LimitTerms) -> None:
        terms.add_sum(range(terms.size), self._single())


@dataclass(frozen=True, eq=False)
class StationPower(Limit):
    """One limit per station; ``q`` is a scalar or one per station."""

    q: ArrayLike

    def _add_to(self, terms: LimitTerms) -> None:
        first = 0
        for size, q in zip(terms.antennas, self._each(len(terms.antennas), "station"), strict=True):
            terms.add_sum(range(first, first + size), q)
            first += size


@dataclass(frozen=True, eq=False)
class AntennaPower(Limit):
    """One limit per antenna; ``q`` is a scalar or one per antenna."""

    q: ArrayLike

    def _add_to(self, terms: LimitTerms) -> None:
        for n, q in enumerate(self._each(terms.size, "antenna")):
            terms.add_sum([n], q)


@dataclass(frozen=True, eq=False)
class InterferenceLimit(Limit):
    """One limit: sum_k |channel @ w_k|^2 <= q, towards a protected receiver.

    ``channel`` is ``(N,)``, in the convention of a row of the scenario's channel.
    """

    channel: ArrayLike
    q: ArrayLike

    def __post_init__(self) -> None:
        super().__post_init__()
        row = _checks.finite_complex("InterferenceLimit channel", self.channel)
        object.__setattr__(self, "channel", _checks.frozen(row))

    def _add_to(self, terms: LimitTerms) -> None:
        row = np.asarray(self.channel)
        if row.shape != (terms.size,):
            raise InputError(
                f"InterferenceLimit channel has shape {row.shape}, but needs ({terms.size},)"
            )
        terms.add_atom(EVERY_USER, row.conj() / np.sqrt(self._single()))
        terms.count += 1


@dataclass(frozen=True, eq=False)
class WeightedPower(Limit):
    """One limit: sum_k w_k^H Q_k w_k <= q.

    ``matrix`` is Hermitian positive semidefinite: ``(N, N)``, or ``(K, N, N)`` for one per user.
    """

    matrix: ArrayLike
    q: ArrayLike

    def __post_init__(self) -> None:
        super().__post_init__()
        name = "WeightedPower matrix"
        given = _checks.numeric(name, self.matrix)
        stack = _checks.finite_complex(name, given)
        if stack.ndim not in (2, 3) or stack.shape[-1] != stack.shape[-2] or not stack.size:
            raise InputError(f"{name} has shape {stack.shape}, but needs (N, N) or (K, N, N)")
        # Single precision stays single, because it decides how much asymmetry is rounding.
        single = given.dtype in (np.float32, np.complex64)
        object.__setattr__(self, "matrix", _checks.frozen(given if single else stack))
        self._atoms()

    def _atoms(self) -> list[Array | None]:
        """For each matrix, rows a with Q = sum a a^H; None where Q is diagonal."""
        stack = np.asarray(self.matrix)
        rounding = stack.shape[-1] * float(np.finfo(stack.dtype).eps)
        return [
            _square_root("WeightedPower matrix", index, stack[index].astype(complex), rounding)
            for index in np.ndindex(stack.shape[:-2])
        ]

    def _add_to(self, terms: LimitTerms) -> None:
        stack, n, q = np.asarray(self.matrix), terms.size, self._single()
        if stack.shape not in ((n, n), (terms.users, n, n)):
            raise InputError(
                f"WeightedPower matrix has shape {stack.shape}, "
                f"but needs {(n, n)} or {(terms.users, n, n)}"
            )
        users: Sequence[int] = range(terms.users)
        if stack.ndim == 2 or (stack == stack[0]).all():
            users = [EVERY_USER]  # Such users share their factorisations.
        for user, matrix, atoms in zip(users, stack.reshape(-1, n, n), self._atoms(), strict=False):
            if atoms is None:
                weights = matrix.diagonal().real.astype(float)
                for antenna in np.flatnonzero(weights > 0).tolist():
                    terms.add_diagonal(user, antenna, weights[antenna] / q)
            else:
                for atom in atoms:
                    terms.add_atom(user, atom / np.sqrt(q))
        terms.count += 1


def _square_root(name: str, index: tuple[int, ...], matrix: Array, rounding: float) -> Array | None:
    noise = max(100 * rounding, 1e-10) * abs(matrix).max()
    asymmetry = abs(matrix - matrix.conj().T)
    if asymmetry.max() > noise:
        i, j = np.unravel_index(asymmetry.argmax(), asymmetry.shape)
        raise InputError(
            f"{_checks.entry(name, (*index, i, j))} is {matrix[i, j]}, but must be the conjugate "
            f"of entry [{j}, {i}] for the matrix to be Hermitian"
        )
    least = np.linalg.eigvalsh(matrix)[0]
    if least < -noise:
        raise InputError(
            f"{_checks.entry(name, index)} has the eigenvalue {least:.3g}, "
            "but must be positive semidefinite"
        )
    if np.count_nonzero(matrix) == np.count_nonzero(matrix.diagonal()):
        return None
    # With a unit diagonal, an antenna with a tiny weight is not mistaken for rounding.
    scale = np.sqrt(np.maximum(matrix.diagonal().real, 0))
    divisor = np.where(scale > 0, scale, np.inf)
    values, vectors = np.linalg.eigh(matrix / divisor / divisor[:, None])
    if values[0] < -100 * rounding * values[-1]:  # Such a weight was rounding after all.
        scale = np.ones(len(matrix))
        values, vectors = np.linalg.eigh(matrix)
    keep = values > 4 * len(matrix) * np.finfo(float).eps * values[-1]
    return (scale[:, None] * vectors[:, keep] * np.sqrt(values[keep])).T


def limit_tuple(power: Any) -> tuple[Limit, ...]:
    limits = tuple(power) if isinstance(power, list | tuple) else (power,)
    if not limits or not all(isinstance(limit, Limit) for limit in limits):
        raise InputError(
            f"power is {power!r}, but must be a limit such as TotalPower(10), or a list of limits"
        )
    return limits
