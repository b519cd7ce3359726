"""Share a batch of independent solves with a second core.

Clarabel can run on threads. Ipopt cannot, since its linear solver is locked for the whole process,
so a helper process takes every other solve. It ends by itself once it is left idle.
"""

import atexit
import multiprocessing
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor, wait
from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from uc.lp.startup import import_quickly, report_crashes

if TYPE_CHECKING:  # a worker must come to `start_worker` before SciPy is imported
    from uc.lp.solvers import Solvers

_Job = TypeVar("_Job")
_Done = TypeVar("_Done")
_IDLE_S = 120


class SecondCore(NamedTuple):
    """`run(function, job)` does a job there, once it is `ready`."""

    run: Callable[[Any, Any], Any]
    ready: Future[Any] | None = None


def thread_for(solvers: "Solvers") -> SecondCore | None:
    """None if the user wants one thread, or in a study's worker, whose like fill the cores."""
    from loky import cpu_count

    if solvers.threads == 1 or multiprocessing.parent_process() or cpu_count() == 1:
        return None
    return SecondCore(lambda function, job: function(job))


def helper_for(function: Callable[..., Any], solvers: "Solvers") -> SecondCore | None:
    """Starts the helper process for this function. A solver's log cannot come from there."""
    if solvers.log or not thread_for(solvers):
        return None
    try:
        pool = _pool()
        ready = pool.submit(_load, function.__module__)
    except (OSError, BrokenExecutor):  # it may not start, or was killed
        _pool.cache_clear()
        return None
    return SecondCore(lambda function, job: pool.submit(function, job).result(), ready)


@cache
def _pool() -> Executor:
    # Unlike the standard pool, loky's does not run the user's script again.
    from loky import ProcessPoolExecutor

    alone = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    return ProcessPoolExecutor(
        1, timeout=_IDLE_S, initializer=start_worker, initargs=(os.getpid(),), env=alone
    )


def start_worker(parent: int) -> None:
    """Call first in a process that works for the process `parent`."""

    def outlive_no_parent() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent hears Ctrl-C, and ends the work
    if os.getppid() == parent:
        threading.Thread(target=outlive_no_parent, daemon=True).start()
    report_crashes()
    if "fork" in multiprocessing.get_all_start_methods():
        # Nothing is forked. But Pyomo's locks then have no name, and a killed worker leaks none.
        multiprocessing.set_start_method("fork", force=True)
    import_quickly()
    atexit.register(os._exit, 0)  # a worker has nothing to tidy, and the parent waits for it


def _load(module: str) -> None:
    for name in (module, "uc.lp.ipopt"):
        import_module(name)


def each(
    function: Callable[[_Job], _Done],
    jobs: Sequence[_Job],
    stop: Callable[[], bool],
    second: SecondCore | None,
) -> list[_Done | None]:
    """The results in order; None for a job that was not begun before `stop()`.

    A job that a helper process dies on is done here.
    """
    waiting = deque(range(len(jobs)))
    done: list[_Done | None] = [None] * len(jobs)

    def work(core: SecondCore) -> None:
        while core.ready and waiting and not (stop() or wait([core.ready], 0.02).done):
            pass
        while not stop():
            try:
                k = waiting.popleft()
            except IndexError:
                return
            try:
                done[k] = core.run(function, jobs[k])
            except BrokenExecutor:
                waiting.append(k)
                return

    here = SecondCore(lambda function, job: function(job))
    if second and len(jobs) > 1:
        with ThreadPoolExecutor(1) as thread:
            beside = thread.submit(work, second)
            try:
                work(here)
            except BaseException:
                waiting.clear()
                raise
        beside.result()
    work(here)
    return done
