"""Multipliers for branch limits, which are found by screening as the dual climbs.

A limit that is broken in one period gets a multiplier in all with that topology. It is priced as
its flow cover inequality. Arrays have one row per period. A source is a bus at which anything
but load and pooled shedding injects; on a large grid, few are.
"""

import numpy as np
from scipy import sparse

from uc.cuts.flow_cover import cover_mw
from uc.cuts.screening import Limit, Screen
from uc.lp.program import ABSENT
from uc.model.fleet import Unit
from uc.model.injections import BusInjections
from uc.model.pools import OUTPUT, PooledModel


class PricedLimits:
    """A multiplier is at least 0. Those of one branch share the price of its overload."""

    def __init__(self, model: PooledModel, units: list[Unit], max_new_per_period: int) -> None:
        form, program = model.form, model.program
        self.screen, self._max_new = Screen(form), max_new_per_period
        grid, day = self.screen.grid, self.screen.day
        groups = [(periods + 1).tolist() for _, periods in day.groups()]
        # In periods with the same topology, a limit's row has the same factors.
        self._like = {t: groups[day.topology[t - 1]] for t in form.periods}
        self.limits: list[Limit] = []  # each with the first period of its topology
        self.overloaded = np.zeros(0, dtype=int)  # by limit: the branch whose overload eases it
        # A cover does not count load shed behind the limit.
        self.factors = self._shed_factors = self._relief = np.zeros((0, len(form.buses)))
        self._room_mw = np.zeros((len(form.periods), 0))  # what the loads leave to the sources
        self._applies = np.zeros(self._room_mw.shape, dtype=bool)
        self.overload_cost = form.step_h * np.nan_to_num(grid.overload_cost, nan=np.inf)

        others = BusInjections(form, program)
        is_other = np.ones(others.matrix.shape[1])
        output = model.totals[OUTPUT]
        is_other[output[output != ABSENT]] = 0
        matrix = (others.matrix @ sparse.diags(is_other)).tocsr()
        matrix.eliminate_zeros()
        self.by_column = matrix.T.tocsr()  # what it injects, as in `BusInjections`
        rows = np.arange(matrix.shape[0]).reshape(len(form.periods), -1)
        self.unit_buses = unit_buses = grid.buses.get_indexer([unit.bus for unit in units])
        self._sources = np.union1d(unit_buses, np.nonzero(matrix.getnnz(axis=1)[rows])[1])
        self._others = matrix[rows[:, self._sources].ravel()].tocsc()
        self._of_columns = self._others.T
        self._source = np.searchsorted(self._sources, unit_buses)  # of each unit
        self._count = np.array([unit.count for unit in units])
        self._to_sources = summing(self._source, self._count, len(self._sources)).T.tocsr()
        self._constant_mw = others.constant_mw.T
        self._source_factors = self.factors[:, self._sources]

        p_min_mw = np.array([unit.p_min_mw for unit in units])
        self._full_mw = (p_min_mw + np.array([list(u.cap_mw.values()) for u in units]).T).clip(0)
        rising, falling = self._others.maximum(0), self._others.minimum(0)
        self._lowest_mw, self._highest_mw = (
            (self._to_sources @ of_units_mw.T).T
            + (rising @ at_rising + falling @ at_falling).reshape(len(form.periods), -1)
            for of_units_mw, at_rising, at_falling in (
                (p_min_mw.clip(max=0), program.lower, program.upper),
                (self._full_mw, program.upper, program.lower),
            )
        )
        self._cover_mw = np.zeros((len(form.periods), 0))  # by pair of a limit and a unit
        self._pairs = np.zeros((2, 0), dtype=int)

    def prices(self, multipliers: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """What a MW earns by source, and by unit, and what a unit earns by running."""
        by_source = -multipliers @ self._source_factors
        for_running = np.zeros_like(self._full_mw)
        np.add.at(
            for_running.T, self._pairs[1], (multipliers[:, self._pairs[0]] * self._cover_mw).T
        )
        return by_source, by_source[:, self._source], for_running

    def for_shedding(self, multipliers: np.ndarray, least: float) -> tuple[np.ndarray, np.ndarray]:
        """The buses at which pooled shedding may earn more than `least`, and what a MW earns."""
        buses = np.flatnonzero(multipliers.max(axis=0, initial=0) @ self._relief >= least)
        return buses, -multipliers @ self._shed_factors[:, buses]

    def of_columns(self, by_source: np.ndarray) -> np.ndarray:
        """What the model's columns earn, but for the units' output."""
        return self._of_columns @ by_source.ravel()

    def constant(self, multipliers: np.ndarray, for_running: np.ndarray) -> float:
        """The part of the dual that no choice changes."""
        return float((for_running @ self._count).sum() - np.vdot(multipliers, self._room_mw))

    def supply_mw(self, output_mw: np.ndarray, x: np.ndarray) -> np.ndarray:
        """By source, from each unit's output and the model's other columns."""
        return (self._to_sources @ output_mw.T).T + (self._others @ x).reshape(len(output_mw), -1)

    def excess_mw(
        self, supply_mw: np.ndarray, shed_mw: np.ndarray | float, on: np.ndarray
    ) -> np.ndarray:
        """Of each limit's flow cover."""
        excess_mw = supply_mw @ self._source_factors.T - self._room_mw
        if isinstance(shed_mw, np.ndarray):
            buses = np.flatnonzero(shed_mw.any(axis=0))
            excess_mw += shed_mw[:, buses] @ self._shed_factors[:, buses].T
        limit, unit = self._pairs
        np.add.at(excess_mw.T, limit, (self._cover_mw * (1 - on[:, unit]) * self._count[unit]).T)
        return excess_mw * self._applies

    def add_broken(self, supply_mw: np.ndarray, shed_mw: np.ndarray | float) -> int:
        """The limits that are broken by more than any priced one of their branch is. How many."""
        injection_mw = self._constant_mw + shed_mw
        loaded_mw = (injection_mw - self._constant_mw) @ self.factors.T
        loaded_mw += supply_mw @ self._source_factors.T
        injection_mw[:, self._sources] += supply_mw
        excess_mw = np.zeros((len(self.overload_cost), len(injection_mw)))
        branches = np.array([limit.branch for limit in self.limits], dtype=int)
        priced_mw = (loaded_mw - self._room_mw) * self._applies
        np.maximum.at(excess_mw, branches, priced_mw.T)
        known = {k._replace(period=t) for k in self.limits for t in self._like[k.period]}
        batches = self.screen.broken(injection_mw.T, excess_mw, known, self._max_new)
        new = dict.fromkeys(self._first(limit) for batch in batches for limit in batch)
        for limit in new:
            self._add(limit)
        return len(new)

    def in_period(self, t: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The limits that apply, the room that the loads leave, and which have a price."""
        own = np.flatnonzero(self._applies[t])
        return own, self._room_mw[t, own], np.isfinite(self._caps[own])

    @property
    def _caps(self) -> np.ndarray:
        return np.append(self.overload_cost, np.inf)[self.overloaded]

    def covers(self, periods: np.ndarray, limits: np.ndarray) -> sparse.coo_matrix:
        """For each of these limits in its period: what each unit adds to it by being off."""
        row, pair = np.nonzero(limits[:, None] == self._pairs[0])
        cells = self._cover_mw[periods[row], pair], (row, self._pairs[1, pair])
        return sparse.coo_matrix(cells, (len(limits), len(self._count)))

    def _first(self, limit: Limit) -> Limit:
        return limit._replace(period=self._like[limit.period][0])

    def _add(self, limit: Limit) -> None:
        factors, max_mw = self.screen.row(limit)[0], np.full((len(self._full_mw), 1), np.inf)
        for t in self._like[limit.period]:
            max_mw[t - 1] = self.screen.row(limit._replace(period=t))[1]
        applies = np.isfinite(max_mw)
        room_mw, own = max_mw - (self._constant_mw @ factors)[:, None], factors[self._sources]
        highest_mw = self._highest_mw @ own.clip(0) + self._lowest_mw @ own.clip(max=0)
        gain_mw = (
            cover_mw(own[self._source] * self._full_mw, highest_mw[:, None] - room_mw) * applies
        )
        units = np.flatnonzero(gain_mw.any(axis=0))
        self._pairs = np.hstack([self._pairs, [np.full(len(units), len(self.limits)), units]])
        self._cover_mw = np.hstack([self._cover_mw, gain_mw[:, units]])
        self.limits = [*self.limits, limit]
        self.overloaded = np.append(
            self.overloaded, limit.branch if limit.kind == "flow" else ABSENT
        )
        self.factors = np.vstack([self.factors, factors])
        shed_factors = factors.clip(max=0) if len(units) else factors
        self._shed_factors = np.vstack([self._shed_factors, shed_factors])
        self._relief = np.vstack([self._relief, -factors.clip(max=0)])
        self._source_factors = np.vstack([self._source_factors, own])
        self._room_mw = np.hstack([self._room_mw, np.where(applies, room_mw, 0)])
        self._applies = np.hstack([self._applies, applies])

    def within_caps(self, multipliers: np.ndarray, taken: np.ndarray | float = 0.0) -> np.ndarray:
        """`taken` is what cuts already pay for a MW of overload."""
        multipliers = multipliers.clip(0) * self._applies
        return multipliers / np.maximum(self._share_of_cap(multipliers, taken), 1)

    def along_caps(self, multipliers: np.ndarray, slope: np.ndarray) -> np.ndarray:
        """Where a branch's multipliers are at their cap, one can only gain what the others lose."""
        if not (is_capped := self._share_of_cap(multipliers) > 1 - 1e-9).any():
            return slope
        total = np.maximum(self._by_branch(multipliers), 1e-12)
        mean = (self._by_branch(multipliers * slope) / total).clip(0)
        is_alone = multipliers > (1 - 1e-9) * total
        return np.where(is_capped & ~is_alone, slope - mean, slope)

    def _share_of_cap(self, multipliers: np.ndarray, taken: np.ndarray | float = 0.0) -> np.ndarray:
        if np.isinf(caps := self._caps).all():
            return 0 * multipliers
        return self._by_branch(multipliers) / np.maximum(caps - taken, 1e-12)

    def _by_branch(self, values: np.ndarray) -> np.ndarray:
        """For each limit, the sum over the limits that share its overload."""
        place = np.unique(self.overloaded, return_inverse=True)[1]
        return values @ (place[:, None] == place)


def summing(group: np.ndarray, count: np.ndarray, groups: int) -> sparse.csc_matrix:
    """Adds up the units' columns by group, each as often as its count."""
    return sparse.csc_matrix((count * 1.0, (np.arange(len(group)), group)), (len(group), groups))
