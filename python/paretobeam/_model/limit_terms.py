"""A scenario's limits, collected term by term."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from .._checks import Array
from .._errors import InputError
from .._run.compiled import EVERY_USER, LimitArrays


@dataclass
class LimitTerms:
    """``LimitArrays`` while it is being filled."""

    users: int
    antennas: tuple[int, ...]
    count: int = 0
    diagonal_at: list[tuple[int, int, int]] = field(default_factory=list)  # limit, user, antenna
    diagonal: list[float] = field(default_factory=list)
    atom_at: list[tuple[int, int]] = field(default_factory=list)  # limit, user
    atoms: list[Array] = field(default_factory=list)

    @property
    def size(self) -> int:
        return sum(self.antennas)

    def add_sum(self, antennas: Iterable[int], q: float) -> None:
        """A new limit on the summed power of some antennas."""
        for n in antennas:
            self.add_diagonal(EVERY_USER, n, 1 / q)
        self.count += 1

    def add_diagonal(self, user: int, antenna: int, weight: float) -> None:
        self.diagonal_at.append((self.count, user, antenna))
        self.diagonal.append(weight)

    def add_atom(self, user: int, atom: Array) -> None:
        self.atom_at.append((self.count, user))
        self.atoms.append(atom)

    def arrays(self) -> LimitArrays:
        return LimitArrays(
            self.count,
            np.array(self.diagonal_at, np.intp).reshape(-1, 3),
            np.array(self.diagonal, float),
            np.array(self.atom_at, np.intp).reshape(-1, 2),
            np.array(self.atoms, complex).reshape(-1, self.size),
        )


def check_bounded(limits: LimitArrays, serving: Array) -> None:
    """The paper's condition (b): a user's limits add up to a positive definite matrix."""
    for k, mask in enumerate(serving):
        bare = mask.copy()
        bare[limits.diagonal_at[_applies(limits.diagonal_at, k), 2]] = False
        if bare.any() and _rank(limits.atoms[_applies(limits.atom_at, k)][:, bare]) < bare.sum():
            raise InputError(
                f"power leaves user {k} a direction with no limit, among antennas "
                f"{np.flatnonzero(bare).tolist()}; add a limit such as TotalPower"
            )


def even_usage(limits: LimitArrays, active: Array) -> Array:
    """``(N,)``: for each antenna, the largest usage among the limits that concern it, if every
    active antenna sends a unit of power.

    Of a limit's Q_lk, the diagonal counts, and the largest over the users.
    """
    atom, on = np.nonzero(limits.atoms)
    places = np.r_[limits.diagonal_at, np.c_[limits.atom_at[atom], on]]
    weights = np.r_[limits.diagonal, abs(limits.atoms[atom, on]) ** 2] * active[places[:, 2]]
    places, entry = np.unique(places[weights > 0], axis=0, return_inverse=True)
    pairs, pair = np.unique(places[:, [0, 2]], axis=0, return_inverse=True)
    diagonal, usage = np.zeros(len(pairs)), np.zeros(len(active))
    np.maximum.at(diagonal, pair.ravel(), np.bincount(entry.ravel(), weights[weights > 0]))
    np.maximum.at(usage, pairs[:, 1], np.bincount(pairs[:, 0], diagonal)[pairs[:, 0]])
    return usage


def _applies(places: Array, user: int) -> Array:
    return (places[:, 1] == EVERY_USER) | (places[:, 1] == user)


def _rank(rows: Array) -> int:
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    if not lengths.any():
        return 0
    return int(np.linalg.matrix_rank(rows / np.where(lengths > 0, lengths, 1), tol=1e-10))
