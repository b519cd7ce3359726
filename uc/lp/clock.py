"""One time limit, and one Ctrl-C, for a whole run."""

import copy
import math
import signal
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_MAX_SHARE_KEPT_BACK = 0.2


class OutOfTime(Exception):
    """Ends work that is of no use unless it is finished, such as building a model."""


class Clock:
    """Tells how long a run may go on, and in which stages its time went."""

    def __init__(self, limit_s: float | None, started: float | None = None) -> None:
        """`started` is the `time.perf_counter()` from which the limit counts; by default, now."""
        self.started = time.perf_counter() if started is None else started
        self.limit_s = math.inf if limit_s is None else limit_s
        self._interrupt = threading.Event()
        self.kept_back_s = 0.0  # for dispatching and checking what the search has found
        self._set_aside_s = 0.0
        self._stage_s: dict[str, float] = defaultdict(float)
        self._inner_s = [0.0]  # for each open stage, the time of those within it

    def share(self, parts: int) -> "Clock":
        """A clock for the first of so many equal parts of the time that is left."""
        part = copy.copy(self)
        part.limit_s, part.kept_back_s = self.elapsed_s + self.left_s / parts, 0.0
        part._set_aside_s = 0.0
        return part

    def beside(self) -> "Clock":
        """The same limit for another thread, whose stages are not counted."""
        other = copy.copy(self)
        other._stage_s, other._inner_s = defaultdict(float), [0.0]
        return other

    @contextmanager
    def setting_aside(self, share: float) -> Iterator[None]:
        """Within this block, a search ends with that share of the remaining time unused."""
        self._set_aside_s = share * self.search_s if math.isfinite(self.limit_s) else 0.0
        try:
            yield
        finally:
            self._set_aside_s = 0.0

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Count the time of this block under `name`, less that of the stages within it."""
        began = time.perf_counter()
        self._inner_s.append(0.0)
        try:
            yield
        finally:
            spent_s = time.perf_counter() - began
            self._stage_s[name] += spent_s - self._inner_s.pop()
            self._inner_s[-1] += spent_s

    def stage_seconds(self) -> dict[str, float]:
        """By stage, in order of their first end. With "other", they add up to `elapsed_s`."""
        stages = {**self._stage_s, "other": self.elapsed_s - sum(self._stage_s.values())}
        return {name: round(max(seconds, 0), 3) for name, seconds in stages.items()}

    def count_as(self, name: str) -> None:
        """Count all the time so far under `name`. For use before any other stage."""
        self._stage_s[name] = self.elapsed_s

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
        left_s = self.left_s - self.kept_back_s - self._set_aside_s
        return 0.0 if self.interrupted else max(0.0, left_s)

    def keep_back(self, seconds: float) -> None:
        """For the last commitment, which needs about as long to be checked as an earlier one."""
        self.kept_back_s = min(seconds, _MAX_SHARE_KEPT_BACK * self.limit_s)

    def require_time(self) -> None:
        if self.search_s <= 0:
            raise OutOfTime

    def stopper(self, deadline: float) -> Callable[[], bool]:
        """Tells whether that `time.time` has passed, or Ctrl-C was pressed since this call."""
        was_interrupted = self.interrupted
        return lambda: time.time() > deadline or self.interrupted > was_interrupted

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
