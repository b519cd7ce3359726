"""Improve a schedule by taking back the roundings that the prices speak against most."""

from collections.abc import Iterator

import numpy as np

from uc.lp.program import SolverPoint
from uc.search.paths.master import PathLp
from uc.search.primal.dive import dive
from uc.search.state import Goal


def polished(
    lp: PathLp, root: SolverPoint, best: np.ndarray, tried: np.ndarray, goal: Goal
) -> Iterator[np.ndarray | None]:
    """Yields after each attempt: a better commitment, or None. Both are by period and unit.

    A rounding is a state in which `best` differs from the `root`. One unit loses its roundings, then
    those that would gain most at the new prices, and a dive rounds anew. That unit is then `tried`.
    """
    program, tuning, on = lp.program, goal.context.tuning, best.T
    is_rounded = np.abs(root.x[lp.on] - on) > 1e-6
    least = tuning.min_improvement_gap_share * goal.gap * abs(goal.objective)

    def regrets(is_kept: np.ndarray) -> np.ndarray:
        with program.with_trial_bounds():
            program.fix(lp.on[is_kept], on[is_kept])
            return lp.regrets() if lp.solve_lp().solution else np.zeros(len(on))

    first = regrets(is_rounded)
    for g in np.argsort(-first, kind="stable")[: (first > least).sum()].tolist():
        if tried[g] or goal.is_over:
            continue
        tried[g], is_kept = True, is_rounded.copy()
        is_kept[g] = False
        for _ in range(tuning.polish_rounds):
            regret = regrets(is_kept)
            is_kept[
                np.argsort(-regret, kind="stable")[: min(tuning.polish_units, (regret > 0).sum())]
            ] = False
        with program.with_trial_bounds():
            program.fix(lp.on[is_kept], on[is_kept])
            target = goal.lowest + goal.gap * abs(goal.lowest)
            found = dive(lp, target, tuning, goal.objective)
        is_better = found and lp.completed(found) and goal.is_improved_by(found.objective)
        yield lp.to_problem(found.x) if found and is_better else None
