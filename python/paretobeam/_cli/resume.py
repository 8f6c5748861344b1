"""Solving a batch so that an interrupted run can be finished."""

import hashlib
import threading
import time
import warnings
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from .. import __version__
from .._errors import InputError, ParetobeamWarning, warn
from .._files.journal import Journal, described_run, journal_path, journals_of
from .._files.records import flatten, rebuild
from .._files.results import save
from .._model.scenario import Scenario, compiled
from .._results import warn_if_short
from .._run.batch import Arrays
from .._run.machine import thread_count
from .._run.memory import SEARCHING, require_results, threads_that_fit
from .._run.progress import Relay, Report, progress_bar
from .._run.threads import side_by_side
from . import output

# A thread records its draws about this often, which is what an interruption can cost it.
_PART_SECONDS = 0.25
_MOST_GROWTH = 4


def _describe(scenario: Scenario, flags: dict[str, Any]) -> dict[str, Any]:
    digest = hashlib.sha256()
    for name, array in flatten(scenario).items():
        digest.update(f"{name}{array.shape}".encode())
        digest.update(np.ascontiguousarray(array).data)
    return {**flags, "the channel or scenario": digest.hexdigest(), "the version": __version__}


def _check_journals(out: Path, run: dict[str, Any], resume: bool) -> None:
    journals = journals_of(out)
    if journal_path(out, run) in journals:
        return
    if journals and resume:
        other = described_run(journals[0])
        differing = ", ".join(name for name in run if other.get(name) != run[name])
        raise InputError(
            f"--resume: the run in {journals[0]} differs in {differing}; repeat its input and "
            "flags, or leave out --resume to start another"
        )
    if journals:
        warn(f"{journals[0]} is an unfinished run with other input or flags, and stays")
    elif resume:
        warn(f"--resume found no unfinished run for {out}, so this one starts afresh")


class _Draws:
    """The results so far, and which draws no thread has taken yet."""

    def __init__(self, count: int) -> None:
        self.count, self.finished = count, 0
        self.arrays: Arrays = {}
        self._waiting, self._next = np.ones(count, bool), 0

    def put(self, first: int, arrays: Arrays) -> None:
        rows = slice(first, first + len(arrays["status"]))
        for name, array in arrays.items():
            if name not in self.arrays:
                self.arrays[name] = np.empty((self.count, *array.shape[1:]), array.dtype)
            self.arrays[name][rows] = array
        self._waiting[rows] = False
        self.finished += len(arrays["status"])

    def take(self, most: int) -> range:
        """Consecutive waiting draws; none if there are none."""
        if self._next < self.count and not self._waiting[self._next]:
            ahead = int(self._waiting[self._next :].argmax())
            self._next = self._next + ahead if ahead else self.count
        free = self._waiting[self._next : self._next + most]
        taken = range(self._next, self._next + (len(free) if free.all() else int(free.argmin())))
        self._next = taken.stop
        return taken


def solve_and_save(
    solve: Callable[..., Any],
    scenario: Scenario,
    out: Path,
    flags: dict[str, Any],
    threads: int | None,
    resume: bool,
) -> Any:
    """``solve(scenario, threads=, progress=)``, a few draws at a time. A draw's result depends
    neither on its neighbours nor on the threads, so this is the result of one call."""
    model, run = compiled(scenario), _describe(scenario, flags)
    kind = type(solve(scenario[np.zeros(scenario.shape, bool)], threads=1)).__name__
    require_results("solve", model, model.draws.size, square=False)
    cores = threads_that_fit("solve", model, SEARCHING, thread_count(threads, False))
    _check_journals(out, run, resume)
    draws = _Draws(model.draws.size)
    with closing(Journal(out, run)) as journal:
        for first, arrays in journal.kept():
            draws.put(first, arrays)
        if draws.finished:
            output.say("note", f"{draws.finished:,} of {draws.count:,} draws were done before")
        try:
            _finish(solve, scenario, draws, journal, cores)
            shaped = {n: a.reshape(model.shape + a.shape[1:]) for n, a in draws.arrays.items()}
            result = rebuild(kind, shaped)
            save(out, result)
        except BaseException:
            if draws.finished:
                kept = f"{draws.finished:,} of {draws.count:,} draws are kept in {journal.path}"
                output.say("note", f"{kept}; add --resume to finish the run")
            else:
                journal.path.unlink()
            raise
        journal.path.unlink()
    warn_if_short("solve", result.status)
    return result


def _finish(
    solve: Callable[..., Any], scenario: Scenario, draws: _Draws, journal: Journal, cores: int
) -> None:
    workers, lock = max(1, min(cores, draws.count - draws.finished)), threading.Lock()

    def work(check: Report) -> None:
        size = 1
        while True:
            with lock:
                rows = draws.take(size)
            if not rows:
                return
            began = time.monotonic()
            part = scenario[np.unravel_index(rows, scenario.shape)]
            result = solve(part, threads=cores // workers, progress=Relay(check, workers))
            check()
            with lock:
                journal.append(rows.start, arrays := flatten(result))
                draws.put(rows.start, arrays)
            growth = min(_PART_SECONDS / (time.monotonic() - began), _MOST_GROWTH)
            size = max(1, int(len(rows) * growth))

    with (
        warnings.catch_warnings(),
        progress_bar(output.show_progress(), draws.count, "solve") as report,
    ):
        warnings.simplefilter("ignore", ParetobeamWarning)  # The whole result warns once.
        side_by_side(work, workers, lambda: report(draws.finished) if report else None)
