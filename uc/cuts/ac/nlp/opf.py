"""The optimal power flow of one or several periods, with outages, and controls on whole steps."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from network.grid import Grid
from uc.cuts.ac.linking import NEARLY_FULL, Linking
from uc.cuts.ac.nlp.equations import AcState, PowerFlow
from uc.lp.program import ABSENT, Program, RowKind

_AFTER_OUTAGE = RowKind("after_outage")
_MAX_BRANCHED_CONTROLS = 4


@dataclass(frozen=True)
class OutageCopy:
    """The grid after an outage, in some of a job's periods."""

    grid: Grid
    periods: np.ndarray  # by their place in the job
    loss_share: np.ndarray  # by bus, in those periods
    extreme_mvar: np.ndarray  # columns: each bus's least and greatest injection in those periods

    def within(self, periods: np.ndarray) -> "OutageCopy":
        """Only in these periods, and with its own counted among them."""
        inside = np.isin(self.periods, periods)
        places = np.searchsorted(periods, self.periods[inside])
        return OutageCopy(
            self.grid, places, self.loss_share[:, inside], self.extreme_mvar[..., inside]
        )


@dataclass(frozen=True)
class Job:
    """It holds all that its solve needs, so that another process can take it."""

    program: Program
    linking: Linking
    period: np.ndarray  # of each column, by its place in the job
    start: np.ndarray
    voltage_pu: np.ndarray  # complex, to start from
    watched: np.ndarray  # the branches whose limits are stated from the start
    penalty: float
    deadline: float  # as `time.time`
    whole_steps: bool = True
    outages: dict[str, OutageCopy] = field(default_factory=dict)
    log: Callable[[str], object] | None = None
    is_pinched: bool = False  # between neighbours that stand still


@dataclass(frozen=True)
class Solved:
    x: np.ndarray
    state: AcState
    after: dict[str, AcState]  # by outage, in the periods of its copy
    watched: np.ndarray
    cost: np.ndarray  # by period, with the penalties
    free_steps: "Solved | None" = None  # the solve before the controls were rounded, if they were


def solve_job(job: Job) -> Solved | None:
    """A local optimum, or None if Ipopt finds none."""
    controls = job.linking.grid.controls
    high = np.outer(controls.last_step, np.ones(job.linking.injection.shape[-1]))
    free = _within_limits(job, 0 * high, high)
    if free is None or not (high.any() and job.whole_steps):
        return free
    steps = free.state.steps.round()
    found = _within_limits(job := _from(job, free), steps, steps)
    # A tenth of the usual gap; slack always costs more.
    if found is None or (found.cost > free.cost + 1e-5 * np.abs(free.cost)).any():
        other = _rounded_in_turn(job, free, 0 * high, high)
        if other and not (found and found.cost.sum() <= other.cost.sum()):
            found = other
    return found and replace(found, free_steps=free)


def _from(job: Job, found: Solved) -> Job:
    return replace(job, start=found.x, voltage_pu=found.state.complex_pu, watched=found.watched)


def _rounded_in_turn(job: Job, at: Solved, low: np.ndarray, high: np.ndarray) -> Solved | None:
    """In each period, the coarsest controls are tried both ways. Finer ones make up for them."""
    grid, periods = job.linking.grid, np.arange(low.shape[1])
    controls, x_pu = grid.controls, grid.x_pu[grid.controls.tap_branch]
    step_mvar = np.abs(np.r_[controls.step_mvar, controls.tap_step * grid.base_mva / x_pu])
    for _ in range(_MAX_BRANCHED_CONTROLS):
        steps = at.state.steps
        doubt = np.abs(steps - steps.round()) * step_mvar[:, None]
        if doubt.max() < 1e-3:
            break
        cell, ways = (doubt.argmax(axis=0), periods), []
        for way in (np.floor(steps[cell] + 1e-6), np.ceil(steps[cell] - 1e-6)):
            low[cell] = high[cell] = way
            ways.append((way, _within_limits(_from(job, at), low, high)))
        costs = [
            np.full(len(periods), np.inf) if found is None else found.cost for _, found in ways
        ]
        is_up = costs[1] < costs[0]
        low[cell] = high[cell] = np.where(is_up, ways[1][0], ways[0][0])
        is_mixed = is_up.any() and not is_up.all()
        found = _within_limits(_from(job, at), low, high) if is_mixed else ways[int(is_up.any())][1]
        if found is None:
            return None
        at = found
    steps = at.state.steps.round()
    return _within_limits(_from(job, at), steps, steps)


def _within_limits(job: Job, low: np.ndarray, high: np.ndarray) -> Solved | None:
    """Few limits can bind, so each is stated only once a flow has come near it."""
    while found := _solve(job, low, high):
        states = [found.state, *found.after.values()]
        loading = np.max([state.loading.max(axis=1) for state in states], axis=0)
        found = replace(found, watched=job.watched | (loading > NEARLY_FULL))
        if not (loading > 1)[~job.watched].any():
            break
        job = _from(job, found)
    return found


def _solve(job: Job, low: np.ndarray, high: np.ndarray) -> Solved | None:
    from uc.lp.ipopt import solve_smooth

    exact, count = job.program.copy(), len(job.program.cost)
    steps = exact.add_columns(low.shape, lower=low, upper=high)
    base = PowerFlow(exact, job.linking, steps, job.watched, job.penalty)
    copies = {
        name: PowerFlow(
            exact,
            after_outage(exact, job.linking, copy),
            steps[:, copy.periods],
            job.watched,
            job.penalty,
        )
        for name, copy in job.outages.items()
    }
    start = exact.padded(job.start)
    start[steps] = np.clip(job.linking.grid.controls.usual_step[:, None], low, high)
    base.guess(start, job.voltage_pu)
    for name, flow in copies.items():
        flow.guess(start, job.voltage_pu[:, job.outages[name].periods])
    if (
        solution := solve_smooth(exact, start, job.deadline - time.time(), job.log, job.is_pinched)
    ) is None:
        return None
    x, state = solution.x[:count], base.state(solution)
    after = {name: flow.state(solution) for name, flow in copies.items()}
    slack_mva = state.slack_by_period_mva
    for name, other in after.items():
        slack_mva[job.outages[name].periods] += other.slack_by_period_mva
    cost = np.bincount(job.period, job.program.cost * x, len(slack_mva)) + job.penalty * slack_mva
    return Solved(x, state, after, job.watched, cost)


def after_outage(exact: Program, linking: Linking, copy: OutageCopy) -> Linking:
    """Each bus gives its scheduled MW and its share of the losses, and any Mvar in its range."""
    grid, scheduled = copy.grid, linking.injection[0][:, copy.periods]
    injection = exact.add_columns((2, *scheduled.shape), lower=-np.inf)
    losses = exact.add_columns((len(grid.references), len(copy.periods)), lower=-np.inf)
    columns = np.column_stack([c.ravel() for c in (injection[0], scheduled, losses[grid.island])])
    share = copy.loss_share.ravel()
    exact.add_rows(_AFTER_OUTAGE, columns, np.c_[np.tile([1, -1], (len(share), 1)), -share], 0, 0)
    for sign, extreme in zip((1, -1), copy.extreme_mvar, strict=True):
        columns = np.column_stack([injection[1].ravel(), extreme.ravel()])
        exact.add_rows(_AFTER_OUTAGE, columns, [sign, -sign], lower=0)
    overload = np.full((len(grid.branches), len(copy.periods)), ABSENT)
    return replace(linking, grid=grid, injection=injection, overload=overload)
