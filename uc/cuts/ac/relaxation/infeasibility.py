"""Prove that no commitment has an AC operating point.

Ipopt's failure to find one proves nothing, since the power flow is not convex. A linear model that
valid cuts leave without any point does.
"""

from collections.abc import Callable

import numpy as np

from uc.cuts.ac.relaxation.valid_cuts import ValidCuts, is_exact
from uc.lp.highs import Highs
from uc.lp.program import Program
from uc.lp.solvers import Solvers

_CLEARLY_MISSING_MW = 1e-3
_MAX_ROUNDS = 15


def proves_ac_infeasible(
    program: Program,
    shortfall: np.ndarray,
    cuts_for: Callable[[Program], ValidCuts],
    solvers: Solvers,
) -> bool:
    """First with fractions of units, and then with whole ones."""
    model = program.copy(keep=is_exact)
    model.cost[:] = 0
    model.fix(shortfall, 0)
    cuts, periods, is_whole = cuts_for(model), range(len(shortfall)), False
    for _ in range(_MAX_ROUNDS):
        highs = Highs(model.copy(), solvers, confirm_infeasible=True)
        run = highs.solve_mip(1.0) if is_whole else highs.solve_lp(with_duals=False)
        if run.solution is None:
            return run.infeasible
        x, around, found = run.solution.x, model.copy(keep=is_exact), {}
        around.fix(np.flatnonzero(around.integer & is_whole), x[around.integer & is_whole].round())
        # Alone, a period gives the deepest cut. Against its neighbours, it shows what ramps add.
        for duals in (np.zeros(around.row_count), None):
            found = cuts.find(around, x, duals, periods, 1.0, solvers)
            if found := {
                t: c for t, c in found.items() if cuts.missing_mw(c, x, t) > _CLEARLY_MISSING_MW
            }:
                break
        cuts.add(found)
        if not (found or cuts.strengthen()):
            if is_whole or not model.has_choices:
                break
            is_whole = True
    return False
