"""Every exact alignment of three cells, each with 8 antennas and three users of 2 antennas.

A station can zero-force its three users if the six others' combined rows have rank 5. Then some
vector in the left null space of their 12 rows has, for each of them, a part along its combiner.
Each user has such a part from two stations, and the two must be parallel. These nine equations on
three projective spaces have 56 solutions, the coefficient of (abc)^3 in ((a+b)(b+c)(a+c))^3.
"""

import numpy as np
from scipy.linalg import null_space

SOLUTIONS = 56
USERS = np.arange(9)
TURN = np.array([[0, 1], [-1, 0]])  # x @ TURN @ y is the determinant of x and y


def newton(parts, others, vectors):
    """The users' combiners, or None. ``parts[g, k]`` maps station g's vector to user k's part."""
    first, second = others
    for _ in range(60):
        vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
        x, y = (np.einsum("kmi,ki->km", parts[g, USERS], vectors[g]) for g in others)
        residual = np.einsum("km,km->k", x @ TURN, y)
        if abs(residual).max() < 1e-13:
            return x / np.linalg.norm(x, axis=1, keepdims=True)
        jacobian = np.zeros((12, 3, 4), complex)
        jacobian[USERS, first] = np.einsum("kmi,km->ki", parts[first, USERS], y @ TURN.T)
        jacobian[USERS, second] = np.einsum("kmi,km->ki", parts[second, USERS], x @ TURN)
        jacobian[[9, 10, 11], [0, 1, 2]] = vectors.conj()
        step = np.linalg.solve(jacobian.reshape(12, 12), np.pad(residual, (0, 3)))
        vectors -= step.reshape(3, 4)
    return None


def zero_forcing(links, cell, combiners):
    beams = np.zeros((3, 8, 9, 2), complex)
    rows = np.einsum("km,kmgn->gkn", combiners.conj(), links)
    for k in USERS:
        beams[cell[k], :, k, 0] = np.linalg.svd(np.delete(rows[cell[k]], k, 0))[2][-1].conj()
    return beams.reshape(24, 9, 2)


def aligned_beams(scenario, rng, most_starts=5000):
    """Beams of equal power, one stream each, for each solution."""
    links, cell = scenario.channel.reshape(9, 2, 3, 8), scenario.serves.argmax(0)
    links = links / np.linalg.norm(links, axis=(1, 3), keepdims=True)
    parts = np.zeros((3, 9, 2, 4), complex)
    for g in range(3):
        rows = links[cell != g, :, g].reshape(12, 8)
        parts[g, cell != g] = null_space(rows.conj().T).reshape(6, 2, 4)
    found = []
    for _ in range(most_starts):
        start = rng.normal(size=(3, 4, 2)) @ [1, 1j]
        new = newton(parts, ((cell + 1) % 3, (cell + 2) % 3), start)
        if new is not None and not any(np.allclose(abs(new), abs(old)) for old in found):
            found.append(new)
        if len(found) == SOLUTIONS:
            break
    return [zero_forcing(links, cell, combiners) for combiners in found]
