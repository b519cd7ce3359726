"""Where a study's solves run: here, in local processes, or on a Dask cluster."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from cases.errors import refuse
from uc.lp.second_core import start_worker


@dataclass(frozen=True)
class Venue:
    """Where a study runs, where it is saved, and who hears of its progress."""

    workers: int | None = None
    cluster: str | None = None
    folder: Path | None = None
    progress: Callable[[int, int], None] = lambda done, total: None
    notify: Callable[[str], None] = lambda text: None


class _InThisProcess(Executor):
    def submit(self, function: Callable[..., Any], /, *arguments: Any, **named: Any) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(function(*arguments, **named))
        return future


@contextmanager
def executor(
    workers: int | None, cluster: str | None, tasks: int
) -> Iterator[tuple[Executor, int]]:
    """Also gives the number of tasks to keep under way."""
    if workers is not None and (workers < 1 or cluster):
        raise refuse("workers", "must be at least 1, and cannot be combined with a cluster")
    if cluster:
        with _dask_client(cluster) as client:
            yield client.get_executor(pure=False), tasks
        return
    # Unlike the standard pool, loky's does not run the user's script again in each worker.
    import loky

    count = min(workers or loky.cpu_count(), tasks)
    if count <= 1:
        yield _InThisProcess(), 1
        return
    threads = {"OPENBLAS_NUM_THREADS": os.environ.get("OPENBLAS_NUM_THREADS", "1")}
    pool = loky.ProcessPoolExecutor(
        count, initializer=_start_worker, initargs=(os.getpid(),), env=threads
    )
    try:
        pool.submit(int)  # the pool starts its processes with the first task
        yield pool, count
    except BaseException:
        pool.shutdown(kill_workers=True)
        raise
    pool.shutdown()


def _start_worker(parent: int) -> None:
    start_worker(parent)
    import_module("uc.methods.deterministic")


def _dask_client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise refuse(
            "cluster", "needs Dask; install uc-scheduler with the extra [cluster]"
        ) from None
    try:
        return Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise refuse(address, f"no Dask scheduler answers: {error}") from None
