"""PGLib-UC, whose model is stated by Knueven, Ostrowski and Watson (2020)."""

from cases.case import Case
from cases.errors import Findings
from cases.formats.builder import Builder
from cases.formats.documents import Entry
from cases.formats.field_table import EVERY_KIND, FieldTable, harmless, read
from cases.parsing.limits import check_horizon

FIELDS = FieldTable({
    "": [read("time_periods, demand, reserves, thermal_generators, renewable_generators")],
    "thermal_generators": [
        read("""power_output_minimum, power_output_maximum, piecewise_production, startup, must_run,
            time_up_minimum, time_down_minimum, ramp_up_limit, ramp_down_limit, ramp_startup_limit,
            ramp_shutdown_limit, unit_on_t0, power_output_t0, time_up_t0, time_down_t0"""),
    ],
    "piecewise_production": [read("mw, cost")],
    "startup": [read("lag, cost")],
    "renewable_generators": [read("power_output_minimum, power_output_maximum")],
    EVERY_KIND: [harmless("name")],
})  # fmt: skip


def read_pglib_uc(root: Entry, name: str, findings: Findings) -> Case:
    periods, built = int(root.number("time_periods")), Builder(root.source, findings)
    if periods < 1:
        raise root.error("time_periods", "must be at least 1")
    root.periods = periods
    plants = list(root.section("renewable_generators", {}))
    check_horizon(root.source, len(plants) + 1, periods)
    built.columns["demand"] = {
        "demand_mw": root.series("demand"),
        "reserve_mw": root.series("reserves", 0),
    }
    for unit, entry in root.section("thermal_generators"):
        _add_unit(built, unit, entry)
    for plant, entry in plants:
        min_mw = {"p_min_mw": entry.series("power_output_minimum")}
        built.add_plant(plant, entry.series("power_output_maximum"), min_mw, kind="renewable")
    root.check_fields(FIELDS, findings)
    return built.case(name=name, ramps_through_starts=True)


def _add_unit(built: Builder, unit: str, entry: Entry) -> None:
    for item in entry.items("piecewise_production"):
        point = entry.child("piecewise_production", item)
        built.add("cost_points", unit=unit, p_mw=point.number("mw"), cost=point.number("cost"))
    starts = (entry.child("startup", item) for item in entry.items("startup"))
    steps = sorted((start.number("lag"), start.number("cost")) for start in starts)
    was_on, initial_mw = entry.flag("unit_on_t0"), entry.number("power_output_t0")
    up_h, down_h = (max(entry.number(f"time_{way}_t0"), 1e-9) for way in ("up", "down"))
    built.add(
        "units",
        unit=unit,
        p_min_mw=entry.number("power_output_minimum"),
        p_max_mw=entry.number("power_output_maximum"),
        startup_cost=built.add_startup_steps(unit, steps),
        min_up_h=entry.number("time_up_minimum"),
        min_down_h=entry.number("time_down_minimum"),
        ramp_up_mw_per_h=entry.number("ramp_up_limit"),
        ramp_down_mw_per_h=entry.number("ramp_down_limit"),
        startup_limit_mw=entry.number("ramp_startup_limit"),
        shutdown_limit_mw=entry.number("ramp_shutdown_limit"),
        initial_status_h=up_h if was_on else -down_h,
        initial_p_mw=initial_mw if was_on else None,
        must_run=entry.flag("must_run", False),
    )
