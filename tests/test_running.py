"""Threads, instruction sets, signals, fork, imports and executors."""

import multiprocessing
import os
import pickle
import re
import signal
import subprocess
import sys
import textwrap
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose

import paretobeam as pb
import problems
from paretobeam._run import core
from paretobeam._solvers import ecos_solver
from platforms import posix_only
from problems import assert_same

BATCH = pb.Scenario(pb.channels.rayleigh((150, 3, 4), rng=0), pb.AntennaPower(2), evm=0.05)
CROWDED = pb.Scenario(pb.channels.rayleigh((7, 7), rng=0), pb.AntennaPower(1))
_RNG = np.random.default_rng(0)
MU, LAM = zip(*(problems.parameters(_RNG, BATCH, zeros=True) for _ in range(30)), strict=True)

CALLS = {
    "explicit": lambda **how: pb.explicit(BATCH[:, None], MU, LAM, **how),
    "explicit_terms": lambda **how: pb.explicit_terms(BATCH, MU[0], LAM[0], **how),
    "evaluate": lambda **how: pb.evaluate(BATCH, np.ones((4, 3)), **how),
    "sweep": lambda **how: pb.sweep(BATCH[0], 0.1, **how),
    "front": lambda **how: pb.sweep(BATCH[0], 0.1, pareto_only=True, metric=pb.SER(), **how),
    "boundary": lambda **how: pb.boundary(BATCH[0], 20, **how),
    "boundary_point": lambda **how: pb.boundary_point(BATCH, **how),
    "ecos": lambda **how: pb.boundary_point(BATCH[:3], method="ecos", **how),
    "min_power": lambda **how: pb.min_power(BATCH, 1, **how),
    "maximize": lambda **how: pb.maximize(BATCH[:9], **how),
    "shared search": lambda **how: pb.maximize(CROWDED, **how),
    "dirty_paper": lambda **how: pb.dirty_paper(BATCH.replace(evm=0), weights=[1, 3, 2], **how),
    "zero_forcing": lambda **how: pb.zero_forcing(BATCH, **how),
    "wmmse": lambda **how: pb.wmmse(BATCH[:9], **how),
}


def python(code, **options):
    script = "import numpy as np, paretobeam as pb\n" + textwrap.dedent(code)
    return subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, **options)


@pytest.mark.parametrize("name", CALLS)
def test_the_thread_count_changes_no_bit(name):
    assert_same(CALLS[name](threads=1), CALLS[name](threads=5))


def test_calls_from_several_threads_do_not_disturb_each_other():
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(lambda call: call(), CALLS.values()))
    for result, call in zip(together, CALLS.values(), strict=True):
        assert_same(result, call())


@pytest.mark.parametrize("isa", core.AVAILABLE)
def test_every_instruction_set_gives_the_same_results(isa):
    code = """
        import pickle, sys, test_running
        results = {name: call() for name, call in test_running.CALLS.items()}
        sys.stdout.buffer.write(pickle.dumps((pb._run.core.ISA, results)))
    """
    run = python(code, env={**os.environ, "PARETOBEAM_ISA": isa}, cwd=Path(__file__).parent)
    used, results = pickle.loads(run.communicate()[0])
    assert used == isa
    for name in ("explicit", "evaluate", "sweep"):
        assert_allclose(results[name].performance, CALLS[name]().performance, 1e-8, 1e-11)
    for name in ("boundary_point", "min_power", "ecos"):
        assert_allclose(results[name].lower, CALLS[name]().lower, rtol=1e-6)


def test_importing_loads_no_heavy_package():
    code = """
        import sys
        pb.boundary_point(pb.Scenario([[1, 2]], pb.AntennaPower(1)))
        print(sorted({"matplotlib", "scipy", "ecos", "moocore", "tqdm", "h5py"} & set(sys.modules)))
    """
    assert python(code, text=True).communicate()[0].strip() == "[]"


@pytest.mark.parametrize("name", ["sweep", "front", "boundary"])
def test_progress_is_shown_only_when_asked(name, capsys):
    CALLS[name]()
    assert capsys.readouterr() == ("", "")
    CALLS[name](progress=True)
    assert "100%" in capsys.readouterr().err


ENDLESS = {
    "sweep": "pb.sweep(draws(4, 4), 0.02, pareto_only=True)",
    "batch": "pb.boundary_point(draws(24, 48), np.ones((4000, 24)), tol=1e-17)",
    "ecos": "pb.boundary_point(draws(9999, 3, 3), method='ecos')",
    "maximize": "pb.maximize(draws(2, 14, 14))",
    "wmmse": "pb.wmmse(draws(200, 30, 30), tol=1e-15)",
    "adaptive": "pb.boundary(draws(3, 3), gap=0.006, tol=1e-11, threads=1)",
    "layouts": "pb.maximize(draws(2, 14, 14).replace(evm=[[0], [0.1]]), threads=2)",
    "own metric": "pb.maximize(draws(12, 12), metric=pb.Metric(np.sqrt))",
}


@posix_only
@pytest.mark.parametrize("name", ENDLESS)
def test_ctrl_c_ends_a_long_call_even_after_ecos_ran_on_several_threads(name):
    code = f"""
        import signal
        from concurrent.futures import ThreadPoolExecutor
        signal.signal(signal.SIGINT, signal.default_int_handler)
        draws = lambda *shape: pb.Scenario(pb.channels.rayleigh(shape, rng=0), pb.AntennaPower(1))
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(lambda s: pb.boundary_point(s, method="ecos"), draws(8, 3, 3)))
        try:
            print("running", flush=True)
            {ENDLESS[name]}
        except KeyboardInterrupt:
            print("interrupted", pb.boundary_point(draws(2, 2), method="ecos").status.name)
    """
    run = python(code, text=True)
    try:
        assert run.stdout.readline() == "running\n"
        time.sleep(0.5)
        run.send_signal(signal.SIGINT)
        assert run.communicate(timeout=20)[0] == "interrupted SOLVED\n"
    finally:
        run.kill()


def test_ctrl_c_that_wakes_no_thread_ends_the_wait_for_an_executor():
    """So it comes on Windows."""
    code = """
        import signal, threading
        from concurrent.futures import Executor, Future
        class Stuck(Executor):
            def submit(self, *job):
                threading.Timer(0.2, signal.raise_signal, [signal.SIGINT]).start()
                return Future()
        signal.signal(signal.SIGINT, signal.default_int_handler)
        try:
            pb.mrt(pb.Scenario([[[1]]], pb.TotalPower(1)), executor=Stuck())
        except KeyboardInterrupt:
            print("interrupted")
    """
    run = python(code, text=True)
    try:
        assert run.communicate(timeout=60)[0] == "interrupted\n"
    finally:
        run.kill()


def _call(name):
    return CALLS[name](threads=2)


@posix_only
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_calls_work_after_a_fork_in_the_middle_of_an_ecos_solve():
    expected = [_call(name) for name in ("sweep", "ecos")]
    with ecos_solver._lock, multiprocessing.get_context("fork").Pool(1) as pool:
        found = pool.map_async(_call, ["sweep", "ecos"]).get(timeout=120)
    assert_same(tuple(found), tuple(expected))


@pytest.fixture(scope="module")
def process_pool():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        yield pool


@pytest.fixture(scope="module")
def dask_client():
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with LocalCluster(host="127.0.0.1", **options) as cluster, Client(cluster) as client:
        yield client


@pytest.mark.parametrize("name", CALLS)
def test_a_process_pool_gives_the_local_result(name, process_pool):
    assert_same(CALLS[name](executor=process_pool), CALLS[name]())


@pytest.mark.parametrize("name", ["boundary_point", "boundary", "sweep", "front", "maximize"])
def test_a_dask_cluster_gives_the_local_result(name, dask_client):
    assert_same(CALLS[name](executor=dask_client.get_executor()), CALLS[name]())


def test_a_dask_worker_may_die_midway(dask_client, tmp_path):
    inner, marker = dask_client.get_executor(), tmp_path / "died"

    def die_once(function, *arguments):
        if not marker.exists():
            marker.touch()
            os._exit(1)
        return function(*arguments)

    class Unreliable:
        submitted = 0

        def submit(self, *job):
            self.submitted += 1
            return inner.submit(*((die_once, *job) if self.submitted == 20 else job))

    assert_same(pb.boundary_point(BATCH, executor=Unreliable()), pb.boundary_point(BATCH))
    assert marker.exists()


def test_chunks_are_bounded_and_carry_only_their_own_draws():
    sizes = []

    class Measuring(ThreadPoolExecutor):
        def submit(self, *job):
            sizes.append(len(pickle.dumps(job)))
            return super().submit(*job)

    scenario = pb.Scenario(pb.channels.rayleigh((20_000, 2, 8), rng=0), pb.TotalPower(1))
    with Measuring(1) as executor:
        pb.boundary_point(scenario, executor=executor)
    assert max(sizes) < scenario.channel.nbytes / 30


def test_a_spread_call_warns_once(process_pool):
    with pytest.warns(pb.ParetobeamWarning, match="3 INACCURATE of 3") as caught:
        pb.boundary_point(BATCH[:3], tol=1e-17, method="dual", executor=process_pool)
    assert len(caught) == 1


def test_a_failed_chunk_is_tried_again():
    class Flaky(ThreadPoolExecutor):
        submitted = 0

        def submit(self, *job):
            self.submitted += 1
            return super().submit(*((int, "lost") if self.submitted == 3 else job))

    with Flaky(1) as executor:
        assert_same(pb.boundary_point(BATCH, executor=executor), pb.boundary_point(BATCH))


class Fussy(Exception):
    """Unpickling it fails, as its arguments are not those of its constructor."""

    def __init__(self, what, why):
        super().__init__(f"{what} {why}")


def elsewhere(error):
    """A metric that raises in every process but this one."""
    home = os.getpid()

    def function(sinr):
        if os.getpid() != home:
            raise error()
        return sinr

    return pb.Metric(function)


@pytest.mark.parametrize(
    ("error", "kind", "text"),
    [
        (lambda: KeyError("not here"), KeyError, "not here"),
        (lambda: Fussy("not", "here"), Exception, "not here"),
        (StopIteration, RuntimeError, "StopIteration"),
        (SystemExit, RuntimeError, "SystemExit"),
    ],
)
def test_a_metric_that_raises_on_dask_comes_back_as_an_error(dask_client, error, kind, text):
    with pytest.raises(kind, match=text):
        pb.boundary_point(BATCH[:3], metric=elsewhere(error), executor=dask_client)


def test_a_chunk_that_a_dask_worker_cannot_unpickle_comes_back_as_an_error(dask_client):
    class Local:
        def __call__(self, sinr):
            return sinr

        def __reduce__(self):
            return __import__, ("only_on_the_client",)

    with pytest.raises(ImportError, match="only_on_the_client"):
        pb.boundary_point(BATCH[:3], metric=pb.Metric(Local()), executor=dask_client)


def test_a_failed_chunk_is_tried_again_on_dask(dask_client, tmp_path):
    home, marker = os.getpid(), tmp_path / "failed"

    def fail_once(sinr):
        if os.getpid() != home and not marker.exists():
            marker.touch()
            raise OSError("a passing fault")
        return sinr

    found = pb.boundary_point(BATCH[0], metric=pb.Metric(fail_once), executor=dask_client)
    assert marker.exists()
    assert_allclose(found.lower, pb.boundary_point(BATCH[0], metric="sinr").lower, rtol=2e-6)


def test_an_executor_must_be_an_instance():
    with pytest.raises(pb.InputError, match="Executor"):
        pb.boundary_point(BATCH, executor=ThreadPoolExecutor)


def test_a_lambda_reaches_a_process_pool_without_dask():
    code = """
        import sys
        from concurrent.futures import ProcessPoolExecutor
        scenario, metric = pb.Scenario([[[2]]], pb.TotalPower(1)), pb.Metric(lambda x: 2 * x)
        with ProcessPoolExecutor(1) as pool:
            print(pb.mrt(scenario, metric=metric, executor=pool).performance.item())
        print("distributed" in sys.modules)
    """
    value, imported = python(code, text=True).communicate()[0].split()
    assert (float(value), imported) == (pytest.approx(8), "False")


def test_a_progress_bar_leaves_no_thread():
    code = """
        import threading
        pb.mrt(pb.Scenario([[[1]]], pb.TotalPower(1)), progress=True)
        print(threading.active_count())
    """
    assert python(code, text=True).communicate()[0] == "1\n"


@pytest.mark.parametrize(
    ("level", "forced", "said"),
    [
        (-1, "", "ImportError: .*newer processor"),
        (2, "sse", "ImportError: PARETOBEAM_ISA is 'sse'"),
    ],
)
def test_a_core_that_cannot_run_is_not_loaded(level, forced, said):
    code = f"""if True:
        import importlib.util, sys, types
        sys.modules["paretobeam._processor"] = types.SimpleNamespace(level=max({level}, 0))
        if {level} < 0:
            importlib.util.find_spec = lambda name: None if "baseline" in name else True
        import paretobeam
    """
    environment = {**os.environ, "PARETOBEAM_ISA": forced}
    run = subprocess.run(
        [sys.executable, "-c", code], env=environment, capture_output=True, text=True
    )
    assert re.search(said, run.stderr)
