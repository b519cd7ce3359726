"""The exact dispatch on the AC grid: a small day at once, a large one period by period.

Periods are then solved in two turns, first every other one and then those between. Each keeps its
ramps and stores against neighbours that stand still, at first as the linear model has them. So the
day always fits together, and it is the linear model, with its cuts, that trades between periods.
Where that leaves a period no dispatch, it is solved again together with its neighbours.
"""

from collections import deque
from dataclasses import dataclass, field, replace

import numpy as np

from network.dc import idle_angles_rad
from uc.cuts.ac.linking import Linking
from uc.cuts.ac.nlp.equations import AcState
from uc.cuts.ac.nlp.opf import Job, OutageCopy, Solved, solve_job
from uc.lp import second_core
from uc.lp.parts import Parts
from uc.lp.presolve import presolve
from uc.lp.program import Program
from uc.lp.solvers import Solvers

_DAYS_KEPT = 4


@dataclass
class AcDay:
    """One dispatch, with a state for each period. It fills up as its periods are solved."""

    x: np.ndarray
    states: dict[int, AcState] = field(default_factory=dict)
    smooth: dict[int, AcState] = field(default_factory=dict)  # before steps were rounded
    after: dict[tuple[str, int], AcState] = field(default_factory=dict)  # by outage and period
    reused: set[int] = field(default_factory=set)  # periods that are those of an earlier dispatch

    @property
    def state(self) -> AcState:
        return AcState.joined([self.states[t] for t in sorted(self.states)])

    def lacking(self) -> np.ndarray:
        found = self.state.lacking
        for (_, t), state in self.after.items():
            found[t] |= state.lacking[0]
        return found


@dataclass(frozen=True)
class Order:
    """What one dispatch is asked. `outages` count their periods in the whole day."""

    exact: Program
    start: np.ndarray  # it must keep the rows of `exact`
    penalty: float
    deadline: float  # as `time.time`
    whole_steps: bool
    outages: dict[str, OutageCopy] = field(default_factory=dict)


class AcDispatcher:
    """Each dispatch starts from the voltages and the limits that earlier ones found."""

    def __init__(
        self, linking: Linking, period: np.ndarray, is_apart: bool, solvers: Solvers
    ) -> None:
        """`period` is each column's."""
        self._linking, self._period, self._solvers = linking, period, solvers
        self.is_apart, self._every = is_apart, np.arange(linking.injection.shape[-1])
        self.watched = np.zeros(len(linking.used), dtype=bool)
        self._voltage_pu = np.outer(
            np.exp(1j * idle_angles_rad(linking.grid)), np.ones(len(self._every))
        )
        self._earlier: deque[AcDay] = deque(maxlen=_DAYS_KEPT)
        self._second = second_core.helper_for(solve_job, solvers) if is_apart else None

    def solve(self, order: Order) -> AcDay | None:
        """None if Ipopt finds no dispatch in time."""
        if (reduced := presolve(order.exact, may_grow=True)) is None:
            return None
        parts = Parts(order.exact, reduced, self._period)
        day = AcDay(np.where(reduced.lower == reduced.upper, reduced.lower, order.start))
        if self.is_apart:
            self._reuse(order, parts, day)
            for turn in self._turns(day):
                self._solve(order, parts, day, list(turn[:, None]))
            is_missing = ~np.isin(self._every, list(day.states))
            is_near = np.convolve(is_missing, np.ones(3))[1:-1] > 0
            runs = np.split(self._every, np.flatnonzero(np.diff(is_near)) + 1)
            self._solve(order, parts, day, [run for run in runs if is_near[run[0]]])
        if len(day.states) < len(self._every):
            self._solve(order, parts, day, [self._every])
        if len(day.states) < len(self._every):
            return None
        self._earlier.extend([day] * (self.is_apart and order.whole_steps))
        return day

    def _turns(self, day: AcDay) -> list[np.ndarray]:
        """No two periods of a turn are neighbours. The heaviest come first."""
        size_mw = np.abs(day.x[self._linking.injection[0]]).sum(axis=0)
        left = np.argsort(-size_mw, kind="stable")
        left = left[~np.isin(left, list(day.states))]
        turns = [left[left % 2 == side] for side in (0, 1)]
        if len(turns[0]) > 2 and not self.watched.any():  # two find most limits for all the others
            return [turns[0][[0, -1]], turns[0][1:-1], turns[1]]
        return turns

    def _reuse(self, order: Order, parts: Parts, day: AcDay) -> None:
        """Take over the secure periods of an earlier dispatch with the same choices nearby."""
        best: tuple[np.ndarray, AcDay] | None = None
        for earlier in reversed(self._earlier):
            x = order.exact.padded(earlier.x)
            is_same, is_secure = parts.still_hold(x), ~earlier.lacking()
            for name, copy in order.outages.items():
                is_secure[[t for t in copy.periods if (name, t) not in earlier.after]] = False
            if is_same.all() and is_secure.all():  # it is asked for again, to trade between periods
                return
            kept = np.flatnonzero(is_secure & (np.convolve(~is_same, np.ones(3))[1:-1] == 0))
            if len(kept) > (len(best[0]) if best else 0):
                best = kept, replace(earlier, x=x)
        if best and not parts.has_equal_ties:
            kept, earlier = best
            columns, day.reused = np.isin(parts.period, kept), set(kept.tolist())
            day.x[columns] = earlier.x[columns]
            for t in day.reused:
                day.states[t], day.smooth[t] = earlier.states[t], earlier.smooth[t]
            day.after = {
                (name, t): state
                for (name, t), state in earlier.after.items()
                if t in day.reused and name in order.outages
            }

    def _solve(self, order: Order, parts: Parts, day: AcDay, groups: list[np.ndarray]) -> None:
        """Each group of periods as one problem, and all of them at the same time."""
        made = [self._job(order, parts, day.x, group, np.concatenate(groups)) for group in groups]
        stop = self._solvers.clock.stopper(order.deadline)
        results = second_core.each(solve_job, [job for job, _ in made], stop, self._second)
        for periods, (job, columns), found in zip(groups, made, results, strict=True):
            if found:
                day.x[columns] = found.x
                self._enter(day, periods, job, found)

    def _job(
        self, order: Order, parts: Parts, x: np.ndarray, periods: np.ndarray, moving: np.ndarray
    ) -> tuple[Job, np.ndarray]:
        """With the columns of the whole that it solves for."""
        copies = {name: copy.within(periods) for name, copy in order.outages.items()}
        wanted = [self._linking.terms[:, periods], *(c.extreme_mvar for c in copies.values())]
        part = parts.held(periods, np.concatenate(wanted, axis=None), x, moving)
        job = Job(
            part.program,
            self._linking.within(part, periods),
            np.searchsorted(periods, parts.period[part.columns]).clip(max=len(periods) - 1),
            x[part.columns],
            self._voltage_pu[:, periods],
            self.watched,
            order.penalty,
            order.deadline,
            order.whole_steps,
            {
                name: replace(copy, extreme_mvar=part.of(copy.extreme_mvar))
                for name, copy in copies.items()
                if len(copy.periods)
            },
            self._solvers.log,
            len(periods) < len(self._every),
        )
        return job, part.columns

    def _enter(self, day: AcDay, periods: np.ndarray, job: Job, found: Solved) -> None:
        self.watched = self.watched | found.watched
        self._voltage_pu[:, periods] = found.state.complex_pu
        day.reused -= set(periods.tolist())
        for k, t in enumerate(periods.tolist()):
            day.states[t] = found.state.periods([k])
            day.smooth[t] = (found.free_steps or found).state.periods([k])
        for name, state in found.after.items():
            for k, t in enumerate(periods[job.outages[name].periods].tolist()):
                day.after[name, t] = state.periods([k])
