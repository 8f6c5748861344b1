"""``paretobeam solve``"""

import argparse
from typing import Any

import numpy as np

from .._errors import InputError
from .._files.results import output_path, save
from .._model.scenario import Scenario
from .._results import status_names, tally
from .._solvers.implicit import boundary_point
from .._solvers.maximize import maximize
from . import output
from .scenario import build

GOALS = {"fair": "level", "sum": "sum", "geometric": "geometric mean", "harmonic": "harmonic mean"}


def _solve(scenario: Scenario, options: argparse.Namespace) -> Any:
    fair = options.goal == "fair"
    own, foreign = ("alpha", "method"), ("weights", "time_limit")
    if not fair:
        own, foreign = foreign, own
    for name in foreign:
        if getattr(options, name) is not None:
            wrong, *right = (f"--{flag}".replace("_", "-") for flag in (name, *own))
            raise InputError(f"--goal {options.goal} takes {' and '.join(right)}, not {wrong}")
    names = (*own, "tol", "metric", "threads")
    given = {name: getattr(options, name) for name in names if getattr(options, name) is not None}
    if fair:
        return boundary_point(
            scenario, progress=bool(scenario.shape) and output.show_progress(), **given
        )
    if output.is_error(options.metric):
        given.setdefault("tol", 1e-6)
    return maximize(scenario, options.goal, progress=output.show_progress(), **given)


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
                for name in ("lower", "upper", "performance", "sinr", "usage")
            },
        )
        return

    name = GOALS[options.goal] + " of the error saved" * bool(errors)
    print(output.describe(scenario))
    if scenario.shape:
        spread = np.percentile(result.lower, [0, 5, 50, 95, 100])
        print(f"status: {tally(result.status)}")
        print(f"mean {name}: {result.lower.mean():.8g} reached, at most {result.upper.mean():.8g}")
        print(f"{name} at 0, 5, 50, 95, 100%: {output.numbers(spread)}")
        means = values.reshape(-1, scenario.users).mean(axis=0)
        print(f"mean {heading} per user: {output.numbers(means)}")
    else:
        print(f"status: {result.status.name}")
        print(f"{name}: {result.lower:.8g} reached, at most {result.upper:.8g}")
        print(f"{heading} per user: {output.numbers(values)}")
        print(f"power over limit: {output.numbers(result.usage, 4)}")
    if options.out:
        print(f"wrote {options.out}")
