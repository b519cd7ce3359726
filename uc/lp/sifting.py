"""Sifting: solve an LP with most of its columns held, and free those that would gain by moving.

A branch limit has a term for every output that may move, and such dense rows decide how long an LP
takes. Yet most outputs are far from the margin, and a guess at the prices tells where they lie.
"""

from dataclasses import dataclass, replace

import numpy as np

from uc.lp.highs import Basis, Highs, HighsRun
from uc.lp.program import Program, values
from uc.lp.solvers import Solvers

_DUAL_TOLERANCE = 1e-6
_NEGLIGIBLE = 1e-6  # of the objective, for a gain that is overrated many times


@dataclass
class Sifting:
    """These `columns` are held `at` those values, for as long as no LP has freed them.

    Where one is a part of a sum, such as a piece of a cost curve, `total` has the sum's column.
    """

    columns: np.ndarray
    at: np.ndarray
    total: np.ndarray
    batch: int  # each round also frees so many that are nearest to gaining
    by_interior_point: bool = False
    _latest: tuple[Program, Basis] | None = None

    def free(self, which: np.ndarray) -> None:
        parts = self.columns, self.at, self.total
        self.columns, self.at, self.total = (part[~which] for part in parts)

    def solve_lp(
        self, program: Program, solvers: Solvers, tolerance: float, limit_s: float
    ) -> HighsRun:
        """The program's own optimum to within `tolerance`, and a bound that holds for it.

        If the time runs out, the last point that was found, which may not be the best.
        """
        rows, deadline_s = program.stacked()[0], solvers.clock.elapsed_s + limit_s
        found = HighsRun()
        while True:
            run = self._held_lp(program, solvers, deadline_s - solvers.clock.elapsed_s)
            if run.infeasible and len(self.columns):
                self.free(np.ones(len(self.columns), dtype=bool))
                continue
            if run.solution is None or run.solution.duals is None:
                return found if found.solution else run
            reduced_cost, columns = program.cost - run.solution.duals @ rows, self.columns
            slope = reduced_cost[columns] + values(reduced_cost, self.total)
            room = np.where(slope < 0, program.upper[columns], program.lower[columns]) - self.at
            gains = (np.abs(slope) > _DUAL_TOLERANCE) & (np.abs(room) > 1e-9)
            gain = -float(slope[gains] @ room[gains])
            found = replace(run, bound=run.bound - gain)
            if gain <= max(tolerance, _NEGLIGIBLE * abs(run.bound)):
                return found
            if gains.sum() > self.batch:  # then presolve gains more than the basis would
                self._latest = None
            gains[np.argsort(np.abs(slope), kind="stable")[: self.batch]] = True
            self.free(gains)

    def _held_lp(self, program: Program, solvers: Solvers, limit_s: float) -> HighsRun:
        held = program.copy()
        held.fix(self.columns, self.at)
        highs = Highs(held, solvers)
        highs.starts_by_interior_point = self.by_interior_point
        if self._latest and _has_grown_into(self._latest[0], program):
            highs.start_at(self._latest[1])
        run = highs.solve_lp(limit_s)
        self._latest = (program.copy(), highs.basis()) if run.solution else None
        return run


def _has_grown_into(earlier: Program, later: Program) -> bool:
    """By rows and columns alone."""
    has_rows = list(map(id, earlier.blocks)) == list(map(id, later.blocks[: len(earlier.blocks)]))
    return has_rows and np.array_equal(earlier.upper, later.upper[: len(earlier.upper)])
