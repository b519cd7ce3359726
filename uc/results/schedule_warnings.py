"""Warnings that only a schedule can call for."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from cases.case import Case
from cases.content import has_rows
from cases.errors import listed
from cases.schema.fields import PANDAPOWER, UNLIMITED_MVA, UNLIMITED_MW
from uc.check.violation import AC_TOLERANCE_MVA
from uc.options import Options


def schedule_warnings(
    case: Case, options: Options, tables: Mapping[str, pd.DataFrame]
) -> Iterator[str]:
    """Where the schedule in these result tables rests on a stand-in or a convention."""
    schedule, branches = tables["schedule"], case.branches
    if len(at_limit := schedule.unit[np.isclose(schedule.p_mw.abs(), UNLIMITED_MW)].unique()):
        yield (
            f"{listed(at_limit)} reached {UNLIMITED_MW:,.0f} MW, which stands for no limit. "
            "Without a real limit the cost has no minimum."
        )
    yield from _emptied_stores(case, schedule)
    yield from _free_trajectories(case, schedule)
    if "ac_p_mw" in (sums := tables.get("interfaces", ())):
        yield from _interfaces_in_ac(sums)
    rated = branches[branches.limit_mva.notna() & branches.in_service]
    if options.n_1 and len(rated) and (rated.emergency_limit_mva >= UNLIMITED_MVA / 100).all():
        yield "No branch has a limit after an outage (RATE_C in MATPOWER), so N-1 asks nothing."
    if options.network == "ac" and case.settings["source"] == PANDAPOWER:
        flows = tables["branches"]
        differs = branches.index[(branches.rated_from_pu != 1) | (branches.rated_to_pu != 1)]
        if len(
            full := flows.branch[flows.branch.isin(differs) & (flows.loading_percent > 90)].unique()
        ):
            yield (
                f"The current of {listed(full)} is limited at its own rated voltage, as in runpp. "
                "pandapower's optimal power flow takes that of its buses."
            )


def _emptied_stores(case: Case, schedule: pd.DataFrame) -> Iterator[str]:
    if not has_rows(case, "storage"):
        return
    stores = case.storage[~case.storage.cyclic]
    end_mwh = schedule.groupby("unit").level_mwh.last()[stores.index]
    if len(drawn_mwh := (stores.initial_mwh - end_mwh).loc[lambda mwh: mwh > 0.01]):
        one = len(drawn_mwh) == 1
        yield (
            f"{'Store' if one else 'Stores'} {listed(drawn_mwh.index)} "
            f"{'ends' if one else 'end'} {drawn_mwh.sum():,.1f} MWh lower than at the start. That "
            "energy was free; end_min_mwh in the table storage would make it be put back."
        )


def _free_trajectories(case: Case, schedule: pd.DataFrame) -> Iterator[str]:
    steps = case.trajectories
    unpriced = schedule.unit.isin(steps.unit[steps.cost_linear.isna()])
    if len(rows := schedule[unpriced & (schedule.on == 0) & (schedule.p_mw > 0)]):
        yield (
            f"The trajectories of {listed(rows.unit.unique())} give "
            f"{rows.p_mw.sum() * case.step_h:,.1f} MWh of free energy, and a unit may be started "
            "only for that. cost_linear in the table trajectories prices it; write 0 there if "
            "startup_cost includes it."
        )


def _interfaces_in_ac(flows: pd.DataFrame) -> Iterator[str]:
    """Their limits hold DC flows."""
    held_mw, true_mw = (
        np.fmax(flows.min_mw - mw, mw - flows.max_mw) for mw in (flows.p_mw, flows.ac_p_mw)
    )
    for name, mw in (true_mw - held_mw.clip(lower=0)).groupby(flows.interface).max().items():
        if mw > AC_TOLERANCE_MVA:
            yield (
                f"Interface {name} is held by its DC flow; the AC flow is up to {mw:,.1f} MW "
                "beyond its limit. Lower the limit by that much to keep it."
            )
