"""Pareto filtering."""

import threading
from concurrent.futures import Future

import numpy as np

from .._checks import Array
from .._run.threads import finished

_BLOCK = 2**16


def undominated(sinr: Array) -> Array:
    """The rows that no other row dominates, in order. Of equal rows, the first is kept.

    SINRs are compared, not performance, since an error measure rounds to its ceiling.
    """
    if sinr.shape[1] == 1:
        return np.argsort(-sinr[:, 0], kind="stable")[:1]
    rows = np.arange(len(sinr))
    if len(sinr) > 4 * _BLOCK:  # Most points fall to a near neighbour, which is cheap to find.
        rows = np.concatenate(
            [at + undominated(sinr[at : at + _BLOCK]) for at in range(0, len(sinr), _BLOCK)]
        )
    return rows[_mask(_rounded(sinr[rows]))] if len(rows) > 1 else rows


def on_flat_part(performance: Array, sinr: Array, gap: float) -> Array:
    """Of undominated points known to the relative ``gap``, those that another one matches to that
    accuracy and clearly beats for some user.

    That other point is then just below for some user, so only such near ties are compared. An
    SINR's error can be tens of times that of its performance.
    """
    flat = np.zeros(len(sinr), bool)
    floor = sinr * (1 - 100 * gap)
    for values, least in zip(sinr.T, floor.T, strict=True):
        order = np.argsort(values)
        first, last = (np.searchsorted(values[order], ends) for ends in (least, values))
        for i in np.flatnonzero((first < last) & ~flat):
            near = order[first[i] : last[i]]
            matches = (performance[near] >= performance[i] * (1 - 2 * gap)) & (
                sinr[near] >= floor[i]
            )
            flat[i] = (sinr[near[matches.all(axis=1)]] > sinr[i] * (1 + 1000 * gap)).any()
    return flat


def distinct(points: Array, distance: float) -> Array:
    """Without the points that are within ``distance`` of an earlier one, for every user."""
    from scipy.spatial import KDTree

    points = points[np.unique(np.floor(points / distance), axis=0, return_index=True)[1]]
    later = KDTree(points).query_pairs(distance, p=np.inf, output_type="ndarray")[:, 1]
    return np.delete(points, later, axis=0)


def _rounded(sinr: Array) -> Array:
    """To about 11 digits, so that no point survives by a rounding error."""
    bits = np.ascontiguousarray(sinr).view(np.int64)
    return ((bits + 2**15) & -(2**16)).view(float)


def _mask(points: Array) -> Array:
    """moocore does not look for Ctrl-C, so it runs on a thread that can be abandoned."""
    import moocore

    outcome: Future[Array] = Future()

    def work() -> None:
        try:
            outcome.set_result(moocore.is_nondominated(points, maximise=True))
        except Exception as error:
            outcome.set_exception(error)

    thread = threading.Thread(target=work, daemon=True)
    thread.start()
    finished(outcome)
    thread.join()
    return outcome.result()
