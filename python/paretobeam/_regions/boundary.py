"""The region by the implicit characterisation."""

from __future__ import annotations

from concurrent.futures import Executor
from functools import partial

import numpy as np

from .. import _checks
from .._model.metrics import MetricLike, per_user
from .._model.scenario import Scenario, compiled_draw
from .._run import core
from .._run.batch import Plan
from .._solvers.implicit import checked_method, ray_job, solve_rays
from . import grids
from .region import Region

_DEFAULT_RAYS = 2000
_CHAIN = 16  # neighbouring rays that are solved in turn, each starting from the last


def boundary(
    scenario: Scenario,
    steps: int | None = None,
    *,
    metric: MetricLike = "rate",
    method: str = "auto",
    tol: float = 1e-6,
    threads: int | None = None,
    progress: bool = False,
    executor: Executor | None = None,
) -> Region:
    """``boundary_point`` along every alpha whose entries are multiples of 1/steps.

    By Theorem 2, these rays trace the whole outer boundary. ``steps`` defaults to 100 for two
    users, and for more to what keeps the grid at about 2,000 rays or fewer.

    >>> from paretobeam import AntennaPower
    >>> len(boundary(Scenario([[1, 0.5], [0.2, 1j]], AntennaPower(1))))
    101
    """
    model = compiled_draw(scenario, "boundary")
    users = scenario.users
    metrics = per_user(metric, users)
    size = partial(grids.simplex_size, users)
    if steps is None:
        steps = max(1, grids.most_steps(size, _DEFAULT_RAYS, 100))
    steps = _checks.whole_number("steps", steps)
    options = checked_method(method, tol)._replace(chain=_CHAIN)
    grids.refuse_if_too_large(
        size,
        steps,
        point_bytes=16 * (users * (sum(scenario.antennas) + 4) + scenario.limits + 4),
        point_work=(model.network.work() + 1000) * (3000 if method == "ecos" else 50),
        spread=executor is not None,
        argument="steps={}".format,
    )
    alpha = core.simplex_points(users, steps, 0, size(steps))
    job = ray_job("boundary", options, metrics, Plan(threads, progress, executor))
    rays = solve_rays(job, model, alpha, np.zeros(users))
    return Region(
        rays.performance, rays.sinr, scenario, tuple(m.name for m in metrics), steps, rays
    )
