"""Reserves, interfaces, budgets and the other operating rules, as a report's facts."""

from collections.abc import Iterator

import pandas as pd

from cases.arrays.operating import has_hourly_costs
from cases.labels import branch_labels, during
from uc.content import ResultContent
from uc.report.text.words import at_most

_MAX_NAMED = 8
_COUNTED = {"energy": "MWh", "fuel": "units of fuel", "starts": "starts"}
_AT_LIMIT_MW = 0.01


def operating_facts(result: ResultContent) -> list[tuple[str, str]]:
    found = {
        "Reserves": _reserves,
        "Interfaces": _interfaces,
        "Budgets": _budgets,
        "Reservoirs": _reservoirs,
        "Loss of a unit": _unit_outages,
        "Trajectories": _trajectories,
        "By the hour": _hourly,
    }
    tables = result.tables
    rows = (
        (label, at_most(list(parts(result, tables)), _MAX_NAMED)) for label, parts in found.items()
    )
    return [(label, text) for label, text in rows if text]


Tables = dict[str, pd.DataFrame]


def _each(tables: Tables, table: str, element: str) -> list[tuple[str, pd.DataFrame]]:
    return list(tables[table].groupby(element, sort=False)) if table in tables else []


def _worth(tables: Tables, kind: str, name: str) -> str:
    rows = tables["limits"].query("kind == @kind and element == @name")
    return f", worth up to {rows.shadow_price.max():,.2f} {rows.unit.iloc[0]}" if len(rows) else ""


def _reserves(result: ResultContent, tables: Tables) -> Iterator[str]:
    for name, rows in _each(tables, "reserves", "reserve"):
        price = f" at {rows.price.mean():,.2f} $/MWh" * bool(rows.price.notna().any())
        yield f"{name}, on average {rows.required_mw.mean():,.1f} MW{price}"


def _interfaces(result: ResultContent, tables: Tables) -> Iterator[str]:
    for name, rows in _each(tables, "interfaces", "interface"):
        is_full = (rows.p_mw > rows.max_mw - _AT_LIMIT_MW) | (
            rows.p_mw < rows.min_mw + _AT_LIMIT_MW
        )
        when = during(rows.period[is_full], result.case.step_h) if is_full.any() else "in no period"
        yield f"{name} is at its limit {when}{_worth(tables, 'interface', name)}"


def _budgets(result: ResultContent, tables: Tables) -> Iterator[str]:
    for name, rows in _each(tables, "budgets", "budget"):
        last = rows.iloc[-1]
        limit = f" of {last.max_total:,.6g}" * pd.notna(last.max_total)
        used = f"{last.used_so_far:,.7g}{limit} {_COUNTED[last.counts]}"
        yield f"{name} uses {used}{_worth(tables, 'budget', name)}"


def _reservoirs(result: ResultContent, tables: Tables) -> Iterator[str]:
    if "spill_mw" in (schedule := tables["schedule"]):
        stores, hourly = result.case.storage, result.case.storage_periods
        for name in stores.index[
            (stores.inflow_mw > 0) | stores.index.isin(hourly.storage[hourly.inflow_mw > 0])
        ]:
            spilt_mwh = schedule.spill_mw[schedule.unit == name].sum() * result.case.step_h
            yield f"{name} spills {spilt_mwh:,.1f} MWh" + _worth(tables, "water", name).replace(
                ", worth", ", and its water is worth"
            )


def _unit_outages(result: ResultContent, tables: Tables) -> Iterator[str]:
    if count := int(result.case.units.loss_covered.sum()):
        yield f"covered for {count} unit{'s' * (count > 1)}"
        rows, labels = tables["limits"].query("kind == 'unit_outage'"), branch_labels(result.case)
        for (unit, branch), part in rows.groupby(["outage", "element"], sort=False):
            what = f"branch {labels[branch]}" if branch else "the others' reserve"
            when = during(part.period, result.case.step_h)
            yield f"without {unit}, {what} is at its limit {when}"


def _trajectories(result: ResultContent, tables: Tables) -> Iterator[str]:
    if len(result.case.trajectories):
        schedule = tables["schedule"]
        energy_mwh = schedule.p_mw[schedule.on == 0].sum() * result.case.step_h
        yield f"{energy_mwh:,.1f} MWh on the way up or down"


def _hourly(result: ResultContent, tables: Tables) -> Iterator[str]:
    case, rows = result.case, result.case.branch_periods
    if len(case.fuel_periods) or (
        has_hourly_costs(case) and (len(case.offers) or case.unit_fuels.empty)
    ):
        yield "running costs"
    if result.summary["network"] == "none":
        return
    if count := rows.dropna(
        subset=["limit_mva", "emergency_limit_mva"], how="all"
    ).branch.nunique():
        yield f"the ratings of {count} branch{'es' * (count > 1)}"
    for branch, part in rows[rows.in_service == 0].groupby("branch", sort=False):
        yield f"branch {branch_labels(case)[branch]} is out {during(part.period, case.step_h)}"
