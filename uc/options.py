"""How a case is to be solved and checked."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any

from cases.case import Case
from cases.errors import refuse

NETWORKS = ("none", "dc", "ac")


@dataclass(frozen=True)
class Options:
    network: str
    gap: float = 1e-4
    time_limit_s: float | None = None
    n_1: bool = False

    @classmethod
    def for_case(
        cls, case: Case, network: str | None, n_1: bool | None = None, **more: Any
    ) -> "Options":
        """Fills in what the case decides when the user does not."""
        network = _choose_network(case, network)
        if n_1 is None:
            n_1 = case.settings["n_1"] and network != "none"
        return cls(network, n_1=bool(n_1), **more)

    def __post_init__(self) -> None:
        if self.n_1 and self.network == "none":
            raise refuse("n-1", "branch outages need the dc or the ac network")
        if self.network not in NETWORKS:
            raise refuse("network", f"'{self.network}' is not one of {', '.join(NETWORKS)}")
        if not (isinstance(self.gap, Real) and 0 <= self.gap < 1):
            raise refuse("gap", f"{self.gap} must be at least 0 and below 1 (0.01 means 1%)")
        limit = self.time_limit_s
        if limit is not None and not (isinstance(limit, Real) and 0 < limit < math.inf):
            raise refuse("time limit", f"{limit} must be a number of seconds above 0")


def _choose_network(case: Case, asked: str | None) -> str:
    """By default, the fullest check that the case has data for."""
    buses = case.buses
    if asked in ("dc", "ac") and buses.empty:
        raise refuse(case.name, f"the {asked} network needs the tables buses and branches")
    if asked is not None:
        return asked
    if case.branches.empty and len(buses) < 2:
        return "none"
    limits = case.units[["q_min_mvar", "q_max_mvar"]], buses[["v_min_pu", "v_max_pu"]]
    return "ac" if any(table.notna().any(axis=None) for table in limits) else "dc"
