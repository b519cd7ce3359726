"""The rules of single units and plants."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from cases.arrays.devices import devices
from cases.arrays.operating import trajectories
from cases.arrays.profiles import available_mw, firm_mw, unit_profiles
from cases.case import Case
from cases.content import has_rows, shared_table
from uc.check.history import History
from uc.check.loading import reactive_range_mvar
from uc.check.violation import AC_TOLERANCE_MVA, TOLERANCE_H, Violation, excesses
from uc.schedule import Schedule, column


def check_units(case: Case, schedule: Schedule) -> Iterator[Violation]:
    history = History(case, schedule)
    yield from _check_output(case, schedule, history)
    yield from _check_status(case, schedule, history)
    if has_rows(case, "zones"):
        yield from _check_zones(case, schedule)
    yield from _check_renewables(case, schedule)


def _check_output(case: Case, schedule: Schedule, history: History) -> Iterator[Violation]:
    units, on, p_mw = shared_table(case, "units"), schedule.on, schedule.p_mw
    names, data = list(units.index), partial(column, units)

    def limit(
        rule: str, applies: np.ndarray, value: np.ndarray, bound: np.ndarray, sign: int, text: str
    ) -> Iterator[Violation]:
        excess = np.where(applies, sign * (value - bound), 0)
        text = "unit {name} " + text + " of {bound} MW"
        return excesses(rule, names, excess, text, value=value, bound=bound)

    text = "unit {name} is off but gives {amount}"
    on_the_way_mw = along_trajectories(case, on)
    yield from excesses("off_output", names, np.abs(p_mw) * (~on & (on_the_way_mw == 0)), text)
    text = "unit {name} gives {p} MW, {amount} off its start-up or shut-down trajectory of {due} MW"
    off_mw = np.abs(p_mw - on_the_way_mw) * (on_the_way_mw > 0)
    yield from excesses("trajectory", names, off_mw, text, p=p_mw, due=on_the_way_mw)
    profiles = unit_profiles(case)
    gives = "gives {value} MW, {amount} "
    yield from limit("p_min", on, p_mw, profiles.p_min_mw, -1, gives + "below its minimum")
    yield from limit("p_max", on, p_mw, profiles.p_max_mw, 1, gives + "above its maximum")
    rise_mw = p_mw - history.previous_mw
    for rule, change_mw, verb in (("ramp_up", rise_mw, "rises"), ("ramp_down", -rise_mw, "falls")):
        ramp_mw = data(f"{rule}_mw_per_h") * case.step_h
        text = verb + " by {value} MW, {amount} more than its ramp"
        yield from limit(rule, history.stays_on, change_mw, ramp_mw, 1, text)
    if case.settings["ramps_through_starts"]:
        for rule, applies, output_mw in (
            ("ramp_up", history.starts, p_mw),
            ("ramp_down", history.stops, history.previous_mw),
        ):
            text = "switches at {value} MW above its minimum, {amount} more than its ramp"
            yield from limit(
                rule,
                applies,
                output_mw - data("p_min_mw"),
                data(f"{rule}_mw_per_h") * case.step_h,
                1,
                text,
            )
    text = "starts at {value} MW, {amount} above its start-up limit"
    yield from limit("startup_limit", history.starts, p_mw, data("startup_limit_mw"), 1, text)
    text = "stops from {value} MW, {amount} above its shut-down limit"
    last_mw = history.previous_mw
    yield from limit("shutdown_limit", history.stops, last_mw, data("shutdown_limit_mw"), 1, text)
    for rule, applies, output_mw, verb in (
        ("startup_min", history.starts, p_mw, "starts at"),
        ("shutdown_min", history.stops, last_mw, "stops from"),
    ):
        text = verb + " {value} MW, {amount} below the least"
        yield from limit(rule, applies, output_mw, data(f"{rule}_mw"), -1, text)

    if schedule.q_mvar is not None:
        q_mvar, (low, high) = schedule.q_mvar, reactive_range_mvar(case, schedule)
        names = [*names, *case.renewables.index, *devices(case).names]
        text = "unit {name} gives {q} Mvar, {amount} outside its reactive range"
        excess = np.fmax(low - q_mvar, q_mvar - high)
        yield from excesses(
            "reactive_limit", names, excess, text, "Mvar", AC_TOLERANCE_MVA, q=q_mvar
        )


def _check_status(case: Case, schedule: Schedule, history: History) -> Iterator[Violation]:
    units = shared_table(case, "units")
    names = list(units.index)
    for rule, switches, text in (
        ("min_up", history.stops, "stops after {elapsed} h, {amount} short of its minimum up"),
        (
            "min_down",
            history.starts,
            "starts after {elapsed} h, {amount} short of its minimum down",
        ),
    ):
        short_h = np.where(switches, column(units, f"{rule}_h") - history.elapsed_h, 0)
        text = "unit {name} " + text + " time"
        yield from excesses(rule, names, short_h, text, "h", TOLERANCE_H, elapsed=history.elapsed_h)
    profiles = unit_profiles(case)
    for rule, broken, text in (
        ("must_run", profiles.must_run & ~schedule.on, "must run, but is off"),
        ("fixed", (profiles.fixed == 1) & ~schedule.on, "is fixed on, but is off"),
        ("fixed", (profiles.fixed == 0) & schedule.on, "is held off, but runs"),
    ):
        text = "unit {name} " + text + " for {amount}"
        yield from excesses(rule, names, broken * case.step_h, text, "h", 0)


def _check_zones(case: Case, schedule: Schedule) -> Iterator[Violation]:
    zones = case.zones
    units = case.units.index.get_indexer(zones.unit)
    p_mw, low, high = schedule.p_mw[units], column(zones, "low_mw"), column(zones, "high_mw")
    depth_mw = np.minimum(p_mw - low, high - p_mw) * schedule.on[units]
    text = "unit {name} gives {p} MW, {amount} inside its prohibited zone of {low} to {high} MW"
    return excesses("zone", list(zones.unit), depth_mw, text, p=p_mw, low=low, high=high)


def _check_renewables(case: Case, schedule: Schedule) -> Iterator[Violation]:
    used_mw, offered_mw = schedule.renewable_mw, available_mw(case)
    yield from excesses(
        "availability",
        list(case.renewables.index),
        np.maximum(used_mw - offered_mw, firm_mw(case) - used_mw),
        "plant {name} gives {used} MW, {amount} outside the {firm} to {offered} MW available",
        firm=firm_mw(case),
        used=used_mw,
        offered=offered_mw,
    )


def along_trajectories(case: Case, on: np.ndarray, of_cost: bool = False) -> np.ndarray:
    """What each unit gives while it is off, in MW or in $/h. A stop and a start may add up."""
    found = np.zeros(on.shape)
    for name, curves in trajectories(case, of_cost).items():
        unit, status_h = case.units.index.get_loc(name), case.units.initial_status_h[name]
        before = on[unit, 0] if np.isnan(status_h) else status_h > 0
        switches, own = np.diff(on[unit].astype(int), prepend=int(before)), found[unit]
        own[: len(curves.remaining)] = curves.remaining[: len(own)]
        for t in np.flatnonzero(switches < 0):
            own[t : t + len(curves.stop)] += curves.stop[: len(own) - t]
        for t in np.flatnonzero(switches > 0):
            own[max(t - len(curves.start), 0) : t] += curves.start[:t][::-1]
    return found * ~on


def reserve_mw(case: Case, schedule: Schedule) -> np.ndarray:
    """What each unit could add to its output in each period."""
    units = shared_table(case, "units")
    history, data = History(case, schedule), partial(column, units)
    reach_mw = unit_profiles(case).p_max_mw
    for applies, limit_mw in (
        (history.stays_on, history.previous_mw + data("ramp_up_mw_per_h") * case.step_h),
        (history.starts, data("startup_limit_mw")),
        (
            history.starts & case.settings["ramps_through_starts"],
            data("p_min_mw") + data("ramp_up_mw_per_h") * case.step_h,
        ),
        (
            history.stops_next & (not case.settings["reserve_ignores_shutdown_limit"]),
            data("shutdown_limit_mw"),
        ),
    ):
        reach_mw = np.where(applies, np.fmin(reach_mw, limit_mw), reach_mw)
    return np.maximum(reach_mw - schedule.p_mw, 0) * schedule.on
