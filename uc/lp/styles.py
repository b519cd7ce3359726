"""The ways in which HiGHS may search a mixed-integer model, as sets of its options."""

from enum import Enum
from typing import Any

_NONE: dict[str, Any] = {}
_NO_HEURISTICS: dict[str, Any] = {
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
# The pool of cuts is most of the memory of a long search, and the bound hardly needs it.
# Further threads copy the model, and a large search has the second core busy already.
_SMALL = {"mip_pool_soft_limit": 300, "mip_pool_age_limit": 5, "threads": 1}


class Style(Enum):
    DEFAULT = _NONE
    # Once a good schedule is known, HiGHS's own heuristics take half its time and add little.
    NO_HEURISTICS = _NO_HEURISTICS
    # Where nodes are cheap, strong branching costs more than it saves.
    PLAIN_BRANCHING = _NO_HEURISTICS | {"mip_pscost_minreliable": 0}
    PLAIN_ON_ONE_CORE = _NO_HEURISTICS | {"mip_pscost_minreliable": 0, "threads": 1}
    # After presolve, HiGHS finds few cuts on general integers.
    GENERAL_INTEGERS = _NONE | {"presolve": "off"}
    LARGE_PROOF = _NO_HEURISTICS | _SMALL | {"mip_allow_cut_separation_at_nodes": True}
    WITH_HEURISTICS = _SMALL | {"mip_find_analytic_centre": False, "mip_pscost_minreliable": 2}
    ROOT_ONLY = _SMALL | {
        "mip_max_nodes": 1,
        "mip_allow_restart": False,
        "mip_find_analytic_centre": False,
        "mip_heuristic_run_feasibility_jump": False,
    }
