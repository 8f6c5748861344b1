"""Hands the core's cone programs to the ``ecos`` package.

During a solve ECOS swaps in a SIGINT handler of its own, for the whole process. Two solves at once
would leave it in place for good, so there is one at a time. A Ctrl-C that it took is sent again.
"""

import _thread
import ctypes
import functools
import os
import signal
import threading
from collections.abc import Callable

import numpy as np

from .._checks import Array

_INTERRUPTED = -4
_lock = threading.Lock()


def _renew_lock() -> None:
    global _lock
    _lock = threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_lock)


@functools.cache
def _interrupt_flag() -> Callable[[], int]:
    """ECOS's own record of a Ctrl-C. Its exit code misses one that comes late in a solve."""
    import _ecos

    return getattr(ctypes.CDLL(_ecos.__file__), "check_ctrlc", int)


def _resend_interrupt() -> None:
    main = threading.main_thread()
    if main is threading.current_thread() or not hasattr(signal, "pthread_kill"):
        _thread.interrupt_main()
    else:  # A real signal also wakes the main thread from a wait.
        signal.pthread_kill(main.ident or 0, signal.SIGINT)


def solve(
    variables: int,
    rows: Array,
    columns: Array,
    values: Array,
    h: Array,
    cones: list[int],
    accuracy: float,
) -> tuple[Array, Array]:
    """Minimise x[0] with h - G x in the cones. Returns the primal and dual points, good or not."""
    import ecos
    from scipy.sparse import csc_matrix

    order = np.argsort(columns, kind="stable")
    starts = np.searchsorted(columns[order], np.arange(variables + 1))
    g = csc_matrix((values[order], rows[order], starts), shape=(len(h), variables))
    cost = np.zeros(variables)
    cost[0] = 1
    tolerances = {"abstol": accuracy, "reltol": accuracy, "feastol": accuracy}
    with _lock:
        solution = ecos.solve(cost, g, h, {"l": 0, "q": cones}, verbose=False, **tolerances)
        if solution["info"]["exitFlag"] == _INTERRUPTED or _interrupt_flag()():
            _resend_interrupt()
    return solution["x"], solution["z"]
