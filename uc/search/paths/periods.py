"""Each period by itself, as a system of rows from which the path LP gets cuts.

The LP runs a tenth of a unit where a load pocket needs a little more power, or half a unit behind a
weak line. One period's limits already show that no whole commitment can do so.
"""

import copy

import numpy as np
from scipy import sparse

from uc.cuts.splits import System, split_cuts
from uc.lp.program import ABSENT
from uc.lp.solvers import Solvers
from uc.model.pools import ON, OUTPUT, SPARE
from uc.search.lagrangian.function import DualFunction
from uc.search.paths.columns import PathColumns


class PeriodCuts:
    def __init__(self, function: DualFunction, columns: PathColumns, solvers: Solvers) -> None:
        """Only the places of the quantities are taken from `columns`."""
        self._function, self._solvers, self._size = function, solvers, columns.lp.size
        self._totals, self._overload = columns.totals, columns.overload
        p_min_mw = np.hstack([group.p_min_mw for group in function.groups])
        self._low_mw = p_min_mw + np.hstack([group.floor_mw for group in function.groups])
        self._high_mw = p_min_mw + np.hstack([group.cap_mw for group in function.groups])
        self.rows, self.least = sparse.csr_matrix((0, self._size)), np.zeros(0)  # all so far
        self._least_total = p_min_mw.clip(max=0).sum()
        self._pooled: dict[int, tuple[np.ndarray, ...]] = {}

    def twin(self, function: DualFunction) -> "PeriodCuts":
        other = copy.copy(self)
        other._function = function
        return other

    def separate(self, x: np.ndarray, stake: np.ndarray, most: int) -> bool:
        """Seek cuts for so many units a period. Whether any was found."""
        on = x[self._totals[ON]]
        rows, least = [self.rows], [self.least]
        for t, doubt in enumerate(np.minimum(on, 1 - on)):
            units = np.argsort(-np.sqrt(doubt.clip(0)) * stake * (doubt > 1e-3))[
                : min(most, (doubt > 1e-3).sum())
            ]
            if len(units) and self._solvers.clock.search_s > 0:
                at, system = self._system(t, x)
                if cuts := list(split_cuts(system, units, self._solvers)):
                    factors, sides = map(np.array, zip(*cuts, strict=True))
                    # Each is scaled to MW, like the other rows that may give way.
                    by_on, by_output = np.split(np.abs(factors[:, : 2 * len(doubt)]), 2, axis=1)
                    per_mw = np.maximum(by_on / self._high_mw[t].clip(1), by_output).max(axis=1)
                    own = sparse.csr_matrix(factors / per_mw[:, None])
                    parts = own.data, at[own.indices], own.indptr
                    rows.append(sparse.csr_matrix(parts, (len(cuts), self._size)))
                    least.append(sides / per_mw)
        self.rows, self.least = sparse.vstack(rows, "csr"), np.concatenate(least)
        return len(rows) > 1

    def _system(self, t: int, x: np.ndarray) -> tuple[np.ndarray, System]:
        """With the quantities that its columns are."""
        function, program = self._function, self._function.model.program
        if t not in self._pooled:
            self._pooled[t] = self._pooled_rows(t)
        others, matrix, lower, upper = self._pooled[t]
        at = np.concatenate([*self._totals[[ON, OUTPUT], t], others, self._overload[[t]]])
        matrix, most = np.pad(matrix, ((0, 0), (0, 1))), program.upper[others]
        least = np.where(function.rows.is_total[others], self._least_total, program.lower[others])
        # Load that is shed from a pool counts as if it were shed where it helps most.
        is_shed = np.isin(others, function.shed_columns[:, t])
        most[is_shed] = np.inf
        if limits := function.limits:
            own, room_mw, has_price = limits.in_period(t)
            factors, buses = limits.factors[own], limits.factors.shape[1]
            injected = limits.by_column[:, t * buses : (t + 1) * buses]
            of_others = factors @ injected[others].T
            # A trajectory into or out of the first period follows from the unit's state there.
            states = function.model.totals[ON, t, function.model.pool]
            of_states = factors @ injected[states].T
            of_others[:, is_shed] = factors.min(axis=1, keepdims=True, initial=0)
            of_units = factors[:, limits.unit_buses]
            flows = np.column_stack([of_states, of_units, of_others, -1 * has_price])
            matrix = np.vstack([matrix, flows])
            lower, upper = np.append(lower, np.full(len(own), -np.inf)), np.append(upper, room_mw)
        low_mw, high_mw, fixed = self._low_mw[t], self._high_mw[t], function.fixed[t]
        lower = np.concatenate([fixed > 0, low_mw.clip(max=0), least, [0], lower])
        upper = np.concatenate([fixed >= 0, high_mw.clip(0), most, [np.inf], upper])
        return at, System(matrix, lower, upper, low_mw, high_mw, x[at])

    def _pooled_rows(self, t: int) -> tuple[np.ndarray, ...]:
        """Those that read the period's totals, with all headroom counted as spare output."""
        priced, model = self._function.rows, self._function.model
        totals = model.totals[[ON, OUTPUT, SPARE], t]
        own = totals[totals != ABSENT]
        chosen = np.flatnonzero(priced.matrix[:, own].getnnz(axis=1))
        rows, lower, upper = priced.matrix[chosen], priced.lower[chosen], priced.upper[chosen]
        on, output, spare = (
            (rows[:, columns].toarray() * (columns != ABSENT))[:, model.pool] for columns in totals
        )
        lower = np.where((spare < 0).any(axis=1), -np.inf, lower)
        upper = np.where((spare > 0).any(axis=1), np.inf, upper)
        others = np.setdiff1d(rows.indices, own)
        matrix = np.hstack(
            [on + spare * self._high_mw[t], output - spare, rows[:, others].toarray()]
        )
        return others, matrix, lower, upper
