"""``paretobeam solve``"""

import argparse
from typing import Any

import numpy as np

from .._errors import InputError
from .._files.results import output_path, save
from .._model.scenario import Scenario
from .._results import Status, status_names, tally
from .._solvers.capacity import dirty_paper
from .._solvers.implicit import boundary_point
from .._solvers.maximize import maximize
from . import output
from .scenario import build

GOALS = {
    "fair": "level",
    "sum": "sum",
    "geometric": "geometric mean",
    "harmonic": "harmonic mean",
    "capacity": "capacity",
}
_SEARCH_FLAGS = ("weights", "minimum", "time_limit")
_OWN_FLAGS = {"fair": ("alpha", "method"), "capacity": ("weights",)}


def _solve(scenario: Scenario, options: argparse.Namespace) -> Any:
    own = _OWN_FLAGS.get(options.goal, _SEARCH_FLAGS)
    for name in (*_OWN_FLAGS["fair"], *_SEARCH_FLAGS):
        if name not in own and getattr(options, name) is not None:
            wrong, *right = (f"--{flag}".replace("_", "-") for flag in (name, *own))
            raise InputError(f"--goal {options.goal} takes {' and '.join(right)}, not {wrong}")
    names = (*own, "tol", "threads")
    given = {name: getattr(options, name) for name in names if getattr(options, name) is not None}
    progress = output.show_progress()
    if options.goal == "capacity":
        if options.metric != "rate":
            raise InputError(f"--goal capacity is a rate, and has no --metric {options.metric}")
        return dirty_paper(scenario, progress=progress and bool(scenario.shape), **given)
    given["metric"] = options.metric
    if options.goal == "fair":
        return boundary_point(scenario, progress=progress and bool(scenario.shape), **given)
    if output.is_error(options.metric):
        given.setdefault("tol", 1e-6)
    return maximize(scenario, options.goal, progress=progress, **given)


def run(options: argparse.Namespace) -> None:
    scenario = build(options)
    if options.out:
        output.check_writable(output_path(options.out), options.file)
    result = _solve(scenario, options)
    if options.out:
        save(options.out, result)
    heading, values = output.per_user(options.metric, result.sinr)
    errors = {"error": values} if output.is_error(options.metric) else {}
    if options.json:
        output.print_json(
            goal=options.goal,
            metric=options.metric,
            status=status_names(result.status),
            **errors,
            **{
                name: getattr(result, name)
                for name in ("lower", "upper", "performance", "sinr", "usage", "order")
                if hasattr(result, name)
            },
        )
        return

    name = GOALS[options.goal] + " of the error saved" * bool(errors)
    print(output.describe(scenario))
    if scenario.shape:
        print(f"status: {tally(result.status)}")
        # Minima can leave draws without a point.
        found = np.isfinite(result.lower)
        lower, upper = result.lower[found], result.upper[found]
        if found.any() and not found.all():
            print(f"the rest is over the {found.sum():,} draws that have a point")
        if found.any():
            print(f"mean {name}: {lower.mean():.8g} reached, at most {upper.mean():.8g}")
            spread = np.percentile(lower, [0, 5, 50, 95, 100])
            print(f"{name} at 0, 5, 50, 95, 100%: {output.numbers(spread)}")
            print(f"mean {heading} per user: {output.numbers(values[found].mean(axis=0))}")
    else:
        print(f"status: {result.status.name}")
        print(f"{name}: {result.lower:.8g} reached, at most {result.upper:.8g}")
        print(f"{heading} per user: {output.numbers(values)}")
        print(f"power over limit: {output.numbers(result.usage, 4)}")
        if options.goal == "capacity":
            print(f"encoding order: {output.numbers(result.order)}")
    if np.any(result.status == Status.INFEASIBLE):
        print("INFEASIBLE: no beamformers give every user its --minimum")
    if options.out:
        print(f"wrote {options.out}")
