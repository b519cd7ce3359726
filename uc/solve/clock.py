"""One time limit, and one Ctrl-C, for a whole run."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


class Clock:
    def __init__(self, limit_s: float | None, started: float | None = None) -> None:
        self.started = time.perf_counter() if started is None else started
        self.limit_s = math.inf if limit_s is None else limit_s
        self._interrupt = threading.Event()
        self.kept_back_s = 0.0  # for dispatching and checking what the search has found

    def share(self, parts: int) -> "Clock":
        """A clock for the first of so many equal parts of the time that is left."""
        part = Clock(self.elapsed_s + self.left_s / parts, self.started)
        part._interrupt = self._interrupt
        return part

    @property
    def interrupted(self) -> bool:
        return self._interrupt.is_set()

    @property
    def stopped_by(self) -> str | None:
        return "interrupt" if self.interrupted else "time_limit" if self.search_s <= 0 else None

    @property
    def elapsed_s(self) -> float:
        return time.perf_counter() - self.started

    @property
    def left_s(self) -> float:
        return self.limit_s - self.elapsed_s

    @property
    def search_s(self) -> float:
        return 0.0 if self.interrupted else max(0.0, self.left_s - self.kept_back_s)

    @contextmanager
    def catching_ctrl_c(self) -> Iterator[None]:
        """The first Ctrl-C ends the search and keeps its best schedule; a second one aborts."""
        if threading.current_thread() is not threading.main_thread():
            yield
            return

        def interrupt(*_: object) -> None:
            if self.interrupted:
                raise KeyboardInterrupt
            self._interrupt.set()

        previous = signal.signal(signal.SIGINT, interrupt)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, previous)
