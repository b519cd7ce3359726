"""Where a study's solves run: here, in local processes, or on a Dask cluster."""

import logging
import os
import time
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Future, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from cases.errors import refuse
from uc.lp.second_core import start_worker

Task = Callable[[], Any]
_ATTEMPTS = 3  # at a task whose worker dies
_PATIENCE_S = 30.0  # for a cluster that has lost its last worker
_log = logging.getLogger("uc")


@dataclass(frozen=True)
class Venue:
    """Where a study runs, where it is saved, and who hears of its progress."""

    workers: int | None = None
    cluster: str | None = None
    out: str | os.PathLike[str] | None = None
    inputs: tuple[object, ...] = ()  # never to be written over
    progress: Callable[[int, int], None] = lambda done, total: None
    notify: Callable[[str], None] = lambda text: None


class Workers:
    """Does up to `slots` tasks at a time. This plain kind does them in this process."""

    slots = 1

    def __init__(self) -> None:
        self._tasks: dict[Any, Task] = {}

    def start(self, key: str, task: Task) -> None:
        self._tasks[key] = task

    def next_done(self) -> tuple[str, Any]:
        """Waits for a task's key and outcome. That is None if worker after worker died on it."""
        key, task = self._tasks.popitem()
        return key, task()

    def close(self) -> None:
        self._tasks.clear()


class _Processes(Workers):
    """Each has a pool of its own, so that one which dies takes no other task with it."""

    def __init__(self, count: int) -> None:
        self.slots, self._idle = count, [_new_process() for _ in range(count)]
        self._busy: dict[Future[Any], tuple[Any, str, Task, int]] = {}

    def start(self, key: str, task: Task, attempt: int = 1) -> None:
        try:
            future = self._idle[-1].submit(task)
        except BrokenExecutor:
            self._idle[-1] = _new_process()
            future = self._idle[-1].submit(task)
        self._busy[future] = self._idle.pop(), key, task, attempt

    def next_done(self) -> tuple[str, Any]:
        while True:
            future = wait(self._busy, return_when=FIRST_COMPLETED).done.pop()
            process, key, task, attempt = self._busy.pop(future)
            self._idle.append(process)
            if not isinstance(future.exception(), BrokenExecutor):
                return key, future.result()
            if attempt == _ATTEMPTS:
                return key, None
            _log.warning("A worker process died. Its solve starts again in a new one.")
            self.start(key, task, attempt + 1)

    def close(self) -> None:
        for process in (*self._idle, *(process for process, *_ in self._busy.values())):
            process.shutdown(kill_workers=True)


def _new_process() -> Any:
    # Unlike the standard pool, loky's does not run the user's script again in each worker.
    from loky import ProcessPoolExecutor

    threads = {"OPENBLAS_NUM_THREADS": os.environ.get("OPENBLAS_NUM_THREADS", "1")}
    pool = ProcessPoolExecutor(1, initializer=_start_worker, initargs=(os.getpid(),), env=threads)
    pool.submit(int)  # the process starts with the first task
    return pool


def _start_worker(parent: int) -> None:
    start_worker(parent)
    import_module("uc.run")


class _Cluster(Workers):
    """Dask itself gives a dead worker's task to another."""

    def __init__(self, address: str, slots: int) -> None:
        try:
            from distributed import Client
        except ImportError:
            cause = "needs Dask; install uc-scheduler with the extra [cluster]"
            raise refuse("cluster", cause) from None
        try:
            self._client = Client(address, timeout=15, set_as_default=False)
        except (OSError, ValueError) as error:
            raise refuse(address, f"no Dask scheduler answers: {error}") from None
        self.slots, self._address = slots, address
        self._keys: dict[Any, str] = {}
        self._had_workers_at: float | None = None
        self._has_warned = False

    def start(self, key: str, task: Task) -> None:
        with self._watching():
            self._keys[self._client.submit(task, pure=False)] = key

    def next_done(self) -> tuple[str, Any]:
        from distributed import KilledWorker

        with self._watching():
            while not (done := [future for future in self._keys if future.done()]):
                self._check_workers()
                time.sleep(0.05)
            self._had_workers_at, key = time.monotonic(), self._keys.pop(done[0])
            try:
                return key, done[0].result()
            except KilledWorker:
                return key, None

    def _check_workers(self) -> None:
        """A cluster that never had any may still be in a queue, and is waited for."""
        if self._client.status != "running":
            raise self._lost("has lost its scheduler")
        if self._client.nthreads():
            self._had_workers_at, self._has_warned = time.monotonic(), False
        elif not self._has_warned:
            self._has_warned = True
            _log.warning("The cluster at %s has no workers. Waiting for one.", self._address)
        elif self._had_workers_at and time.monotonic() > self._had_workers_at + _PATIENCE_S:
            raise self._lost(f"has had no workers for {_PATIENCE_S:g} s")

    @contextmanager
    def _watching(self) -> Iterator[None]:
        try:
            yield
        except ConnectionAbortedError:
            raise
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, OSError | CancelledError):
                raise
            raise self._lost("has lost its scheduler") from None

    def _lost(self, cause: str) -> ConnectionAbortedError:
        return ConnectionAbortedError(f"The cluster at {self._address} {cause}.")

    def close(self) -> None:
        """Dask logs a traceback if it is closed while it looks for a lost scheduler."""
        quiet_up_to = logging.root.manager.disable
        logging.disable(logging.ERROR)
        try:
            with suppress(OSError):
                self._client.close(timeout=2)
        finally:
            logging.disable(quiet_up_to)


def workers_at(venue: Venue, tasks: int) -> Workers:
    """No more of them than there are tasks. Close them after use."""
    from loky import cpu_count

    if venue.workers is not None and (venue.workers < 1 or venue.cluster):
        raise refuse("workers", "must be at least 1, and cannot be combined with a cluster")
    count = min(venue.workers or cpu_count(), tasks)
    if venue.cluster:
        return _Cluster(venue.cluster, tasks)
    return _Processes(count) if count > 1 else Workers()
