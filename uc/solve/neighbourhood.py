"""Search only the commitments that the relaxation leaves in doubt."""

from typing import Any

import numpy as np

from uc.program import Program
from uc.solve.clock import Clock
from uc.solve.highs import Highs, Outcome

# Once a good schedule is known, HiGHS's own heuristics take half its time and add little.
NO_HEURISTICS: dict[str, Any] = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pscost_minreliable": 2,
}
# Where nodes are cheap, strong branching costs more than it saves.
PLAIN_BRANCHING = NO_HEURISTICS | {"mip_pscost_minreliable": 0}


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
