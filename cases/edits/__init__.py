"""The tables behind a case's `with_...` methods."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cases.content import CaseContent, device_names
from cases.errors import Findings, check_known, refuse, suggestion
from cases.parsing.cells import BadCell, as_number, as_text, is_blank
from cases.parsing.delimited import read_csv
from cases.parsing.names import find_field, spelt_as
from cases.parsing.sheets import Sheet
from cases.parsing.tables import parse_table
from cases.schema import Table
from cases.schema.field_kinds import PERIOD, UNIT, flag
from cases.schema.fields import TABLES
from cases.timeseries.alignment import in_periods_of

_ON = flag("on", "", None, aliases=("status", "is_on"))
_LONG = Table("commitment", "", ("period", "unit"), (PERIOD, UNIT, _ON), required=True)
_WIDE = Table("commitment", "", ("period",), (PERIOD,), required=True, wide=_ON)


def find_branches(case: CaseContent, label: str) -> list[str]:
    branches = case.branches
    if label in branches.index:
        return [label]
    if names := [name for name in branches.index if name.rpartition("#")[0] == label]:
        return names  # the parallel circuits of one line
    forward = branches.from_bus + "-" + branches.to_bus
    backward = branches.to_bus + "-" + branches.from_bus
    if names := list(branches.index[(forward == label) | (backward == label)]):
        return names
    hint = suggestion(label, [*branches.index, *forward])
    raise refuse(case.name, f"no branch is named '{label}' or joins those buses{hint}")


def limited(case: CaseContent, branch: str | int, limit_mva: float | None) -> dict[str, Any]:
    """Limits after an outage, by period and in the other direction change in proportion.

    Without a usual limit there is no proportion, and they stay. None lifts them all.
    """
    is_interface = as_text(branch) in case.interfaces.index
    names = [as_text(branch)] if is_interface else find_branches(case, as_text(branch))
    try:
        limit = np.nan if limit_mva is None or limit_mva == np.inf else as_number(limit_mva)
    except BadCell as error:
        raise refuse(f"limit of branch {branch}", str(error)) from None
    if limit <= 0:
        raise refuse(f"limit of branch {branch}", f"{limit:g} must be above 0")
    if is_interface:
        return _interface_limited(case, names[0], limit)
    branches, hourly = case.branches, case.branch_periods
    factor = limit / branches.loc[names, "limit_mva"].fillna(limit)
    branches.loc[names, "emergency_limit_mva"] *= factor
    branches.loc[names, "limit_mva"] = limit
    rows = hourly.branch.isin(names)
    for column in ("limit_mva", "emergency_limit_mva"):
        hourly.loc[rows, column] *= hourly.branch[rows].map(factor).astype(float)
    return {"branches": branches} | ({"branch_periods": hourly} if rows.any() else {})


def _interface_limited(case: CaseContent, name: str, limit_mw: float) -> dict[str, Any]:
    interfaces, hourly, columns = case.interfaces, case.interface_periods, ["min_mw", "max_mw"]
    low_mw, high_mw = interfaces.loc[name, columns]
    if (size_mw := np.fmax(-low_mw, high_mw)) > 0 or np.isnan(limit_mw):
        interfaces.loc[name, columns] *= limit_mw / size_mw
        hourly.loc[hourly.interface == name, columns] *= limit_mw / size_mw
    else:
        interfaces.loc[name, "max_mw"] = limit_mw
    return {"interfaces": interfaces, "interface_periods": hourly if len(hourly) else None}


def in_periods(
    case: CaseContent, unit: str, periods: Iterable[int] | None, column: str, value: float
) -> pd.DataFrame:
    name, chosen = as_text(unit), list(dict.fromkeys(case.periods if periods is None else periods))
    check_known(case.name, "unit", [name], case.units.index)
    if outside := [period for period in chosen if period not in case.periods]:
        raise refuse(f"unit {name}", f"period {outside[0]} is not within 1-{len(case.periods)}")
    changes = pd.DataFrame({"unit": name, "period": chosen, column: value})
    return _overlaid(case, changes.assign(standby=False) if column == "on" else changes)


def _overlaid(case: CaseContent, changes: pd.DataFrame) -> pd.DataFrame:
    key = ["unit", "period"]
    rows = [*case.unit_periods.to_dict("records"), *changes.to_dict("records")]
    return pd.DataFrame(rows, columns=case.unit_periods.columns).groupby(key, as_index=False).last()


def committed(case: CaseContent, source: pd.DataFrame | str | os.PathLike[str]) -> pd.DataFrame:
    findings = Findings()
    if isinstance(source, pd.DataFrame):
        sheet = Sheet.from_frame("commitment", source, _LONG if "unit" in source else _WIDE)
    else:
        path = Path(source).expanduser()
        sheet = read_csv(path / "schedule.csv" if path.is_dir() else path, findings)
    titles = (cell for row in sheet.rows[:5] for cell in row if not is_blank(cell))
    is_long = any(find_field([UNIT], title) for title in titles)
    parsed = parse_table(_LONG if is_long else _WIDE, sheet, findings, quiet=True)
    parsed = in_periods_of(case, parsed, findings)
    rows = parsed.frame.assign(**{" row": parsed.row_numbers})
    if not is_long:
        rows = rows.melt(["period", " row"], var_name="unit", value_name="on")
    rows = rows[~rows.unit.isin([*case.renewables.index, *device_names(case)])]

    strangers = rows[~rows.unit.isin(case.units.index)].drop_duplicates("unit")
    for name, row in strangers[["unit", " row"]].to_numpy():
        cause = f"'{name}' is not in units{suggestion(name, case.units.index)}"
        findings.error(sheet.source, cause, row if is_long else None, "unit" if is_long else name)
    for row in rows[" row"][rows.period > len(case.periods)]:
        findings.error(
            sheet.source, f"the case has only {len(case.periods)} periods", row, "period"
        )
    for row in rows[" row"][rows.duplicated(["unit", "period"])]:
        findings.error(sheet.source, "repeats an earlier row's period", row, "period")
    if not findings.problems and rows.on.isna().all():
        findings.error(sheet.source, "fixes no unit; it needs the column on, or a column per unit")
    findings.raise_if_any()
    rows, own = rows[["unit", "period", "on"]], case.unit_periods.set_index(["unit", "period"])
    is_out = rows.set_index(["unit", "period"]).index.isin(own.index[(own.on == 0) & ~own.standby])
    standby = ((rows.on == 0) & ~is_out).where(rows.on.notna())
    return _overlaid(case, rows.assign(standby=standby))


def find_pollutant(case: CaseContent, name: str) -> str:
    """In the case's own spelling."""
    known = list(case.emissions.pollutant.unique())
    if not (found := spelt_as(name, known)):
        hint = f"; it has {', '.join(known)}" if known else "; it has no table emissions"
        raise refuse(case.name, f"no pollutant is named '{name}'{hint}")
    return found


def with_pollutant(case: CaseContent, name: str, values: dict[str, Any]) -> pd.DataFrame:
    name, rows = find_pollutant(case, name), case.pollutants.to_dict("index")
    if unknown := values.keys() - set(case.pollutants.columns):
        raise refuse("pollutants", f"has no column {min(unknown)}")
    rows[name] = rows.get(name, {}) | values
    return pd.DataFrame([{"pollutant": key, **row} for key, row in rows.items()])


def pollutant_options(name: str, values: dict[str, Any]) -> list[str]:
    """The options that set these columns of `pollutants`."""
    typed = {key: "none" if value is None else as_text(value) for key, value in values.items()}
    if values.get("price_penalty_factor"):
        typed["price"] = "ppf"
    patterns = {
        "price": "--emission-price {}={}",
        "cap_total": "--emission-cap {}={}",
        "cap_per_period": "--emission-cap {}={}/period",
    }
    return [patterns[key].format(name, value) for key, value in typed.items() if key in patterns]


def source_name(source: object) -> str:
    return str(source) if isinstance(source, str | os.PathLike) else "(a table)"


_FEATURES: dict[str, dict[str, Any]] = {
    "ramps": {"units": ["ramp_up_mw_per_h", "ramp_down_mw_per_h"]},
    "losses": {"units": ["loss_b0"], "loss_b": None, "loss_b00_mw": None},
    "valves": {"units": ["valve_amplitude"], "cost_segments": ["valve_amplitude"]},
    "zones": {"zones": None},
}


def without(case: CaseContent, features: Iterable[str]) -> dict[str, Any]:
    parts: dict[str, Any] = {}
    for feature in dict.fromkeys(features):
        if feature not in _FEATURES:
            raise refuse("without", f"'{feature}' is not one of {', '.join(_FEATURES)}")
        for part, columns in _FEATURES[feature].items():
            parts[part] = columns and parts.get(part, getattr(case, part)).drop(columns=columns)
    return parts


def period_tables(case: CaseContent, first: int, last: int) -> dict[str, Any]:
    """The tables that depend on time, cut to these periods and renumbered from 1."""
    tables = {}
    for name, table in TABLES.items():
        if "period" in table.key and len(frame := getattr(case, name)):
            frame = table.unlabelled(frame)
            frame = frame[frame.period.between(first, last)]
            tables[name] = frame.assign(period=frame.period - first + 1)
    return tables


def with_demand(case: CaseContent, demand: pd.DataFrame, findings: Findings) -> dict[str, Any]:
    """The case's other profiles, its reserve included, carry over to the new demand's periods."""
    old = case.demand
    tables = period_tables(case, 1, len(demand)) | {"bus_demand": None}
    if len(demand) < len(old) and (len(tables) > 2 or old.reserve_mw.any()):
        findings.warn(case.name, f"its other profiles are cut to the first {len(demand)} periods")
    if old.reserve_mw.any():
        if len(demand) > len(old):
            raise refuse(
                case.name,
                f"requires reserve for {len(old)} periods only; give the new demand a column "
                "reserve_mw",
            )
        demand = demand.assign(reserve_mw=demand.period.map(old.reserve_mw))
    return tables | {"demand": demand}
