"""Units as the model sees them. This is the one place where hours become steps."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from cases.arrays.devices import devices
from cases.arrays.profiles import UnitProfiles, bus_loads, profile, unit_profiles
from cases.case import Case
from cases.content import rows_by_unit, rows_of
from cases.schema.fields import UNLIMITED_MW
from uc.model.curves import Curves, Piece, is_convex, unit_pieces


class Restriction(NamedTuple):
    """Why a unit has no choice in some period, for explaining an infeasible case."""

    cause: str
    text: str


@dataclass(frozen=True)
class Unit:
    """Caps, floors and ramps are in MW above `p_min_mw`; profiles are keyed by period."""

    name: str
    members: tuple[int, ...]  # the rows of the case's units that it stands for
    bus: str
    p_min_mw: float
    width_mw: float
    cap_mw: dict[int, float]
    floor_mw: dict[int, float]
    fixed_on: dict[int, Restriction]
    fixed_off: dict[int, Restriction]
    initial_ramp_binds: bool
    was_on: bool | None  # None: no history
    off_before_h: float
    up_steps: int
    down_steps: int
    ramp_up_mw: float
    ramp_down_mw: float
    start_cap_mw: float
    stop_cap_mw: float
    last_output_cap_mw: float  # unlike the cap above, it does not limit reserve
    pieces: tuple[Piece, ...]  # in period 1
    pieces_by_period: tuple[tuple[Piece, ...], ...]  # empty unless they change
    full_output_cost: float
    startup_steps: tuple[tuple[float, float], ...]  # (after hours off, cost), the first at 0 h
    cooling_cost: float
    cooling_h: float
    shutdown_cost: float
    q_min_mvar: float
    q_max_mvar: float

    @property
    def always_on(self) -> bool:
        return len(self.fixed_on) == len(self.cap_mw)

    @property
    def is_fixed(self) -> bool:
        return len(self.fixed_on) + len(self.fixed_off) >= len(self.cap_mw)

    @property
    def count(self) -> int:
        return len(self.members)

    @property
    def curves(self) -> tuple[tuple[Piece, ...], ...]:
        """One for each period, or just one for all."""
        return self.pieces_by_period or (self.pieces,)

    def pieces_in(self, period: int) -> tuple[Piece, ...]:
        return self.pieces_by_period[period - 1] if self.pieces_by_period else self.pieces

    @cached_property
    def fills_in_order(self) -> bool:
        """True if its curves are convex, with no zone cut out of them or off an end."""
        return all(
            is_convex(pieces) and pieces[-1].high_mw - pieces[0].low_mw >= self.width_mw - 1e-9
            for pieces in self.curves
        )

    @property
    def has_valves(self) -> bool:
        return any(pieces[0].amplitude for pieces in self.curves)

    def startup_cost(self, off_h: float) -> float:
        """The stepped part of the cost of a start."""
        return max(cost for after_h, cost in self.startup_steps if off_h >= after_h - 1e-9)


def build_fleet(case: Case) -> list[Unit]:
    pieces = unit_pieces(case)
    steps = rows_by_unit(case, "startup_costs", "after_off_h")
    profiles = unit_profiles(case)
    if (unlimited := profiles.p_max_mw >= UNLIMITED_MW).any():
        # Times HiGHS's tolerance on a binary, the stand-in would give a whole MW while off.
        ample_mw = np.clip(10 * _max_taken_mw(case), profiles.p_min_mw, profiles.p_max_mw)
        profiles = replace(profiles, p_max_mw=np.where(unlimited, ample_mw, profiles.p_max_mw))
    return [
        _unit(row, case, pieces[row.Index], steps.get(row.Index, []), profiles, position)
        for position, row in enumerate(rows_of(case, "units"))
    ]


def free_states(fleet: list[Unit]) -> int:
    """The number of unit-periods in which on or off is still to be chosen."""
    return sum(len(unit.cap_mw) - len(unit.fixed_on) - len(unit.fixed_off) for unit in fleet)


def _max_taken_mw(case: Case) -> float:
    """All that could draw power or ask for reserve in one period, but for the grid's losses."""
    buses = case.buses
    drawn = (
        case.demand[["demand_mw", "reserve_mw"]].to_numpy().T,
        *bus_loads(case),
        buses[["shunt_mw", "iron_loss_mw"]].to_numpy(),
        case.units.p_min_mw.clip(upper=0).to_numpy()[:, None],
        devices(case).low_mw,
        profile(case, "reserves", "required_mw"),
    )
    return 1 + sum(float(np.abs(mw).max(axis=1, initial=0).sum()) for mw in drawn)


def _or(value: float, blank: float) -> float:
    return blank if math.isnan(value) else value


def _unit(
    row: Any,
    case: Case,
    curves: Curves,
    startup_steps: list[Any],
    profiles: UnitProfiles,
    position: int,
) -> Unit:
    def steps(hours: float) -> int:
        return min(math.ceil(hours / case.step_h - 1e-9), len(case.periods))

    width_mw = row.p_max_mw - row.p_min_mw
    ramp_up_mw = _or(row.ramp_up_mw_per_h, math.inf) * case.step_h
    ramp_down_mw = _or(row.ramp_down_mw_per_h, math.inf) * case.step_h
    cap_mw, floor_mw = (
        dict(zip(case.periods, (limit_mw[position] - row.p_min_mw).tolist(), strict=True))
        for limit_mw in (profiles.p_max_mw, profiles.p_min_mw)
    )
    status_h = row.initial_status_h
    was_on = None if math.isnan(status_h) else status_h > 0
    fixed_on, fixed_off = _held_by_the_user(row, profiles, position)
    if was_on:
        hold = Restriction(
            "initial_conditions",
            f"has run {status_h:g} h of its minimum up time of {row.min_up_h:g} h",
        )
        fixed_on = dict.fromkeys(range(1, steps(row.min_up_h - status_h) + 1), hold) | fixed_on
        if row.initial_p_mw > row.shutdown_limit_mw + 1e-9:
            text = f"begins at {row.initial_p_mw:g} MW, above its shut-down limit"
            fixed_on.setdefault(1, Restriction("initial_conditions", text))
    elif was_on is False:
        hold = Restriction(
            "initial_conditions",
            f"has rested {-status_h:g} h of its minimum down time of {row.min_down_h:g} h",
        )
        fixed_off = dict.fromkeys(range(1, steps(row.min_down_h + status_h) + 1), hold) | fixed_off
    through_starts = case.settings["ramps_through_starts"]
    without_ramp = cap_mw[1], floor_mw[1]
    if not math.isnan(row.initial_p_mw) and (was_on or row.initial_p_mw != 0):
        cap_mw[1] = min(cap_mw[1], row.initial_p_mw + ramp_up_mw - row.p_min_mw)
        floor_mw[1] = max(floor_mw[1], row.initial_p_mw - ramp_down_mw - row.p_min_mw)
        if floor_mw[1] > cap_mw[1] + 1e-9:
            text = f"cannot ramp from {row.initial_p_mw:g} MW into its range"
            fixed_off.setdefault(1, Restriction("ramp", text))

    start_cap_mw = min(width_mw, _or(row.startup_limit_mw, math.inf) - row.p_min_mw)
    stop_cap_mw = last_output_cap_mw = min(
        width_mw, _or(row.shutdown_limit_mw, math.inf) - row.p_min_mw
    )
    if through_starts:
        start_cap_mw, last_output_cap_mw = (
            min(start_cap_mw, ramp_up_mw),
            min(stop_cap_mw, ramp_down_mw),
        )
        if was_on and row.initial_p_mw - row.p_min_mw > ramp_down_mw + 1e-9:
            fixed_on.setdefault(
                1, Restriction("ramp", f"cannot ramp from {row.initial_p_mw:g} MW to a stop")
            )
    if case.settings["reserve_ignores_shutdown_limit"] and stop_cap_mw >= 0:
        stop_cap_mw = width_mw
    return Unit(
        name=row.Index,
        members=(position,),
        bus=row.bus,
        p_min_mw=row.p_min_mw,
        width_mw=width_mw,
        cap_mw=cap_mw,
        floor_mw=floor_mw,
        fixed_on=fixed_on,
        fixed_off=fixed_off,
        initial_ramp_binds=(cap_mw[1], floor_mw[1]) != without_ramp,
        was_on=was_on,
        off_before_h=-status_h if was_on is False else math.inf,
        up_steps=max(1, steps(row.min_up_h)),
        down_steps=max(1, steps(row.min_down_h)),
        ramp_up_mw=ramp_up_mw,
        ramp_down_mw=ramp_down_mw,
        start_cap_mw=start_cap_mw,
        stop_cap_mw=stop_cap_mw,
        last_output_cap_mw=last_output_cap_mw,
        pieces=curves.pieces,
        pieces_by_period=curves.by_period,
        full_output_cost=curves.full_output_cost,
        startup_steps=((0.0, row.startup_cost), *((s.after_off_h, s.cost) for s in startup_steps)),
        cooling_cost=row.startup_cooling_cost,
        cooling_h=row.startup_cooling_h,
        shutdown_cost=row.shutdown_cost,
        q_min_mvar=_or(row.q_min_mvar, -math.inf),
        q_max_mvar=_or(row.q_max_mvar, math.inf),
    )


def _held_by_the_user(
    row: Any, profiles: UnitProfiles, position: int
) -> tuple[dict[int, Restriction], dict[int, Restriction]]:
    def holds(applies: np.ndarray, cause: str, text: str) -> dict[int, Restriction]:
        return dict.fromkeys((np.flatnonzero(applies) + 1).tolist(), Restriction(cause, text))

    fixed = profiles.fixed[position]
    derated = profiles.p_max_mw[position] < profiles.p_min_mw[position]
    on = holds(profiles.must_run[position], "must_run", "is must-run")
    off = holds(derated, "fixed", "is derated below its minimum")
    off |= holds(fixed == 0, "fixed", "is fixed off" if row.in_service else "is out of service")
    return on | holds(fixed == 1, "fixed", "is fixed on"), off
