"""Keep the search from coming back to a commitment that gave no schedule."""

import numpy as np

from uc.lp.highs import Highs
from uc.lp.program import Program, RowKind
from uc.search.state import SearchState

_NO_GOOD = RowKind("no_good", approximate=True, is_local=True)


def exclude(state: SearchState, x: np.ndarray, choices: bytes) -> list[str]:
    """Cut off the choices of `x`, with a no-good cut unless other rows do so. Says why.

    If the linear model has no point with them either, that is a proof and costs no bound.
    Otherwise a solver failed, and their LP bounds whatever the no-good cut removes.
    """
    program, context = state.problem.program, state.context
    width = program.upper - program.lower
    integers = np.flatnonzero(program.integer & (width > 0) & np.isfinite(width))
    chosen, fixed = np.round(program.padded(x)[integers]), program.copy()
    fixed.fix(integers, chosen)
    with context.clock.stage("dispatch"):
        run = Highs(fixed, context.solvers, confirm_infeasible=True).solve_lp(with_duals=False)
    is_repeat = choices in state.without_dispatch
    state.without_dispatch.add(choices)
    state.solver_failures += not run.infeasible
    if not is_repeat and (run.infeasible or state.problem.separate(x, tolerance=0)):
        return ["a commitment with no dispatch"]  # the new rows already cut it off
    add_no_good_cut(program, integers, chosen)
    if run.infeasible:
        return ["a commitment with no dispatch"]
    state.leave_out(max(run.bound, state.record.bound.value))
    return ["a commitment on which the solver failed"]


def add_no_good_cut(program: Program, integers: np.ndarray, chosen: np.ndarray) -> None:
    """At least one of these bounded columns must differ from its chosen value.

    One that lies between its bounds, such as a count of identical units, gets a binary that pushes
    it above that value, and one that pushes it below.
    """
    lower, upper = program.lower[integers], program.upper[integers]
    inside = (lower < chosen) & (chosen < upper)
    above, below = program.add_columns((2, int(inside.sum())), upper=1, integer=True)
    for binary, end, way in ((above, lower[inside], 1), (below, upper[inside], -1)):
        factors = np.c_[np.full(len(end), way), -np.abs(chosen[inside] - end) - 1]
        program.add_rows(_NO_GOOD, np.c_[integers[inside], binary], factors, way * end)
    ways = np.where(chosen == lower, 1, -1)[~inside]
    columns, factors = np.r_[integers[~inside], above, below], np.r_[ways, np.ones(2 * len(above))]
    program.add_rows(_NO_GOOD, columns[None], factors, 1 + ways @ chosen[~inside])
