"""Broadcasting a call's arguments against its scenario, and running it in the core."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np

from .. import _checks
from .._checks import Array
from . import core, executors
from .compiled import CompiledScenario
from .machine import thread_count
from .progress import Report, progress_bar

Arrays: TypeAlias = dict[str, Array]
Kernel: TypeAlias = Callable[[core.Call, Arrays], Arrays]
"""Calls the core on one chunk's arguments. An executor has to be able to pickle it."""


class CoreMetric(Protocol):
    def _in_core(self) -> core.Metric: ...


class Plan(NamedTuple):
    """The options that every long call takes."""

    threads: int | None = None
    progress: bool = False
    executor: Executor | None = None


def make_call(
    scenario: CompiledScenario,
    draw: Array,
    metrics: Sequence[CoreMetric],
    threads: int,
    report: Report | None,
) -> core.Call:
    channel, noise = scenario.flat_channel, scenario.flat_noise
    compiled = [metric._in_core() for metric in metrics]
    return core.Call(scenario.network, channel, noise, draw, compiled, threads, report)


class Job(NamedTuple):
    """A kernel, with what all items of a batch share."""

    name: str
    kernel: Kernel
    metrics: Sequence[CoreMetric]
    plan: Plan
    together: int = 1
    """Items that must stay in one chunk."""
    shared_items: bool = False
    """Whether threads can share out a single item."""

    def run(self, scenario: CompiledScenario, **arguments: tuple[Array, int]) -> Arrays:
        """Each argument is an array and the number of its axes that are not batch axes."""
        shapes = {name: a.shape[: a.ndim - own] for name, (a, own) in arguments.items()}
        shape = _checks.broadcast({"scenario": scenario.shape, **shapes})
        draw = with_batch(scenario.draws, shape, 0)
        items = {name: with_batch(a, shape, own) for name, (a, own) in arguments.items()}
        threads, progress, executor = self.plan
        cores = thread_count(threads, executor is not None or not (shape or self.shared_items))
        work = _Work(self.kernel, self.metrics, cores)
        if executor is None and not progress:
            return work.run(scenario, draw, items)
        with progress_bar(progress, draw.size, self.name) as report:
            if executor is None or not draw.size:
                return work.run(scenario, draw, items, report)
            items = {n: a.reshape(draw.size, *a.shape[len(shape) :]) for n, a in items.items()}
            flat = self._spread(executor, work, scenario, draw.ravel(), items, report)
        return {name: array.reshape(shape + array.shape[1:]) for name, array in flat.items()}

    def _spread(
        self,
        executor: Executor,
        work: "_Work",
        scenario: CompiledScenario,
        draw: Array,
        items: Arrays,
        report: Report | None,
    ) -> Arrays:
        def part(start: int, size: int) -> Arrays:
            return {name: array[start : start + size] for name, array in items.items()}

        empty = work.run(scenario, draw[:0], part(0, 0))
        flat = {name: np.empty((len(draw), *a.shape[1:]), a.dtype) for name, a in empty.items()}
        moved = (*flat.values(), *items.values(), scenario.flat_channel)
        size = executors.chunk_size(len(draw), sum(a[:1].nbytes for a in moved), self.together)
        starts = range(0, len(draw), size)

        def jobs() -> Iterator[tuple[Any, ...]]:
            for start in starts:
                used, local = np.unique(draw[start : start + size], return_inverse=True)
                yield work, scenario.take(used), local, part(start, size)

        for start, chunk in zip(
            starts, executors.in_order(executor, _Work.run, jobs()), strict=True
        ):
            for name, array in chunk.items():
                flat[name][start : start + size] = array
            if report:
                report(min(start + size, len(draw)))
        return flat


class _Work(NamedTuple):
    """The part of a job that goes to a worker."""

    kernel: Kernel
    metrics: Sequence[CoreMetric]
    threads: int

    def run(
        self, scenario: CompiledScenario, draw: Array, items: Arrays, report: Report | None = None
    ) -> Arrays:
        return self.kernel(make_call(scenario, draw, self.metrics, self.threads, report), items)


def with_batch(array: Array, shape: tuple[int, ...], own: int) -> Array:
    """``array`` with the batch axes ``shape`` before its ``own`` last axes."""
    full = shape + array.shape[array.ndim - own :]
    return array if array.shape == full else np.broadcast_to(array, full)


def draws_where(scenario: CompiledScenario, chosen: Array) -> CompiledScenario:
    """The draws behind the chosen items of a call, on one batch axis."""
    return scenario.take(with_batch(scenario.draws, chosen.shape, 0)[chosen])
