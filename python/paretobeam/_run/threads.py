"""Work on other threads, and waits that Ctrl-C can end."""

import threading
from collections.abc import Callable
from concurrent.futures import FIRST_EXCEPTION, Future, ThreadPoolExecutor, wait
from typing import Any

from .progress import Report

# Between looks for Ctrl-C, which on Windows ends no wait.
_LOOK_UP_SECONDS = 0.05


class _AbandonedError(Exception):
    pass


def finished(future: Future[Any]) -> Future[Any]:
    """Waits for it, and takes Ctrl-C meanwhile."""
    while not future.done():
        wait([future], _LOOK_UP_SECONDS)
    return future


def side_by_side(
    work: Callable[[Report], None], workers: int, tell: Report, *, gently: bool = False
) -> None:
    """Runs ``work(check)`` on each worker; ``check`` raises once another has failed.

    The calling thread only waits and calls ``tell``, so that it can take Ctrl-C and stop them.
    ``check`` returns True once ``tell`` has. With ``gently`` it does so after a first Ctrl-C too,
    which is then raised when the workers have ended.
    """
    stop, hurry = threading.Event(), threading.Event()

    def check(*_: float) -> bool:
        if stop.is_set():
            raise _AbandonedError
        return hurry.is_set()

    def watch(futures: list[Future[None]]) -> None:
        busy = set(futures)
        while busy:
            done, busy = wait(busy, _LOOK_UP_SECONDS, FIRST_EXCEPTION)
            for future in done:
                future.result()
            if tell():
                hurry.set()

    futures: list[Future[None]] = []
    with ThreadPoolExecutor(workers) as pool:
        try:
            futures.extend(pool.submit(work, check) for _ in range(workers))
            watch(futures)
        except KeyboardInterrupt:
            if gently:
                hurry.set()
                watch(futures)
            raise
        finally:
            stop.set()
