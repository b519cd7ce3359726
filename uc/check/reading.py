"""Read a schedule table, ours or a user's own."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from cases.arrays.devices import converters, devices, source_buses
from cases.arrays.profiles import available_mw, bus_loads
from cases.case import Case
from cases.errors import Findings, listed, suggestion
from cases.parsing.sheets import Parsed, Sheet
from cases.parsing.tables import parse_table
from cases.schema import Table
from cases.schema.field_kinds import PERIOD, amount, flag, number, text
from cases.schema.fields import SYSTEM_BUS
from cases.timeseries.alignment import in_periods_of
from network.controls import Controls
from uc.check.violation import TOLERANCE_MW, VOLTAGE_TOLERANCE_PU
from uc.schedule import Schedule

_OUTPUTS = ("kind", "bus", "reserve_mw", "curtailed_mw", "for_grid", "fuel", "fuel_cost")
SCHEDULE = Table(
    "schedule",
    "One row per period and unit or plant",
    ("period", "unit"),
    (
        PERIOD,
        text("unit", "A unit or plant", required=True, aliases=("generator", "plant", "name")),
        flag("on", "By default, whether it gives power", None, aliases=("status", "is_on")),
        number("p_mw", "MW", "Output", required=True, aliases=("output_mw", "power_mw")),
        number("q_mvar", "Mvar", "Reactive output"),
        number("v_set_pu", "pu", "Voltage set-point of its bus", positive=True, aliases=("v_pu",)),
        *(text(name, "Written with a result; not read") for name in _OUTPUTS),
    ),
    required=True,
)
SHEDDING = Table(
    "buses",
    "Load shed in a result",
    ("period", "bus"),
    (PERIOD, text("bus", "", required=True), amount("shed_mw", "MW", "", 0)),
)


CONTROLS = Table(
    "controls",
    "The steps of shunts and tap changers in a result",
    ("period", "control"),
    (
        PERIOD,
        *(text(n, "", required=True) for n in ("control", "kind")),
        number("step", "", "", required=True),
    ),
)
AFTER_OUTAGES = Table(
    "outage_set_points",
    "The voltage set-points after each outage in a result",
    ("period", "outage", "bus"),
    (
        PERIOD,
        *(text(name, "", required=True) for name in ("outage", "bus")),
        number("v_set_pu", "pu", "", required=True, positive=True),
    ),
)
TABLES = SCHEDULE, SHEDDING, CONTROLS, AFTER_OUTAGES


def read_schedule(
    case: Case, sheets: Mapping[str, Sheet], by_bus: bool, findings: Findings
) -> Schedule:
    """`sheets` are those of `TABLES`, by name. Only the schedule is needed."""
    units, plants, sheet = case.units, case.renewables, sheets[SCHEDULE.name]
    parsed = parse_table(SCHEDULE, sheet, findings, quiet=True)
    parsed = in_periods_of(case, parsed, findings)
    others = devices(case)
    names = pd.Index([*units.index, *plants.index, *others.names])
    of_plants = slice(len(units), len(units) + len(plants))
    given = _as_arrays(parsed, "unit", names, len(case.periods), findings)
    p_mw, count = given["p_mw"], len(units)
    if parsed.readable:
        _report_missing(parsed.source, names, given["listed"] != 1, of_plants, findings)
    findings.raise_if_any()

    unlisted = np.isnan(p_mw[of_plants])
    if unlisted.any():
        cause = f"no rows for {listed(plants.index[unlisted.any(axis=1)])}; taken as fully used"
        findings.warn(parsed.source, cause)
    runs_idle = (units.must_run & (units.p_min_mw <= 0)).to_numpy()[:, None]
    gives_power = np.abs(p_mw[:count]) > TOLERANCE_MW
    slow = units.index.isin(case.trajectories.unit)  # below their minimum, they are on their way
    gives_power[slow] &= p_mw[:count][slow] > units.p_min_mw.to_numpy()[slow, None] - TOLERANCE_MW
    stated_on, q_mvar = given["on"][:count], given["q_mvar"]
    on = np.where(np.isnan(stated_on), gives_power | runs_idle, stated_on == 1)
    active = np.vstack([on, np.ones_like(p_mw[count:], dtype=bool)])
    ranges = converters(case)
    can_give_mvar = np.r_[np.ones(count, dtype=bool), ranges.high_mvar > ranges.low_mvar]
    schedule = Schedule(
        on=on,
        p_mw=p_mw[:count],
        renewable_mw=np.where(unlisted, available_mw(case), p_mw[of_plants]),
        device_mw=p_mw[of_plants.stop :],
        shed_mw=_read_shedding(case, sheets.get(SHEDDING.name), by_bus, findings),
        v_set_pu=_set_points(case, np.where(active, given["v_set_pu"], np.nan), parsed, findings),
        q_mvar=None
        if np.isnan(q_mvar[active & can_give_mvar[:, None]]).any()
        else np.nan_to_num(q_mvar),
        steps=_read_steps(case, sheets.get(CONTROLS.name), findings),
        v_set_after_pu=_read_after_outages(case, sheets.get(AFTER_OUTAGES.name), findings),
    )
    findings.raise_if_any()
    return schedule


def _as_arrays(
    parsed: Parsed, element: str, names: pd.Index, periods: int, findings: Findings
) -> dict[str, np.ndarray]:
    """Each numeric column by element and period, NaN where there is no row."""
    frame = parsed.frame.assign(listed=1.0)
    rows = names.get_indexer(frame[element])
    known = (rows >= 0) & frame.period.between(1, periods)
    repeated, unknown = frame.duplicated(["period", element]), set()
    for position in np.flatnonzero(~known | repeated).tolist():
        name, period, row = (
            frame[element][position],
            frame.period[position],
            parsed.row_numbers[position],
        )
        if period > periods:
            findings.error(parsed.source, f"the case has only {periods} periods", row, "period")
        elif name and rows[position] < 0:
            if name not in unknown:
                cause = f"'{name}' is not in the case{suggestion(name, names)}"
                findings.error(parsed.source, cause, row, element)
            unknown.add(name)
        elif name and period:
            findings.error(parsed.source, f"'{name}' is repeated in period {period}", row, element)
    arrays = {}
    for name in frame.select_dtypes(float):
        arrays[name] = np.full((len(names), periods), np.nan)
        arrays[name][rows[known], frame.period[known] - 1] = frame[name][known]
    return arrays


def _report_missing(
    source: str, names: pd.Index, missing: np.ndarray, plants: slice, findings: Findings
) -> None:
    """A plant may be left out altogether; anything else needs every period."""
    for row in np.flatnonzero(missing.any(axis=1)):
        if not (plants.start <= row < plants.stop and missing[row].all()):
            periods = listed(np.flatnonzero(missing[row]) + 1)
            findings.error(source, f"'{names[row]}' has no row for period {periods}")


def _set_points(
    case: Case, v_set_pu: np.ndarray, parsed: Parsed, findings: Findings
) -> np.ndarray | None:
    buses = case.buses.index
    if np.isnan(v_set_pu).all() or buses.empty:
        return None
    by_bus = pd.DataFrame(v_set_pu).groupby(np.array(source_buses(case)))
    low, high = by_bus.min().reindex(buses).to_numpy(), by_bus.max().reindex(buses).to_numpy()
    for bus, period in np.argwhere(high - low > VOLTAGE_TOLERANCE_PU):
        cause = f"bus {buses[bus]} has more than one set-point in period {period + 1}"
        findings.error(parsed.source, cause, column="v_set_pu")
    return low


def _read_shedding(case: Case, sheet: Sheet | None, by_bus: bool, findings: Findings) -> np.ndarray:
    periods = len(case.periods)
    if sheet is None:
        return np.zeros((len(case.buses) if by_bus else 1, periods))
    parsed = parse_table(SHEDDING, sheet, findings, quiet=True)
    whole_system = set(parsed.frame.bus) == {SYSTEM_BUS}
    names = pd.Index([SYSTEM_BUS]) if whole_system else case.buses.index
    shed_mw = np.nan_to_num(_as_arrays(parsed, "bus", names, periods, findings)["shed_mw"])
    if not by_bus:
        return shed_mw.sum(axis=0, keepdims=True)
    if whole_system:
        load_mw = np.maximum(bus_loads(case)[0], 0)
        return shed_mw * load_mw / np.maximum(load_mw.sum(axis=0), TOLERANCE_MW)
    return shed_mw


def _read_steps(case: Case, sheet: Sheet | None, findings: Findings) -> np.ndarray | None:
    if sheet is None:
        return None
    controls, parsed = Controls.of(case), parse_table(CONTROLS, sheet, findings, quiet=True)
    # A shunt may have the name of a branch.
    names = pd.Index(map("{} {}".format, controls.kinds, controls.names))
    parsed = replace(
        parsed, frame=parsed.frame.assign(control=parsed.frame.kind + " " + parsed.frame.control)
    )
    given = _as_arrays(parsed, "control", names, len(case.periods), findings)
    _report_missing(parsed.source, names, given["listed"] != 1, slice(0, 0), findings)
    return given["step"]


def _read_after_outages(
    case: Case, sheet: Sheet | None, findings: Findings
) -> dict[str, np.ndarray]:
    if sheet is None:
        return {}
    parsed, found = parse_table(AFTER_OUTAGES, sheet, findings, quiet=True), {}
    for outage, rows in parsed.frame.groupby("outage", sort=False):
        numbers = [parsed.row_numbers[position] for position in rows.index]
        part = replace(parsed, frame=rows.reset_index(drop=True), row_numbers=numbers)
        found[outage] = _as_arrays(part, "bus", case.buses.index, len(case.periods), findings)[
            "v_set_pu"
        ]
    return found


def sheets_of(tables: Mapping[str, pd.DataFrame]) -> dict[str, Sheet]:
    """For `read_schedule`, from the tables of a result."""
    frames = {**tables, SHEDDING.name: tables[SHEDDING.name][["period", "bus", "shed_mw"]]}
    return {t.name: Sheet.from_frame(t.name, frames[t.name], t) for t in TABLES if t.name in frames}
