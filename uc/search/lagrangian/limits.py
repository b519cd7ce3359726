"""Multipliers for branch limits, which are found by screening as the dual climbs.

A limit that is broken in one period gets a multiplier in all with that topology. It is priced as
its flow cover inequality. Arrays have one row per period.
"""

from typing import Any

import numpy as np
from scipy import sparse

from uc.cuts.flow_cover import FLOW_COVER, cover_mw
from uc.cuts.line_limits import LINE_LIMIT
from uc.cuts.screening import Limit, Screen
from uc.lp.program import ABSENT, Program
from uc.model.fleet import Unit
from uc.model.injections import BusInjections
from uc.model.pools import OUTPUT, PooledModel


class PricedLimits:
    """A multiplier is at least 0. Those of one branch share the price of its overload."""

    def __init__(self, model: PooledModel, units: list[Unit], most_new_per_period: int) -> None:
        form, program = model.form, model.program
        self.screen, self._most_new = Screen(form), most_new_per_period
        grid, day = self.screen.grid, self.screen.day
        groups = [(periods + 1).tolist() for _, periods in day.groups()]
        # In periods with the same topology, a limit's row has the same factors.
        self._like = {t: groups[day.topology[t - 1]] for t in form.periods}
        self.limits: list[Limit] = []  # each with the first period of its topology
        self._factors, self._most_mw = (
            np.zeros((0, len(form.buses))),
            np.zeros((len(form.periods), 0)),
        )
        self._applies = np.zeros(self._most_mw.shape, dtype=bool)
        self._shed_factors = self._factors  # a cover does not count load shed behind the limit
        self._overload_cost = form.step_h * np.nan_to_num(grid.overload_cost, nan=np.inf)

        self._bus = grid.buses.get_indexer([unit.bus for unit in units])
        self._count = np.array([unit.count for unit in units])
        self._to_buses = summing(self._bus, self._count, len(form.buses))
        others = BusInjections(form, program)
        is_other = np.ones(others.matrix.shape[1])
        output = model.totals[OUTPUT]
        is_other[output[output != ABSENT]] = 0
        self._others = (others.matrix @ sparse.diags(is_other)).tocsc()
        self._others.eliminate_zeros()
        self._constant_mw = others.constant_mw.T.copy()

        p_min_mw = np.array([unit.p_min_mw for unit in units])
        self._full_mw = (p_min_mw + np.array([list(u.cap_mw.values()) for u in units]).T).clip(0)
        rising, falling = self._others.maximum(0), self._others.minimum(0)
        self._lowest_mw, self._highest_mw = (
            self._constant_mw
            + of_units_mw @ self._to_buses
            + (rising @ at_rising + falling @ at_falling).reshape(self._constant_mw.shape)
            for of_units_mw, at_rising, at_falling in (
                (p_min_mw.clip(max=0), program.lower, program.upper),
                (self._full_mw, program.upper, program.lower),
            )
        )
        self._cover_mw = np.zeros((len(form.periods), 0))  # by pair of a limit and a unit
        self._pairs = np.zeros((2, 0), dtype=int)

    def prices(self, multipliers: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """What a MW earns by bus, and by unit, and what a unit earns by running."""
        by_bus = -multipliers @ self._factors
        for_running = np.zeros_like(self._full_mw)
        np.add.at(
            for_running.T, self._pairs[1], (multipliers[:, self._pairs[0]] * self._cover_mw).T
        )
        return by_bus, by_bus[:, self._bus], for_running

    def for_shedding(self, multipliers: np.ndarray) -> np.ndarray:
        """What a MW of pooled shedding earns, by bus."""
        return -multipliers @ self._shed_factors

    def of_columns(self, by_bus: np.ndarray) -> np.ndarray:
        """What the model's columns earn, but for the units' output."""
        return self._others.T @ by_bus.ravel()

    def constant(
        self, multipliers: np.ndarray, by_bus: np.ndarray, for_running: np.ndarray
    ) -> float:
        """The part of the dual that no choice changes."""
        fixed = np.vdot(by_bus, self._constant_mw) + np.vdot(multipliers, self._most_mw)
        return float((for_running @ self._count).sum() - fixed)

    def injection_mw(self, output_mw: np.ndarray, x: np.ndarray) -> np.ndarray:
        """By bus, from each unit's output and the model's other columns."""
        others_mw = (self._others @ x).reshape(self._constant_mw.shape)
        return self._constant_mw + output_mw @ self._to_buses + others_mw

    def excess_mw(
        self, injection_mw: np.ndarray, shed_mw: np.ndarray | float, on: np.ndarray
    ) -> np.ndarray:
        """Of each limit's flow cover."""
        excess_mw = injection_mw @ self._factors.T - self._most_mw
        if isinstance(shed_mw, np.ndarray):
            excess_mw += shed_mw @ self._shed_factors.T
        limit, unit = self._pairs
        np.add.at(excess_mw.T, limit, (self._cover_mw * ~on[:, unit] * self._count[unit]).T)
        return excess_mw * self._applies

    def add_broken(self, injection_mw: np.ndarray) -> int:
        """The limits that are broken by more than any priced one of their branch is. How many."""
        excess_mw = np.zeros((len(self._overload_cost), len(injection_mw)))
        branches = np.array([limit.branch for limit in self.limits], dtype=int)
        priced_mw = (injection_mw @ self._factors.T - self._most_mw) * self._applies
        np.maximum.at(excess_mw, branches, priced_mw.T)
        known = {k._replace(period=t) for k in self.limits for t in self._like[k.period]}
        batches = self.screen.broken(injection_mw.T, excess_mw + 1e-3, known, self._most_new)
        new = dict.fromkeys(self._first(limit) for batch in batches for limit in batch)
        for limit in new:
            self._add(limit)
        return len(new)

    def multipliers_at(self, program: Program, duals: np.ndarray) -> np.ndarray:
        """The duals of a program's limits. Those that are new are priced from now on."""
        periods, paid = len(self._full_mw), []
        for kind in (LINE_LIMIT, FLOW_COVER):
            for block, span in program.spans(kind):
                found = zip(block.keys, duals[span].tolist(), strict=True)
                paid += [(k.saved(), -y) for k, y in found if y < -1e-7 and isinstance(k, Limit)]
        limits = self.screen.restored([saved for saved, _ in paid], periods)
        for limit in dict.fromkeys(self._first(limit) for limit in limits):
            if limit not in self.limits:
                self._add(limit)
        number = {limit: n for n, limit in enumerate(self.limits)}
        multipliers = np.zeros((periods, len(number)))
        for limit, (_, price) in zip(limits, paid, strict=True):
            multipliers[limit.period - 1, number[self._first(limit)]] += price
        return multipliers

    def _first(self, limit: Limit) -> Limit:
        return limit._replace(period=self._like[limit.period][0])

    def _add(self, limit: Limit) -> None:
        factors, most_mw = self.screen.row(limit)[0], np.full((len(self._full_mw), 1), np.inf)
        for t in self._like[limit.period]:
            most_mw[t - 1] = self.screen.row(limit._replace(period=t))[1]
        applies = np.isfinite(most_mw)
        highest_mw = self._highest_mw @ factors.clip(0) + self._lowest_mw @ factors.clip(max=0)
        gain_mw = (
            cover_mw(factors[self._bus] * self._full_mw, highest_mw[:, None] - most_mw) * applies
        )
        units = np.flatnonzero(gain_mw.any(axis=0))
        self._pairs = np.hstack([self._pairs, [np.full(len(units), len(self.limits)), units]])
        self._cover_mw = np.hstack([self._cover_mw, gain_mw[:, units]])
        self.limits.append(limit)
        self._factors = np.vstack([self._factors, factors])
        shed_factors = factors.clip(max=0) if len(units) else factors
        self._shed_factors = np.vstack([self._shed_factors, shed_factors])
        self._most_mw = np.hstack([self._most_mw, np.where(applies, most_mw, 0)])
        self._applies = np.hstack([self._applies, applies])

    def within_caps(self, multipliers: np.ndarray) -> np.ndarray:
        multipliers = multipliers.clip(0) * self._applies
        return multipliers / np.maximum(self._share_of_cap(multipliers), 1)

    def along_caps(self, multipliers: np.ndarray, slope: np.ndarray) -> np.ndarray:
        """Where a branch's multipliers are at their cap, one can only gain what the others lose."""
        if not (is_capped := self._share_of_cap(multipliers) > 1 - 1e-9).any():
            return slope
        total = np.maximum(self._by_branch(multipliers), 1e-12)
        mean = (self._by_branch(multipliers * slope) / total).clip(0)
        is_alone = multipliers > (1 - 1e-9) * total
        return np.where(is_capped & ~is_alone, slope - mean, slope)

    def _share_of_cap(self, multipliers: np.ndarray) -> np.ndarray:
        caps = [self._overload_cost[k.branch] if k.kind == "flow" else np.inf for k in self.limits]
        return self._by_branch(multipliers) / np.maximum(caps, 1e-12)

    def _by_branch(self, values: np.ndarray) -> np.ndarray:
        """For each limit, the sum over the limits that share its overload."""
        group = [k.branch if k.kind == "flow" else -1 for k in self.limits]
        place = np.unique(group, return_inverse=True)[1].astype(int)
        total = np.zeros((len(place), len(values)))
        np.add.at(total, place, values.T)
        return total[place].T

    def saved(self, is_used: np.ndarray) -> list[list[Any]]:
        """As `LineLimits.restore` takes them."""
        cells = np.argwhere(is_used).tolist()
        return [self.limits[n]._replace(period=t + 1).saved() for t, n in cells]


def summing(group: np.ndarray, count: np.ndarray, groups: int) -> sparse.csc_matrix:
    """Adds up the units' columns by group, each as often as its count."""
    return sparse.csc_matrix((count * 1.0, (np.arange(len(group)), group)), (len(group), groups))
