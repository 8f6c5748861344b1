"""Batched NumPy solvers in the users' space, as fast as we could write them.

Channels are ``(draws, K, N)``, the noise is 1 and all antennas serve all users. They return
beamformers, prove nothing and have no safeguards.
"""

import numpy as np

TOLERANCE = 1e-6


def _hermitian(a: np.ndarray) -> np.ndarray:
    return a.conj().swapaxes(1, 2)


def _diag(a: np.ndarray) -> np.ndarray:
    return a.diagonal(axis1=1, axis2=2)


def _squared(a: np.ndarray) -> np.ndarray:
    return np.square(a.real) + np.square(a.imag)


def _uplink(gram: np.ndarray, mu: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The directions' coefficients C = (G + diag(1/mu))^-1, and the uplink's SINRs."""
    users = np.arange(mu.shape[1])
    system = gram.copy()
    system[:, users, users] += 1 / mu
    inverse = np.linalg.inv(system)
    return inverse, mu / _diag(inverse).real - 1


def _downlink(c: np.ndarray, mu: np.ndarray, sinr: np.ndarray) -> tuple[np.ndarray, ...]:
    """Powers that give these SINRs, with their signal and interference. G C = I - diag(1/mu) C."""
    users = np.arange(mu.shape[1])
    signal = np.square(1 - _diag(c).real / mu)
    system = _squared(c) / -np.square(mu)[..., None]
    system[:, users, users] = signal / sinr
    powers = np.linalg.solve(system, np.ones((*mu.shape, 1)))[..., 0]
    return powers, signal * powers, signal * powers / sinr - 1


def _settled(low: np.ndarray, high: np.ndarray) -> bool:
    return bool((np.log1p(low.min(1)) >= np.log1p(high.max(1)) * (1 - TOLERANCE)).all())


def max_min_total(h: np.ndarray, q: float) -> np.ndarray:
    columns = _hermitian(h)
    gram = h @ columns
    mu = np.full(h.shape[:2], q / h.shape[1])
    while True:
        c, sinr = _uplink(gram, mu)
        if _settled(sinr, sinr):
            return columns @ (c * np.sqrt(_downlink(c, mu, sinr)[0])[:, None])
        mu /= sinr
        mu *= q / mu.sum(1, keepdims=True)


def max_min_shared(h: np.ndarray, q: float, size: int) -> np.ndarray:
    """A limit q on every ``size`` neighbouring antennas. It needs antennas to spare."""
    draws, users, antennas = h.shape
    columns = np.ascontiguousarray(_hermitian(h))
    parts = columns.view(float).reshape(draws, antennas // size, -1)
    mu = np.full((draws, users), 1 / users)
    lam = np.full(parts.shape[:2], size / antennas)
    while True:
        weighted = (parts * (q / lam)[..., None]).reshape(draws, antennas, -1).view(complex)
        c, sinr = _uplink(h @ weighted, mu)
        powers, signal, interference = _downlink(c, mu, sinr)
        beams = weighted @ (c * np.sqrt(powers)[:, None])
        rows = beams.view(float).reshape(parts.shape)
        usage = np.einsum("dlx,dlx->dl", rows, rows) / q
        tightest = usage.max(1, keepdims=True)
        if _settled(signal / (tightest + interference), sinr):
            return beams / np.sqrt(tightest)[..., None]
        mu /= sinr
        mu /= mu.sum(1, keepdims=True)
        lam *= np.sqrt(usage)
        lam /= lam.sum(1, keepdims=True)


def zero_forcing_total(h: np.ndarray, q: float) -> np.ndarray:
    columns = _hermitian(h)
    c = np.linalg.inv(h @ columns)
    floors = _diag(c).real
    water = ((np.sort(floors).cumsum(1) + q) / (1 + np.arange(h.shape[1]))).min(1, keepdims=True)
    return columns @ (c * np.sqrt((water - floors).clip(0) / floors)[:, None])


def wmmse_total(h: np.ndarray, q: float) -> np.ndarray:
    """From regularised zero-forcing, until no draw's rate gains TOLERANCE in a step."""
    columns = _hermitian(h)
    gram = h @ columns
    mu, amplitude = np.full(h.shape[:2], q / h.shape[1]), np.ones(h.shape[:2])
    rate = np.zeros(len(h))
    while True:
        x = _uplink(gram, mu)[0] * amplitude[:, None]
        received = gram @ x
        noise = np.einsum("dij,dij->d", x.view(float), received.view(float))[:, None] / q
        signal = np.square(_diag(received).real)
        total = noise + np.einsum("dij,dij->di", *[received.view(float)] * 2)
        before, rate = rate, np.log(total / (total - signal)).sum(1)
        if (rate - before).max() < TOLERANCE:
            return columns @ (x / np.sqrt(noise)[..., None])
        mu = (signal / (total * (total - signal))).clip(1e-100)
        mu *= q / mu.sum(1, keepdims=True)
        amplitude = total / np.sqrt(signal)


def regularised_inverse(h: np.ndarray) -> np.ndarray:
    return np.linalg.solve(h @ _hermitian(h) + 0.1 * np.eye(h.shape[1]), h)
