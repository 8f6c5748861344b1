"""Chunks of work on an executor."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future
from typing import Any, TypeVar

from .._errors import InputError

T = TypeVar("T")

_MOST_IN_FLIGHT = 128
_CHUNK_BYTES = 2**23


def chunk_size(count: int, item_bytes: int, multiple: int = 1) -> int:
    """Items per chunk: enough chunks to spread and balance the work, each of bounded size."""
    size = min(-(-count // 64), _CHUNK_BYTES // item_bytes)
    return max(1, size // multiple) * multiple


def in_order(
    executor: Executor, function: Callable[..., T], jobs: Iterable[tuple[Any, ...]]
) -> Iterator[T]:
    """``function(*job)`` for each job, with a bounded number submitted at a time."""
    if hasattr(executor, "get_executor"):  # a Dask client
        executor = executor.get_executor()
    if not hasattr(executor, "submit"):
        raise InputError(f"executor is {executor!r}, but must be a concurrent.futures.Executor")
    pending: deque[tuple[Future[T], tuple[Any, ...]]] = deque()

    def oldest() -> T:
        # Dask can fail a finished chunk whose worker then dies, so a chunk gets a second try.
        future, job = pending.popleft()
        if future.exception() is not None:
            future = executor.submit(function, *job)
        return future.result()

    try:
        for job in jobs:
            pending.append((executor.submit(function, *job), job))
            if len(pending) >= _MOST_IN_FLIGHT:
                yield oldest()
        while pending:
            yield oldest()
    finally:
        for future, _ in pending:
            future.cancel()
