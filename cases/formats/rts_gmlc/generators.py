"""The units, plants and stores of RTS-GMLC, and the initial states that Prescient adds."""

from itertools import count
from typing import Any

from cases.errors import listed
from cases.formats.rts_gmlc.data_set import DataSet
from cases.formats.rts_gmlc.files import SourceRow, SourceTable, name_key
from cases.formats.snapshot import converter_range
from cases.parsing.names import squash

_PLANT_KINDS = {"WIND": "wind", "PV": "solar", "RTPV": "rooftop solar", "CSP": "solar thermal"}
_HYDRO = ("HYDRO", "ROR")


def add_generators(data: DataSet, generators: list[SourceRow]) -> list[str]:
    """Returns the thermal units."""
    rows = data.rows("storage", is_optional=True)
    stores = {r.text("GEN UID"): r for r in rows if r.text("position", "head").lower() == "head"}
    thermal = []
    for row in generators:
        name, kind = row.text("GEN UID"), squash(row.text("Unit Type")).upper()
        if kind in ("CSP", "STORAGE") and name not in stores:
            raise row.error("GEN UID", f"'{name}' needs a row in storage.csv")
        if kind in _PLANT_KINDS:
            _add_plant(data, row, kind, stores)
        elif kind == "STORAGE":
            _add_store(data, row, stores[name])
        elif kind in _HYDRO:
            _add_hydro(data, row)
            if name in stores:
                data.built.warn("hydro reservoirs are not modelled; each plant follows its series")
        elif row["PMax MW"]:
            thermal.append(_add_thermal(data, row))
        else:  # a synchronous condenser
            data.built.add("units", **_unit(row, row["PMin MW"], 0), must_run=True)
    _add_initial_states(data, thermal, {row.text("GEN UID") for row in generators})
    return [unit["unit"] for unit in thermal]


def _reactive_range(row: SourceRow) -> dict[str, float]:
    return converter_range("", row.get("QMin MVAR") or 0, row.get("QMax MVAR") or 0)


def _unit(row: SourceRow, p_min_mw: float, p_max_mw: float) -> dict[str, Any]:
    return {
        "unit": row.text("GEN UID"),
        "bus": row.code("Bus ID"),
        "p_min_mw": p_min_mw,
        "p_max_mw": p_max_mw,
        "q_min_mvar": row.get("QMin MVAR") or 0,
        "q_max_mvar": row.get("QMax MVAR") or 0,
    }


def _capacity_mw(data: DataSet, row: SourceRow, available_mw: list[float]) -> float:
    """Prescient's files leave it blank where there is a series."""
    stated_mw = row.get("PMax MW")
    mw = data.peak_mw(row.text("GEN UID")) if stated_mw is None else stated_mw
    return max(mw, *available_mw)


def _add_plant(data: DataSet, row: SourceRow, kind: str, stores: dict[str, SourceRow]) -> None:
    name = row.text("GEN UID")
    if kind == "CSP":
        data.built.warn(f"the heat store of {name} is not modelled; it follows its inflow")
        inflow_mw = data.column(stores[name].text("Storage"), "Natural_Inflow", name)
        available_mw = [min(mw, row["PMax MW"]) for mw in inflow_mw]
    else:
        available_mw = data.series(name, "PMax MW")
    min_mw = data.series(name, "PMin MW", 0 if kind == "CSP" else row.get("PMin MW") or 0)
    data.built.add_plant(
        name,
        available_mw,
        {"p_min_mw": min_mw},
        bus=row.code("Bus ID"),
        kind=_PLANT_KINDS[kind],
        capacity_mw=_capacity_mw(data, row, available_mw),
        **_reactive_range(row),
    )


def _add_store(data: DataSet, row: SourceRow, store: SourceRow) -> None:
    initial_mwh = 1000 * store["Initial Volume GWh"]
    each_way = (row["Storage Roundtrip Efficiency"] / 100) ** 0.5
    data.built.add(
        "storage",
        storage=row.text("GEN UID"),
        bus=row.code("Bus ID"),
        energy_mwh=1000 * store["Max Volume GWh"],
        charge_mw=row["Pump Load MW"],
        discharge_mw=row["PMax MW"],
        charge_efficiency=each_way,
        discharge_efficiency=each_way,
        initial_mwh=initial_mwh,
        end_min_mwh=initial_mwh,
        **_reactive_range(row),
    )


def _add_limits(data: DataSet, name: str, p_min_mw: float, p_max_mw: float | None) -> list[float]:
    """A unit's limits by period. Returns the upper ones."""
    low_mw, high_mw = data.series(name, "PMin MW", p_min_mw), data.series(name, "PMax MW", p_max_mw)
    for period, (low, high) in enumerate(zip(low_mw, high_mw, strict=True), 1):
        data.built.add("unit_periods", unit=name, period=period, p_min_mw=low, p_max_mw=high)
    return high_mw


def _add_hydro(data: DataSet, row: SourceRow) -> None:
    """A unit rather than a plant, since it holds its voltage."""
    p_min_mw = row.get("PMin MW") or 0
    high_mw = _add_limits(data, row.text("GEN UID"), p_min_mw, None)
    data.built.add("units", **_unit(row, p_min_mw, _capacity_mw(data, row, high_mw)), must_run=True)


def _add_thermal(data: DataSet, row: SourceRow) -> dict[str, Any]:
    built, name, ends_mw = data.built, row.text("GEN UID"), (row["PMin MW"], row["PMax MW"])
    if data.pointers.keys() & {(name, "PMin MW"), (name, "PMax MW")}:
        _add_limits(data, name, *ends_mw)
    for p_mw, mmbtu in _fuel_curve(row):
        cost = mmbtu * row["Fuel Price $/MMBTU"] + (row.get("VOM") or 0) * p_mw
        built.add("cost_points", unit=name, p_mw=p_mw, cost=cost)
    built.add(
        "units",
        **_unit(row, *ends_mw),
        startup_cost=built.add_startup_steps(name, _startup_steps(row)),
        shutdown_cost=row.get("Non Fuel Shutdown Cost $"),
        fast_start=squash(row.text("Unit Type")) == "ct",
        min_up_h=row["Min Up Time Hr"],
        min_down_h=row["Min Down Time Hr"],
        ramp_up_mw_per_h=60 * row["Ramp Rate MW/Min"],
        ramp_down_mw_per_h=60 * row["Ramp Rate MW/Min"],
    )
    return built.records["units"][-1]


def _fuel_curve(row: SourceRow) -> list[tuple[float, float]]:
    """MW and MMBtu/h. A first point that misses the minimum only by rounding is put on it."""
    p_mw = row["Output_pct_0"] * row["PMax MW"]
    p_mw = row["PMin MW"] if abs(p_mw - row["PMin MW"]) <= 0.01 * row["PMax MW"] else p_mw
    points = [(p_mw, p_mw * row["HR_avg_0"] / 1000)]
    for k in count(1):
        if (share := row.get(f"Output_pct_{k}")) is None:
            break
        (before_mw, mmbtu), p_mw = points[-1], round(share * row["PMax MW"], 4)
        points.append((p_mw, mmbtu + (p_mw - before_mw) * row[f"HR_incr_{k}"] / 1000))
    return points


def _startup_steps(row: SourceRow) -> list[tuple[float, float]]:
    """A colder state replaces a hotter one that could never be reached, or that costs more."""
    steps: list[tuple[float, float]] = []
    other_cost = row.get("Non Fuel Start Cost $") or 0
    for state in ("Cold", "Warm", "Hot"):
        time, heat = f"Start Time {state} Hr", f"Start Heat {state} MBTU"
        if row.get(time) is None and not row.get(heat):
            continue
        after_h = max(row[time], row["Min Down Time Hr"])
        cost = row[heat] * row["Fuel Price $/MMBTU"] + other_cost
        if not steps or (after_h < steps[0][0] and cost < steps[0][1]):
            steps.insert(0, (after_h, cost))
    return steps or [(0, other_cost)]


def _add_initial_states(data: DataSet, thermal: list[dict[str, Any]], names: set[str]) -> None:
    """A column for each unit: hours on (+) or off (-), then MW, then Mvar, which is not needed."""
    if not (path := data.folder / "initial_status.csv").exists():
        return
    findings = data.built.findings
    table = SourceTable(path, findings, is_by_name=True)
    if not 1 <= len(rows := table.rows()) <= 3:
        raise table.error(f"has {len(rows)} rows of values, but takes 1 to 3: hours, MW and Mvar")
    keys = set(map(name_key, names))
    if unknown := [title for title in table.header if title and name_key(title) not in keys]:
        findings.warn(table.source, f"{listed(unknown)}: is not in gen.csv, so it is not used")
    if absent := [unit["unit"] for unit in thermal if name_key(unit["unit"]) not in table.at]:
        findings.warn(table.source, f"lacks {listed(absent)}, whose first period is then free")
    for unit in (unit for unit in thermal if unit["unit"] not in absent):
        if not (status_h := rows[0][unit["unit"]]):
            raise rows[0].error(unit["unit"], "must be the hours on (+) or off (-), and not 0")
        unit["initial_status_h"] = status_h
        if status_h > 0:  # without a row of MW, Prescient starts from the minimum
            unit["initial_p_mw"] = rows[1][unit["unit"]] if rows[1:] else unit["p_min_mw"]
