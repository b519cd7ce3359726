"""The one record of a solve: its best checked schedule and its best valid bound."""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from weakref import WeakKeyDictionary

import numpy as np

from uc.lp.clock import Clock, OutOfTime
from uc.lp.errors import SolverFault
from uc.search.bounds import Bound, disproves, within_gap
from uc.search.problem import CheckedDispatch, Problem
from uc.search.search_log import Round, SearchLog

_MAX_FAULTS = 3  # one may be an accident of rounding; several are not


class Record:
    """Every method offers it what it finds, from any thread. A checked schedule is never lost."""

    def __init__(
        self, units: list[str], gap: float, clock: Clock, report: Callable[[Round], None]
    ) -> None:
        """`gap` is the one to prove. `report` hears of each round."""
        self._gap, self._clock, self._report = gap, clock, report
        self._log, self._lock = SearchLog(units, clock), threading.RLock()
        self._bounds = [Bound()]  # rising
        self._incumbent: tuple[CheckedDispatch, Problem] | None = None
        self._best_by_problem: WeakKeyDictionary[Problem, CheckedDispatch] = WeakKeyDictionary()
        self._nearest_miss: CheckedDispatch | None = None
        self._faults: list[str] = []
        self._effort_is_spent = False
        self._raised_by_listener: Exception | None = None

    def offer_bound(self, bound: Bound) -> None:
        """Keep it if it is higher. Raises `ValueError` unless it holds for the whole case."""
        if not bound.scope.covers_the_case:
            raise ValueError(f"a bound for {bound.scope.value} does not hold for the case")
        with self._lock:
            if bound.value > self._bounds[-1].value:
                self._bounds.append(bound)
                self._drop_disproved_bounds()

    def _drop_disproved_bounds(self) -> None:
        """A checked cost below a bound shows a fault in whatever gave that bound."""
        while disproves(self.objective, value := self._bounds[-1].value):
            self._faults.append(f"the bound {value} exceeds the checked value {self.objective}")
            self._bounds.pop()

    def offer_schedule(self, found: CheckedDispatch, problem: Problem) -> bool:
        """Keep it if it is secure and cheaper, or else if it is the nearest miss. True if secure.

        `problem` is the one that dispatched it.
        """
        point = found.dispatch.operating_point
        is_secure = found.checked.ok and not (point and point.needs_slack)
        with self._lock:
            if is_secure:
                if not (own := self.best_of(problem)) or found.objective < own.objective:
                    self._best_by_problem[problem] = found
                    if found.objective <= self.objective:  # a later problem has more cuts
                        self._incumbent = found, problem
                        self._drop_disproved_bounds()
            elif point:
                nearest = self._nearest_miss and self._nearest_miss.dispatch.operating_point
                if not nearest or point.slack_mva < nearest.slack_mva:
                    self._nearest_miss = found
            else:
                self._faults.append(
                    f"the checker rejected a schedule: {found.checked.violations[0]}"
                )
        return is_secure

    def note_effort_spent(self) -> None:
        self._effort_is_spent = True

    @contextmanager
    def surviving_faults(self) -> Iterator[None]:
        """Once there is a schedule, an error ends only this block, and is listed in `faults`."""
        try:
            yield
        except OutOfTime:
            pass
        except Exception as error:
            if self._incumbent is None or error is self._raised_by_listener:
                raise
            self._faults.append(str(error) or type(error).__name__)

    def raise_if_only_faults(self) -> None:
        """A rejected schedule is no verdict on the case, so it must not pass for one."""
        if self._faults and self._incumbent is None:
            raise SolverFault(self._faults[0])

    def log(self, stage: str, found: list[str], on: np.ndarray | None = None) -> None:
        """Add a round. `on` is the commitment that it tried, if any."""
        with self._lock:
            cost = self.objective if self._incumbent else None
            step = self._log.add(stage, cost, self.bound.value, found, on)
            try:
                self._report(step)
            except Exception as error:
                self._raised_by_listener = error
                raise

    @property
    def incumbent(self) -> CheckedDispatch | None:
        return self._incumbent and self._incumbent[0]

    @property
    def incumbent_problem(self) -> Problem | None:
        return self._incumbent and self._incumbent[1]

    def best_of(self, problem: Problem) -> CheckedDispatch | None:
        """The best secure schedule that this problem has dispatched, whose point fits its model."""
        return self._best_by_problem.get(problem)

    @property
    def nearest_miss(self) -> CheckedDispatch | None:
        """The AC dispatch that needed least slack."""
        return self._nearest_miss

    @property
    def objective(self) -> float:
        return self._incumbent[0].objective if self._incumbent else math.inf

    @property
    def bound(self) -> Bound:
        return self._bounds[-1]

    @property
    def faults(self) -> list[str]:
        return list(dict.fromkeys(self._faults))

    @property
    def rounds(self) -> list[Round]:
        return self._log.rounds

    @property
    def is_proved(self) -> bool:
        return within_gap(self.objective, self.bound.value, self._gap)

    @property
    def is_infeasible(self) -> bool:
        return self.bound.proves_infeasible

    @property
    def must_stop(self) -> bool:
        """Whether no search can go on, whatever its gap."""
        return self.is_infeasible or self._clock.search_s <= 0 or len(self._faults) >= _MAX_FAULTS

    @property
    def stopped_by(self) -> str | None:
        """Why the solve ended without a proof, as the summary puts it."""
        if self.is_proved or self.is_infeasible:
            return None
        cause = "fault" if self.faults else "effort" if self._effort_is_spent else "no_progress"
        return self._clock.stopped_by or cause
