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
from .._run import core
from .._run.machine import SMALL_BYTES, memory_bytes, require_memory
from .._run.options import Method

_INTERRUPTED = -4
_BYTES_PER_ENTRY = 220  # of the core's program_size(); as measured, with a margin
# Beyond this, one iteration takes seconds, and "auto" would seem to hang.
_MOST_ENTRIES_UNASKED = 5e5
# A solve cannot be cut short, so under a time limit it has to be a small part of that.
_ENTRIES_PER_SECOND = 5e3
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


def if_it_fits(method: Method, call: core.Call) -> Method:
    """ECOS crashes when memory runs out, so it never gets a program that might not fit."""
    entries = core.program_size(call) if method.cones else 0
    size = entries * _BYTES_PER_ENTRY
    if not method.dual:
        require_memory(size, 'method="ecos"', "the default method needs far less")
    elif entries > _ENTRIES_PER_SECOND * method.seconds or (
        size >= SMALL_BYTES and (entries > _MOST_ENTRIES_UNASKED or 2 * size > memory_bytes())
    ):
        return method._replace(cones=None)
    return method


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
    import _ecos

    order = np.argsort(columns, kind="stable")
    starts = np.searchsorted(columns[order], np.arange(variables + 1))
    cost = np.zeros(variables)
    cost[0] = 1
    tolerances = {"abstol": accuracy, "reltol": accuracy, "feastol": accuracy}
    with _lock:
        # ecos.solve() only unpacks a csc_matrix, which SciPy is retiring, into this call.
        solution = _ecos.csolve(
            (len(h), variables, 0),
            cost,
            values[order],
            rows[order],
            starts,
            h,
            {"l": 0, "q": cones},
            verbose=False,
            **tolerances,
        )
        if solution["info"]["exitFlag"] == _INTERRUPTED or _interrupt_flag()():
            _resend_interrupt()
    return solution["x"], solution["z"]
