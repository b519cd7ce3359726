"""Small searches: most of the commitment is fixed, and the rest is solved."""

from collections.abc import Callable, Iterator

import numpy as np

from uc.lp.highs import Highs, HighsRun
from uc.lp.program import Program, SolverPoint
from uc.lp.styles import Style
from uc.search.context import Context
from uc.tuning import Tuning


def rins(
    program: Program,
    on: np.ndarray,
    relaxed: np.ndarray,
    incumbent: np.ndarray | None,
    gap: float,
    context: Context,
    good_enough: Callable[[float, float], bool] | None = None,
) -> HighsRun:
    """RINS (Danna, Rothberg and Le Pape 2005): fix what is whole and agrees with the incumbent.

    The run's bound holds for this neighbourhood only.
    """
    settled = (
        np.abs(relaxed[on] - np.round(relaxed[on] if incumbent is None else incumbent[on])) < 1e-6
    )
    nearby = program.copy()
    nearby.fix(on[settled], np.round(relaxed[on][settled]))
    tuning = context.tuning
    return Highs(nearby, context.solvers).solve_mip(
        tuning.rins_gap_share * gap,
        incumbent,
        good_enough,
        Style.PLAIN_BRANCHING,
        tuning.rins_nodes,
    )


def completed(
    program: Program, on: np.ndarray, point: SolverPoint, gap: float, context: Context
) -> SolverPoint | None:
    """A point with a whole commitment, with its other integers made whole too."""
    others = point.x[program.integer[: len(point.x)]]
    if np.allclose(others, others.round()):
        return point
    return rins(program, on, point.x, None, gap, context).solution


def fix_and_optimise(
    program: Program,
    on: np.ndarray,
    relaxed: np.ndarray,
    start: SolverPoint,
    gap: float,
    context: Context,
    stop: Callable[[], bool],
) -> Iterator[np.ndarray]:
    """Yields ever better points, found by freeing one part of the commitment at a time."""
    best, before, tuning = start, np.inf, context.tuning
    while best.objective < before:
        before = best.objective
        for free in _parts(relaxed[on], np.round(best.x[on]), tuning):
            if stop():
                return
            part = program.copy()
            part.fix(on[~free], np.round(best.x[on][~free]))
            run = Highs(part, context.solvers).solve_mip(
                tuning.fix_and_optimise_gap_share * gap,
                best.x,
                lambda *_: stop(),
                Style.PLAIN_ON_ONE_CORE,
                tuning.fix_and_optimise_nodes,
            )
            min_gain = tuning.min_improvement_gap_share * gap * abs(best.objective)
            if (found := run.solution) and found.objective < best.objective - min_gain:
                best = found
                yield best.x


def _parts(relaxed_on: np.ndarray, best_on: np.ndarray, tuning: Tuning) -> Iterator[np.ndarray]:
    """One pass: the units in doubt, the hours around each switch, then windows of time."""
    (units, periods), max_free = relaxed_on.shape, tuning.fix_and_optimise_free_states
    doubt = np.abs(relaxed_on - best_on)

    ranked = np.argsort(-doubt.sum(axis=1), kind="stable")[: doubt.any(axis=1).sum()]
    chosen = np.isin(np.arange(units), ranked[: max(2, max_free // periods)])
    yield np.repeat(chosen[:, None], periods, axis=1)

    near = (doubt > 1e-6) | (np.diff(best_on, axis=1, prepend=best_on[:, :1]) != 0)
    padded = np.pad(near, ((0, 0), (1, 1)))
    yield padded[:, :-2] | near | padded[:, 2:]

    length = int(np.clip(max_free // units, *tuning.fix_and_optimise_window_periods))
    starts = range(0, max(1, periods - length // 2), length // 2 + 1)
    weights = doubt.sum(axis=0)
    for start in sorted(starts, key=lambda start: -weights[start : start + length].sum()):
        window = np.zeros((units, periods), dtype=bool)
        window[:, start : start + length] = True
        yield window
