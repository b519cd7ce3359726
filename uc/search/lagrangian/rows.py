"""Multipliers for the rows that the families declare, and the answer of all that is no unit.

A row that reads a unit, or a balance, is priced. The others, such as a store's levels, are kept:
their columns solve a small LP. Any other column just goes to its cheaper bound.
"""

import copy

import numpy as np
from scipy import sparse

from uc.lp.clock import Clock
from uc.lp.highs import Highs
from uc.lp.program import ABSENT, Program, RowKind, SolverPoint
from uc.lp.solvers import Solvers
from uc.model.balance import BALANCE
from uc.model.pools import ON, OUTPUT, SPARE, SQUARE, STARTS, PooledModel

_KEPT = RowKind("kept")
_LARGE_LP = 1000  # columns, from which it takes longer than all the units


class PricedRows:
    """A multiplier is what raising a row's bound would cost: negative at an upper bound.

    The steps are taken in other coordinates, in which each row carries the multiple of the balance
    that cancels its pull on the average unit's output. Otherwise the two must move in step.
    """

    def __init__(self, model: PooledModel, capacity_mw: np.ndarray, solvers: Solvers) -> None:
        """`capacity_mw` is by pool."""
        self.program = program = model.program
        matrix, lower, upper = program.stacked()
        is_total = np.zeros(len(program.cost), dtype=bool)
        is_total[model.totals[model.totals != ABSENT]] = True
        is_priced = matrix[:, is_total].getnnz(axis=1) > 0
        balances = program.of_kind(BALANCE, np.arange(len(lower)))
        is_priced[balances] = True
        self.matrix, self.lower, self.upper = matrix[is_priced], lower[is_priced], upper[is_priced]
        self.is_priced, self.is_total = is_priced, is_total
        self._transposed = self.matrix.T.tocsr()
        periods = len(model.totals[0])
        self.balances = (np.cumsum(is_priced) - 1)[balances].reshape(-1, periods)  # by island

        kept = matrix[~is_priced]
        self._in_lp = np.flatnonzero(kept.getnnz(axis=0))
        self._lp = Program()
        self._lp_point: SolverPoint | None = None
        bounds = program.lower[self._in_lp], program.upper[self._in_lp]
        self._lp.add_columns(len(self._in_lp), np.nan, *bounds)
        self._lp.add_matrix(_KEPT, kept[:, self._in_lp], lower[~is_priced], upper[~is_priced])
        self._highs = Highs(self._lp, solvers.on(Clock(None)))
        is_boxed = ~is_total
        is_boxed[self._in_lp] = False
        self._boxed = np.flatnonzero(is_boxed)

        self.lowest = np.where(np.isfinite(self.upper), -np.inf, 0)
        self.highest = np.where(np.isfinite(self.lower), np.inf, 0)
        self._cap_by_slacks()
        self._carried, self.per_mw = self._coordinates(model, capacity_mw)

    def twin(self, solvers: Solvers) -> "PricedRows":
        other = copy.copy(self)
        other._lp = self._lp.copy()
        other._highs = Highs(other._lp, solvers.on(Clock(None)))
        return other

    def _cap_by_slacks(self) -> None:
        """No multiplier exceeds the price at which its row can be missed without limit."""
        program, columns = self.program, self._transposed
        slacks = self._boxed[np.isposinf(program.upper[self._boxed])]
        slacks = slacks[np.diff(columns.indptr)[slacks] == 1]
        rows, factors = (part[columns.indptr[slacks]] for part in (columns.indices, columns.data))
        caps = program.cost[slacks] / factors * (1 - 1e-12)
        np.minimum.at(self.highest, rows[factors > 0], caps[factors > 0])
        np.maximum.at(self.lowest, rows[factors < 0], caps[factors < 0])

    def _coordinates(
        self, model: PooledModel, capacity_mw: np.ndarray
    ) -> tuple[sparse.csr_matrix, np.ndarray]:
        """The multiple of each balance that each row carries, and what one MW moves a row by."""

        def factors(total: int) -> sparse.csr_matrix:
            columns = model.totals[total].ravel()
            return self.matrix[:, columns].multiply(columns != ABSENT).tocsr()

        output, spare = factors(OUTPUT), factors(SPARE)
        weights = np.tile(np.maximum(capacity_mw, 1e-9), len(model.totals[0]))
        is_balance = np.isin(np.arange(len(self.lower)), self.balances)
        shares = sparse.diags(is_balance * 1.0) @ output.multiply(weights).tocsr()
        shares = sparse.diags(1 / np.maximum(shares.sum(axis=1).A1, 1e-9)) @ shares
        carried = shares @ (sparse.diags(~is_balance * 1.0) @ (spare - output)).T
        widths_mw = np.tile([max(u.width_mw, 1) for u in model.form.fleet], len(model.totals[0]))
        sizes = abs(output) + abs(factors(ON).multiply(1 / widths_mw)) + abs(factors(SQUARE))
        if len(model.totals) > STARTS:
            sizes = sizes.maximum(abs(factors(STARTS).multiply(1 / widths_mw)))
        per_mw = sizes.maximum(abs(spare)).max(axis=1).toarray()[:, 0]
        return carried.tocsr(), np.where(per_mw > 0, per_mw, 1)

    def multipliers(self, point: np.ndarray) -> np.ndarray:
        return point + self._carried @ point

    def point_at(self, duals: np.ndarray) -> np.ndarray:
        """For the duals of all the program's rows."""
        return duals[self.is_priced] - self._carried @ duals[self.is_priced]

    def reduced_costs(self, multipliers: np.ndarray) -> np.ndarray:
        """By column."""
        return self.program.cost - self._transposed @ multipliers

    def answer(self, costs: np.ndarray, roughly: bool = False) -> tuple[float, np.ndarray]:
        """The least cost of all columns but the totals, and their values.

        If `roughly` will do, a large LP gives its last answer again, and the cost is unknown.
        """
        program, boxed, x = self.program, self._boxed, np.zeros(len(costs))
        lower, upper = program.lower[boxed], program.upper[boxed]
        # The duals of an LP leave a cost of round-off on a slack that has no limit.
        own = np.where(np.isinf(upper - lower) & (np.abs(costs[boxed]) < 1e-8), 0, costs[boxed])
        x[boxed] = np.where(own < 0, upper, np.where(own > 0, lower, 0))
        x[boxed] = x[boxed].clip(lower, upper)
        is_bounded = bool(np.isfinite(x).all())
        if len(self._in_lp):
            if roughly and self._lp_point and len(self._in_lp) > _LARGE_LP:
                is_bounded = False
            elif not np.array_equal(self._lp.cost, wanted := costs[self._in_lp]):
                self._lp.cost = wanted
                self._lp_point = self._highs.solve_lp(with_duals=False).solution
            is_bounded &= self._lp_point is not None
            x[self._in_lp] = self._lp_point.x if self._lp_point else 0
        x = np.nan_to_num(x, posinf=1e6, neginf=-1e6)
        return program.offset + float(costs @ x) if is_bounded else -np.inf, x

    def term(self, multipliers: np.ndarray, x: np.ndarray) -> tuple[float, np.ndarray]:
        """The bounds' part of the dual, and its slope in the coordinates of the steps."""
        reached = self.matrix @ x
        side = np.where(multipliers > 0, self.lower, self.upper)
        side = np.where(multipliers == 0, reached.clip(self.lower, self.upper), side)
        slope = side - reached
        # A row that is slack at a multiplier of zero still pulls, or it could never come to rest.
        is_one_sided = np.isinf(self.lower) != np.isinf(self.upper)
        only_side = np.where(np.isinf(self.lower), self.upper, self.lower)
        slope = np.where(is_one_sided, only_side - reached, slope)
        return float(multipliers @ side), slope + self._carried.T @ slope
