"""Each unit's cheapest sequence of runs and rests, by dynamic programming over the whole fleet.

Arrays have one row per period, from 0, and one column per unit.
"""

import math
from dataclasses import dataclass

import numpy as np

from uc.model.fleet import Unit


@dataclass(frozen=True)
class RunCosts:
    """A run from s to e costs `first[s] + steady[s : e + 1].sum() + last[e]`.

    A run of k + 1 periods, whose two ends overlap, adds `short[k, s]`. A run that began before the
    horizon has no `first`, and one that outlasts it has neither `last` nor `short`.
    """

    steady: np.ndarray
    first: np.ndarray
    last: np.ndarray
    short: np.ndarray


@dataclass(frozen=True)
class Paths:
    """The least cost up to a start in each period, and up to a last period on."""

    costs: RunCosts
    spent: np.ndarray  # the running sum of `steady`, from 0
    to_start: np.ndarray
    to_stop: np.ndarray
    from_history: np.ndarray  # `to_stop` for the run that began before the horizon
    endings: np.ndarray  # never on, always on, a last run from each period, a last stop in each

    @property
    def least(self) -> np.ndarray:
        return self.endings.min(axis=0)


class SingleUnitDp:
    """Minimum times, start-up costs and history. Fixed states are the caller's, as costs."""

    def __init__(self, fleet: list[Unit], periods: int, step_h: float, shortest: int) -> None:
        """`shortest` is the number of rows in `RunCosts.short`."""
        self.periods = periods
        rests_h = step_h * np.arange(periods)
        # By the number of periods off, and by the number on less one.
        self.rest = np.array([_startup_costs(unit, rests_h) for unit in fleet]).T
        self.rest[np.arange(periods)[:, None] < [unit.down_steps for unit in fleet]] = np.inf
        too_short = np.arange(1, periods + 1)[:, None] < [unit.up_steps for unit in fleet]
        self.length = np.where(too_short, np.inf, 0.0)
        self.shutdown = np.array([unit.shutdown_cost for unit in fleet])
        self.was_on = np.where([unit.was_on is not False for unit in fleet], 0.0, np.inf)
        self.stay_off = np.array([_cost_of_no_run(unit) for unit in fleet])
        self.first_start = np.array([_first_starts(unit, rests_h) for unit in fleet]).T
        self.first_stop = self.was_on + np.array([_first_stops(u, periods) for u in fleet]).T
        coldest = np.array([u.startup_cost(math.inf) + u.cooling_cost for u in fleet])
        self.dearest = 1 + 2 * (coldest + self.shutdown)  # more than a stop and a start can cost
        # Beyond these spans the tables no longer change, so a running minimum stands for the rest.
        self._rest_span = _span(self.rest)
        self._run_span = min(periods, max(_span(self.length), shortest + 1))

    def forward(self, costs: RunCosts) -> Paths:
        periods, units = costs.steady.shape
        spent = np.vstack([np.zeros(units), costs.steady.cumsum(axis=0)])
        opening, closing = costs.first - spent[:-1], spent[1:] + costs.last + self.shutdown
        from_history = self.first_stop + closing
        to_start, to_stop = self.first_start.copy(), np.full((periods, units), np.inf)
        opened, stopped = np.empty_like(to_stop), np.empty_like(to_stop)
        rest, length = self.rest[: self._rest_span][::-1], self.length[: self._run_span][::-1]
        short = _by_last_period(costs.short)[:, ::-1]
        for t in range(periods):
            if t:
                rested = (_window(stopped, t, len(rest)) + rest[-t:]).min(axis=0)
                np.minimum(to_start[t], rested, out=to_start[t])
            np.add(to_start[t], opening[t], out=opened[t])
            if t < periods - 1:
                runs = _window(opened, t + 1, len(length)) + length[-t - 1 :]
                overlapping = min(len(runs), short.shape[1])
                runs[-overlapping:] += short[t, -overlapping:]
                stopped[t] = to_stop[t] = np.minimum(runs.min(axis=0) + closing[t], from_history[t])
        last_runs = to_start + opening + spent[-1]
        endings = np.vstack([self.stay_off, self.was_on + spent[-1], last_runs, to_stop])
        return Paths(costs, spent, to_start, to_stop, from_history, endings)

    def cheapest(self, paths: Paths) -> np.ndarray:
        """Whether each unit is on, traced back from the end of the horizon."""
        periods, costs = self.periods, paths.costs
        times = np.arange(periods)[:, None]
        ending = paths.endings.argmin(axis=0)
        switches = np.zeros((periods + 1, len(ending)), dtype=np.int8)
        switches[0, ending == 1] = 1
        starting = np.flatnonzero((ending >= 2) & (ending < 2 + periods))
        stopping = np.flatnonzero(ending >= 2 + periods)
        start, end = ending[starting] - 2, ending[stopping] - 2 - periods
        opened = paths.to_start + costs.first - paths.spent[:-1]
        while len(starting) or len(stopping):
            switches[start, starting] += 1
            later = paths.to_start[start, starting] < self.first_start[start, starting]
            starting, start = starting[later], start[later]
            rests = paths.to_stop[:, starting] + _looked_up(self.rest, start - 1 - times, starting)
            stopping, end = np.append(stopping, starting), np.append(end, rests.argmin(axis=0))

            switches[end + 1, stopping] -= 1
            later = paths.to_stop[end, stopping] < paths.from_history[end, stopping]
            switches[0, stopping[~later]] += 1
            starting, end = stopping[later], end[later]
            runs = opened[:, starting] + _looked_up(self.length, end - times, starting)
            for k, extra in enumerate(costs.short):
                fits = np.flatnonzero(end >= k)
                runs[end[fits] - k, fits] += extra[end[fits] - k, starting[fits]]
            start, stopping, end = runs.argmin(axis=0), stopping[:0], end[:0]
        return switches.cumsum(axis=0)[:-1] > 0

    def switching_cost(
        self, units: np.ndarray, on: np.ndarray, starts: np.ndarray, lasts: np.ndarray
    ) -> np.ndarray:
        """Of the starts and stops on these paths. `lasts` are the periods before a stop."""
        times = np.arange(self.periods)[:, None]
        stopped = np.maximum.accumulate(np.where(lasts, times, -1))
        stopped = np.vstack([np.full(len(units), -1), stopped[:-1]])
        again = _looked_up(self.rest, np.where(stopped < 0, -1, times - 1 - stopped), units)
        each = np.where(starts, np.where(stopped < 0, self.first_start[:, units], again), 0)
        stops = lasts.sum(axis=0) * self.shutdown[units] + ~on.any(axis=0) * self.stay_off[units]
        return each.sum(axis=0) + stops

    def reduced_costs(self, paths: Paths) -> tuple[np.ndarray, np.ndarray]:
        """What a unit loses by being on in a period, and by being off, against its cheapest."""
        periods, costs, spent = self.periods, paths.costs, paths.spent
        opening, closing = costs.first - spent[:-1], spent[1:] + costs.last + self.shutdown
        closing[-1] = spent[-1]
        opened = paths.to_start + opening
        # The least cost from a start, and from a stop, to the end of the horizon.
        after_start, after_stop = np.full_like(opening, np.inf), np.zeros_like(opening)
        if_on, if_off = np.full_like(opening, np.inf), np.full_like(opening, np.inf)
        # The least of those from each period on, which stands for all rests and runs beyond a span.
        any_start, any_end = (np.full((periods + 1, len(spent[0])), np.inf) for _ in range(2))
        rest, length = self.rest[: self._rest_span], self.length[: self._run_span]
        for t in reversed(range(periods)):
            if reach := min(len(rest), periods - t - 1):
                starts = np.vstack([after_start[t + 1 : t + reach], any_start[t + reach]])
                beyond = np.minimum(0, _least_from(rest[:reach] + starts))
                after_stop[t], within = beyond[0], if_off[t + 1 : t + reach]
                np.minimum(within, paths.to_stop[t] + beyond[1:], out=within)
            stop = closing[t] + after_stop[t] + (length[-1] if reach else 0)
            np.minimum(any_end[t + 1], stop, out=any_end[t])
            last = min(t + len(length), periods) - 1
            ends = np.vstack(
                [closing[t:last] + after_stop[t:last] + length[: last - t], any_end[last]]
            )
            overlapping = min(last - t, len(costs.short))
            ends[:overlapping] += costs.short[:overlapping, t]
            beyond = _least_from(ends)
            after_start[t] = opening[t] + beyond[0]
            np.minimum(any_start[t + 1], after_start[t], out=any_start[t])
            np.minimum(if_on[t : last + 1], opened[t] + beyond, out=if_on[t : last + 1])
        long_runs = np.minimum.accumulate(opened)[: -len(length)] + any_end[len(length) : -1]
        np.minimum(if_on[len(length) :], long_runs, out=if_on[len(length) :])
        stopped = np.minimum.accumulate(paths.to_stop)
        long_rests = stopped[: -len(rest)] + np.minimum(0, rest[-1] + any_start[len(rest) + 1 :])
        np.minimum(if_off[len(rest) :], long_rests, out=if_off[len(rest) :])
        if_off[-1] = stopped[-1]
        first_runs = np.vstack([self.first_stop[:-1], self.was_on]) + closing + after_stop
        first_rests = np.vstack([(self.first_start + after_start)[1:], self.stay_off])
        if_on = np.minimum(if_on, _least_from(first_runs))
        return if_on - paths.least, np.minimum(if_off, _least_from(first_rests)) - paths.least


def _startup_costs(unit: Unit, rests_h: np.ndarray) -> np.ndarray:
    after_h, costs = np.array(unit.startup_steps).T
    stepped = np.maximum.accumulate(costs)[np.searchsorted(after_h, rests_h + 1e-9, "right") - 1]
    if not unit.cooling_cost:
        return stepped
    return stepped + unit.cooling_cost * (1 - np.exp(-rests_h / unit.cooling_h))


def _cost_of_no_run(unit: Unit) -> float:
    return unit.shutdown_cost if unit.was_on else 0.0


def _first_starts(unit: Unit, rests_h: np.ndarray) -> np.ndarray:
    """The cost of a start in each period, with no run in the horizon before it."""
    if unit.was_on:
        rested = np.arange(len(rests_h)) >= unit.down_steps
        return np.where(rested, unit.shutdown_cost + _startup_costs(unit, rests_h), np.inf)
    costs = _startup_costs(unit, unit.off_before_h + rests_h)
    if unit.was_on is None:
        costs[0] = np.inf  # period 1 is then no start
    return costs


def _first_stops(unit: Unit, periods: int) -> np.ndarray:
    """Infinite while a unit that runs in period 1 cannot have ramped down to a stop."""
    excess_mw = unit.floor_mw[1] - unit.last_output_cap_mw
    steps = math.ceil(excess_mw / unit.ramp_down_mw - 1e-6) if unit.ramp_down_mw else 0
    return np.where(np.arange(periods) < steps, np.inf, 0.0)


def _span(table: np.ndarray) -> int:
    changing = np.flatnonzero((table != table[-1]).any(axis=1))
    return int(changing[-1]) + 2 if len(changing) else 1


def _window(values: np.ndarray, end: int, span: int) -> np.ndarray:
    """The `span` rows before `end`. The first of them takes in the row that has just left."""
    if end > span:
        np.minimum(values[end - span], values[end - span - 1], out=values[end - span])
    return values[max(0, end - span) : end]


def _by_last_period(short: np.ndarray) -> np.ndarray:
    """From [length less one, start, unit] to [last period, length less one, unit]."""
    return np.stack([np.roll(extra, k, axis=0) for k, extra in enumerate(short)], axis=1)


def _looked_up(table: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    return np.where(rows >= 0, table[np.maximum(rows, 0), columns], np.inf)


def _least_from(values: np.ndarray) -> np.ndarray:
    return np.minimum.accumulate(values[::-1], axis=0)[::-1]
