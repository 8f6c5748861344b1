"""Several calls into the core at once, on threads that end with the call."""

import threading
from collections.abc import Callable
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait

from .progress import Report

_LOOK_UP_SECONDS = 0.05


class _AbandonedError(Exception):
    pass


def side_by_side(work: Callable[[Report], None], workers: int, tell: Callable[[], None]) -> None:
    """Runs ``work(check)`` on each worker; ``check`` raises once another has failed.

    The calling thread only waits and calls ``tell``, so that it can take Ctrl-C and stop them.
    """
    stop = threading.Event()

    def check(*_: float) -> None:
        if stop.is_set():
            raise _AbandonedError

    with ThreadPoolExecutor(workers) as pool:
        try:
            busy = {pool.submit(work, check) for _ in range(workers)}
            while busy:
                done, busy = wait(busy, _LOOK_UP_SECONDS, FIRST_EXCEPTION)
                for future in done:
                    future.result()
                tell()
        finally:
            stop.set()
