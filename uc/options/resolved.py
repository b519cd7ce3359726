"""How a case is to be solved and checked, once the case has decided what the user left open."""

import math
from dataclasses import dataclass, fields
from numbers import Real
from typing import TYPE_CHECKING, Any

from cases.errors import refuse
from uc.options.declaration import Group, declared
from uc.options.groups import AcOutages, OnNetwork, Search

if TYPE_CHECKING:
    from cases.case import Case

AC_PROOF_GAP = 1e-3  # by default. A convex relaxation seldom comes closer to the power flow.


@dataclass(frozen=True)
class Options(Search, AcOutages):
    """The summary's `options`, too."""

    network: str
    gap: float = 1e-4
    time_limit_s: float | None = None
    n_1: bool = False
    window_h: float | None = None
    step_h: float | None = None
    search_gap: float | None = None  # if schedules are sought more closely than `gap` is proved

    @classmethod
    def for_case(
        cls,
        case: "Case",
        network: Any,
        n_1: bool | None = None,
        minimize: str = "cost",
        **more: Any,
    ) -> "Options":
        """Fills in what the case decides when the user does not."""
        from cases.arrays.profiles import loss_formula
        from cases.content import has_rows
        from cases.edits import find_pollutant
        from network.grid import Grid

        network = _choose_network(case, OnNetwork(network=network).network)
        if more.get("gap") is None:
            more["gap"] = AC_PROOF_GAP if network == "ac" else cls.gap
            more["search_gap"] = cls.gap if network == "ac" else None
        if n_1 is None and more.get("n_1_ac"):
            n_1 = True
        if n_1 is None:
            n_1 = case.settings["n_1"] and network != "none"
        if network == "dc" and loss_formula(case) and Grid.of(case).island.max() > 0:
            raise refuse(case.name, "a loss formula cannot be shared among several islands")
        if network != "none" and has_rows(case, "branch_periods"):
            _check_planned_outages(case, network, bool(more.get("n_1_ac")))
        minimize = minimize.lower() if minimize.lower() in ("cost", "loss") else minimize
        has_losses = network == "ac" or loss_formula(case) is not None
        if not has_losses and (minimize == "loss" or case.settings["loss_cap_mwh"] is not None):
            raise refuse(case.name, "has no losses to limit; they need loss_b or the ac network")
        if minimize not in ("cost", "loss"):
            minimize = find_pollutant(case, minimize)
        return cls(network, n_1=bool(n_1), minimize=minimize, **more)

    @classmethod
    def for_scenarios(
        cls, case: "Case", network: str | None, n_1: bool | None, **more: Any
    ) -> "Options":
        """The AC network is then used only if it is asked for."""
        if network is None and _choose_network(case, None) == "ac":
            network = "dc"
        return cls.for_case(case, network, n_1, **more)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.n_1_ac and not (self.network == "ac" and self.n_1):
            raise refuse("n-1-ac", "needs the ac network, and includes n-1")
        if self.n_1 and self.network == "none":
            raise refuse("n-1", "branch outages need the dc or the ac network")
        if not (isinstance(self.gap, Real) and 0 <= self.gap < 1):
            raise refuse("gap", f"{self.gap} must be at least 0 and below 1 (0.01 means 1%)")
        sizes = {
            "time limit": self.time_limit_s,
            "window": self.window_h,
            "step": self.step_h,
            "beta": self.beta,
        }
        for name, size in sizes.items():
            if size is not None and not (isinstance(size, Real) and 0 < size < math.inf):
                raise refuse(name, f"{size} must be a number above 0")
        if self.step_h and self.step_h > (self.window_h or 0):
            raise refuse("step", "needs a window that is at least as long")
        if self.method == "exact" and (self.runs > 1 or self.population or self.iterations):
            raise refuse("method", "runs, population and iterations apply to pso and ep only")


def settings_of(asked: Group) -> dict[str, Any]:
    """Those of a command's options that are arguments of `Options.for_case`."""
    keys = {field.name for field in fields(Options)}
    return {o.key: getattr(asked, o.name) for o in declared(asked) if o.key in keys}


def _check_planned_outages(case: "Case", network: str, n_1_ac: bool) -> None:
    from cases.arrays.profiles import loss_formula
    from cases.labels import during
    from network.day import GridDay

    day = GridDay.of(case)
    if n_1_ac and day.has_planned_outages:
        raise refuse("n-1-ac", "cannot be combined with planned outages; --n-1 can")
    if (periods := day.splitting_periods) and (network == "ac" or loss_formula(case)):
        cause = f"planned outages split the grid {during(periods, case.step_h)}"
        raise refuse(case.name, f"{cause}; that needs --network dc, and no loss formula")


def _choose_network(case: "Case", asked: str | None) -> str:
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
