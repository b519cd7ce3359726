"""Small searches: most of the commitment is held, and the rest is solved."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from uc.program import Program, Solution
from uc.solve.clock import Clock
from uc.solve.highs import Highs, Outcome

_MOST_FREE = 1200  # binaries; HiGHS settles about this many in a second or two

# Once a good schedule is known, HiGHS's own heuristics take half its time and add little.
NO_HEURISTICS: dict[str, Any] = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_allow_restart": False,
    "mip_find_analytic_centre": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pscost_minreliable": 2,
}
# Where nodes are cheap, strong branching costs more than it saves.
PLAIN_BRANCHING = NO_HEURISTICS | {"mip_pscost_minreliable": 0}
# The pool of cuts is most of the memory of a long search, and the bound hardly needs it.
# Further threads copy the model, and a large search has the second core busy already.
_SMALL = {"mip_pool_soft_limit": 300, "mip_pool_age_limit": 5, "threads": 1}
LEAN_PROOF = NO_HEURISTICS | _SMALL | {"mip_allow_cut_separation_at_nodes": True}
ROOT_ONLY = _SMALL | {
    "mip_max_nodes": 1,
    "mip_allow_restart": False,
    "mip_find_analytic_centre": False,
    "mip_heuristic_run_feasibility_jump": False,
}


def search_nearby(
    program: Program,
    on: np.ndarray,
    relaxed: np.ndarray,
    incumbent: np.ndarray | None,
    gap: float,
    clock: Clock,
) -> Outcome:
    """RINS (Danna, Rothberg and Le Pape 2005): fix what is whole and agrees with the incumbent.

    The outcome's bound holds for this neighbourhood only.
    """
    settled = (
        np.abs(relaxed[on] - np.round(relaxed[on] if incumbent is None else incumbent[on])) < 1e-6
    )
    nearby = program.copy()
    nearby.fix(on[settled], np.round(relaxed[on][settled]))
    options = PLAIN_BRANCHING | {"mip_max_nodes": 500}
    return Highs(nearby, clock).solve_mip(0.5 * gap, incumbent, None, **options)


def improve(
    program: Program,
    on: np.ndarray,
    relaxed: np.ndarray,
    start: Solution,
    gap: float,
    clock: Clock,
    stop: Callable[[], bool],
) -> Iterator[np.ndarray]:
    """Yields ever better points, found by freeing one part of the commitment at a time."""
    best, before = start, np.inf
    while best.objective < before:
        before = best.objective
        for free in _parts(relaxed[on], np.round(best.x[on])):
            if stop():
                return
            part = program.copy()
            part.fix(on[~free], np.round(best.x[on][~free]))
            options = PLAIN_BRANCHING | {"mip_max_nodes": 50, "threads": 1}
            found = (
                Highs(part, clock)
                .solve_mip(0.2 * gap, best.x, lambda *_: stop(), **options)
                .solution
            )
            if found and found.objective < best.objective - 0.05 * gap * abs(best.objective):
                best = found
                yield best.x


def _parts(relaxed_on: np.ndarray, best_on: np.ndarray) -> Iterator[np.ndarray]:
    """One pass: the units in doubt, the hours around each switch, then windows of time."""
    units, periods = relaxed_on.shape

    doubt = np.abs(relaxed_on - best_on)

    ranked = np.argsort(-doubt.sum(axis=1), kind="stable")[: doubt.any(axis=1).sum()]
    chosen = np.isin(np.arange(units), ranked[: max(2, _MOST_FREE // periods)])
    yield np.repeat(chosen[:, None], periods, axis=1)

    near = (doubt > 1e-6) | (np.diff(best_on, axis=1, prepend=best_on[:, :1]) != 0)
    padded = np.pad(near, ((0, 0), (1, 1)))
    yield padded[:, :-2] | near | padded[:, 2:]

    length = int(np.clip(_MOST_FREE // units, 4, 16))
    starts = range(0, max(1, periods - length // 2), length // 2 + 1)
    weights = doubt.sum(axis=0)
    for start in sorted(starts, key=lambda start: -weights[start : start + length].sum()):
        window = np.zeros((units, periods), dtype=bool)
        window[:, start : start + length] = True
        yield window
