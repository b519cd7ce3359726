"""Give a case the periods of a user's demand file, and carry its other profiles over by time."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from cases.case import Case
from cases.combining.areas import demand_by_area
from cases.errors import Findings, refuse
from cases.parsing.sheets import Parsed, Sheet
from cases.parsing.tables import parse_table
from cases.parsing.time_columns import HOUR
from cases.parsing.times import has_date, read_times, shown
from cases.schema.fields import BUS_DEMAND, DEMAND, TABLES
from cases.timeseries.alignment import minutes, overlap


def demand_parts(
    case: Case, sheet: Sheet, also_given: Collection[str], findings: Findings
) -> dict[str, Any]:
    """The tables and settings to replace in the case. Those in `also_given` are left alone.

    Raises `InputError` for the file's own faults before it is held against the case.
    """
    name, parsed = _parse(case, sheet, findings)
    alone = _alone(case, name, parsed, findings)
    demand, count = alone.demand, len(alone.periods)
    old_step = step = case.settings["step_minutes"]
    if parsed.times is not None and count > 1:
        step = alone.settings["step_minutes"]
    elif HOUR.fullmatch(parsed.counter) and count != len(case.periods):
        step = 60
    if parsed.energies:  # these depend on the step, which is only now known
        alone = _alone(case, name, parsed, Findings(), step)
        demand = alone.demand

    profiles = _profiles(case, also_given, with_reserve="reserve_mw" not in parsed.given)
    carried = {}
    if profiles:
        starts = _lead_minutes(case, alone, step, sheet.source, findings) + step * np.arange(count)
        shares = overlap(old_step * np.arange(len(case.periods)), old_step, starts, step)
        carried = {n: _carried(n, f, shares, case, sheet.source) for n, f in profiles.items()}
        what = f"the case's {' and '.join(profiles)}"
        if step != old_step:
            cause = f"its step is {step:g} minutes, not {old_step:g}; {what} follow by time"
            findings.warn(sheet.source, cause)
        if len(set(shares.indices)) < len(case.periods):
            findings.warn(sheet.source, f"{what} are cut to its {count * step / 60:g} h")
    if "reserve" in carried:
        demand["reserve_mw"] = carried.pop("reserve").reserve_mw.to_numpy()
    numbers = parsed.row_numbers if parsed.frame.period.is_monotonic_increasing else [None] * count
    own = {"demand": Parsed(sheet.source, demand.reset_index(), numbers), "bus_demand": None}
    if name == "bus_demand":
        own["bus_demand"] = Parsed(sheet.source, alone.bus_demand.reset_index(), numbers)
    return carried | own | {"step_minutes": step}


def _parse(case: Case, sheet: Sheet, findings: Findings) -> tuple[str, Parsed]:
    """As a total, unless it has none and names some area or bus."""
    buses = dict.fromkeys(case.buses.index, np.nan)
    if buses and "demand_mw" not in parse_table(DEMAND, sheet, Findings()).given:
        if by_area := demand_by_area(case, sheet, findings):
            return "bus_demand", by_area
        titles = parse_table(BUS_DEMAND, sheet, Findings(), owners=buses).frame.columns[1:]
        if set(map(str.casefold, titles)) & {
            f"{b}{end}".casefold() for b in buses for end in ("", ".0")
        }:
            return "bus_demand", parse_table(BUS_DEMAND, sheet, findings, owners=buses)
    return "demand", parse_table(DEMAND, sheet, findings)


def _alone(case: Case, name: str, parsed: Parsed, findings: Findings, step: float = 60) -> Case:
    """A case with nothing but this demand, so that any fault is the file's own."""
    buses = case.buses.index if name == "bus_demand" else pd.Index([])
    unit = {
        "unit": "-",
        "p_min_mw": 0,
        "p_max_mw": 0,
        "cost_linear": 0,
        "bus": next(iter(buses), None),
    }
    sheets: dict[str, Sheet | Parsed] = {
        "units": Sheet.from_records("", [unit]),
        "buses": Sheet.from_records("", [{"bus": bus} for bus in buses]),
        name: replace(parsed, frame=parsed.frame.copy()),
    }
    findings.raise_if_any()
    own = Findings()
    alone = Case(sheets, {"timezone": case.settings["timezone"], "step_minutes": step}, "", own)
    findings.warnings += own.warnings
    return alone


def _profiles(case: Case, also_given: Collection[str], with_reserve: bool) -> dict[str, Any]:
    """The case's tables that depend on time and have to follow the new periods."""
    names = {name for name, table in TABLES.items() if "period" in table.key}
    frames = {n: getattr(case, n) for n in sorted(names - {"demand", "bus_demand", *also_given})}
    if with_reserve and case.demand.reserve_mw.any():
        frames["reserve"] = case.demand[["reserve_mw"]]
    return {name: frame for name, frame in frames.items() if len(frame)}


def _lead_minutes(case: Case, new: Case, step: float, source: str, findings: Findings) -> float:
    """How long after the case's first period the new demand starts."""
    if not (case.demand.timestamp.any() and new.demand.timestamp.any()):
        return 0
    old, first = (read_times(list(one.demand.timestamp), None)[0] for one in (case, new))
    if not (has_date(old) and has_date(first)):
        first = old.replace(hour=first.hour, minute=first.minute)
    if (old.tzinfo is None) != (first.tzinfo is None):
        old, first = old.replace(tzinfo=None), first.replace(tzinfo=None)
    lead, span = minutes(first - old), 60 * case.step_h * len(case.periods)
    for possible in (lead, lead % 1440, 0):  # at the same time, the same time of day, or the start
        if 0 <= possible <= span - step * len(new.periods):
            break
    if possible != lead:
        cause = (
            f"starts at {shown(first)}, but the case's other profiles at {shown(old)}; they are "
            f"used from {possible / 60:g} h after their start"
        )
        findings.warn(source, cause)
    return possible


def _carried(name: str, frame: pd.DataFrame, shares: Any, case: Case, source: str) -> pd.DataFrame:
    """One profile by the new periods. `shares` says how much of each the old ones fill."""
    count, is_series = shares.shape[0], "period" not in frame
    if is_series and (np.asarray(shares.sum(axis=1)) < 1 - 1e-9).any():
        advice = "a column reserve_mw" if name == "reserve" else "--wind too"
        cause = (
            f"has {count} periods, and runs past the {len(case.periods) * case.step_h:g} h for "
            f"which the case has its {name}; give {advice}"
        )
        raise refuse(source, cause)
    if name == "reserve":  # a requirement must hold throughout a longer period
        max_mw = (shares > 0).multiply(frame.reserve_mw.to_numpy()).max(axis=1)
        return pd.DataFrame({"reserve_mw": max_mw.toarray().ravel()})
    if is_series:
        periods = pd.RangeIndex(1, count + 1, name="period")
        return pd.DataFrame(np.round(shares @ frame.to_numpy(), 9), periods, frame.columns)
    if (np.diff(shares.indptr) > 1).any():
        cause = f"its periods each span several of the case's, whose {name} cannot be averaged"
        raise refuse(source, cause)
    new, old = shares.nonzero()
    rows = frame.merge(pd.DataFrame({"period": old + 1, "new": new + 1}))
    return rows.assign(period=rows.new).drop(columns="new")
