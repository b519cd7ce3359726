"""Keep the search from coming back to a commitment for which no dispatch was found."""

import numpy as np

from uc.lp.highs import Highs
from uc.lp.program import RowKind
from uc.search.state import SearchState

_NO_GOOD = RowKind("no_good", approximate=True, is_local=True)


def exclude(state: SearchState, x: np.ndarray, choices: bytes) -> list[str]:
    """Cut off the choices of `x`, with a no-good cut unless other rows do so. Says why.

    If the linear model has no point with them either, that is a proof and costs no bound.
    Otherwise a solver failed, and their LP bounds whatever the no-good cut removes.
    """
    program, attempts = state.problem.program, state.attempts
    binaries = np.flatnonzero(program.integer & (program.lower == 0) & (program.upper == 1))
    chosen, fixed = np.round(program.padded(x)[binaries]), program.copy()
    fixed.fix(binaries, chosen)
    with state.context.clock.stage("dispatch"):
        run = Highs(fixed, state.context.solvers, confirm_infeasible=True).solve_lp(
            with_duals=False
        )
    is_repeat = choices in attempts.without_dispatch
    attempts.without_dispatch.add(choices)
    attempts.solver_failures += not run.infeasible
    if not is_repeat and (run.infeasible or state.problem.separate(x, tolerance=0)):
        return ["a commitment with no dispatch"]  # the new rows already cut it off
    program.add_rows(_NO_GOOD, binaries[None, :], 1 - 2 * chosen, 1 - chosen.sum())
    if run.infeasible:
        return ["a commitment with no dispatch"]
    state.bound_outside = min(state.bound_outside, max(run.bound, state.bound))
    return ["a commitment on which the solver failed"]
