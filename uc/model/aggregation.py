"""Identical units as one unit with a count, and the way back to single units.

This is exact while their ramps cannot bind (Knueven, Ostrowski and Watson 2018).
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from uc.model.fleet import Unit


def aggregate(fleet: list[Unit], step_h: float, apart: Sequence[Hashable] = ()) -> list[Unit]:
    """The fleet with each group of identical units as one, under its first member's name.

    Units whose entries in `apart` differ are not identical.
    """
    groups: dict[Hashable, list[Unit]] = defaultdict(list)
    for unit, told in zip(fleet, apart or [()] * len(fleet), strict=True):
        groups[(_traits(unit, step_h), told) if _may_merge(unit) else unit.name].append(unit)
    return [
        replace(members[0], members=tuple(k for member in members for k in member.members))
        for members in groups.values()
    ]


def _may_merge(unit: Unit) -> bool:
    switch_cap_mw = min(unit.start_cap_mw, unit.stop_cap_mw)
    curved = any(piece.quadratic for pieces in unit.curves for piece in pieces)
    return (
        unit.fills_in_order
        and not unit.has_valves
        and not unit.cooling_cost
        and min(unit.ramp_up_mw, unit.ramp_down_mw) >= unit.width_mw
        and unit.last_output_cap_mw == unit.stop_cap_mw
        and switch_cap_mw >= (unit.width_mw if curved else 0)
        and all(cap_mw == unit.width_mw for cap_mw in unit.cap_mw.values())
        and not any(unit.floor_mw.values())
    )


def _traits(unit: Unit, step_h: float) -> Hashable:
    """Histories may differ, as long as they leave the same choices at the same costs."""
    rest_h = min(unit.off_before_h, unit.startup_steps[-1][0])
    first_starts = tuple(unit.startup_cost(rest_h + k * step_h) for k in range(len(unit.cap_mw)))
    return (
        (unit.p_min_mw, unit.width_mw, unit.start_cap_mw, unit.stop_cap_mw, unit.curves),
        (unit.up_steps, unit.down_steps, unit.startup_steps, unit.shutdown_cost),
        (unit.was_on, first_starts, frozenset(unit.fixed_on), frozenset(unit.fixed_off)),
    )


def split_commitment(
    unit: Unit, running: np.ndarray, starts: np.ndarray, step_h: float
) -> np.ndarray:
    """Which member runs when, given how many run and start in each period."""
    before = int(running[0]) if unit.was_on is None else unit.count * unit.was_on
    rise = np.diff(running, prepend=before)
    starts = np.maximum(np.round(starts).astype(int), rise)  # a known start has no variable
    stops = starts - rise
    rested_since = _match_starts_with_rests(unit, unit.count - before, starts, stops, step_h)
    on = np.zeros((unit.count, len(running)), dtype=bool)
    started = dict.fromkeys(range(before), -math.inf)
    resting = {-1: list(range(before, unit.count))}
    for t in range(len(running)):
        # The latest to start stops first, so that one member bears both of the limits on output.
        free = [member for member, since in started.items() if t - since >= unit.up_steps]
        resting[t] = free[len(free) - stops[t] :]
        for member in resting[t]:
            del started[member]
        for since in rested_since[t]:
            started[resting[since].pop()] = t
        on[list(started), t] = True
    return on


def _match_starts_with_rests(
    unit: Unit, off_at_first: int, starts: np.ndarray, stops: np.ndarray, step_h: float
) -> dict[int, list[int]]:
    """For each start, when its member stopped, at the least start-up cost. -1: before period 1."""
    periods = np.arange(len(starts))
    ends = np.repeat(periods, starts).tolist()
    beginnings = [-1] * off_at_first + np.repeat(periods, stops).tolist()

    def cost(began: int, t: int) -> float:
        if began < 0:
            return unit.startup_cost(unit.off_before_h + t * step_h)
        return unit.startup_cost((t - began) * step_h) if t - began >= unit.down_steps else math.inf

    pairs = [(k, k) for k in range(len(ends))]  # the longest rested first is always allowed
    if ends and len(unit.startup_steps) > 1:
        costs = np.array([[cost(began, t) for began in beginnings] for t in ends])
        allowed = csr_matrix(np.where(np.isinf(costs), 0, costs + 1))
        pairs = list(zip(*min_weight_full_bipartite_matching(allowed), strict=True))
    matched = defaultdict(list)
    for start, rest in pairs:
        matched[ends[start]].append(beginnings[rest])
    return matched


def split_output(unit: Unit, on: np.ndarray, above_mw: np.ndarray) -> np.ndarray:
    """Equal shares, as far as the limits in a first and a last period allow."""
    before = on[:, :1] if unit.was_on is None else np.full((unit.count, 1), unit.was_on)
    cap_mw = np.where(np.hstack([before, on[:, :-1]]), unit.width_mw, unit.start_cap_mw) * on
    cap_mw[:, :-1] = np.minimum(cap_mw[:, :-1], np.where(on[:, 1:], math.inf, unit.stop_cap_mw))
    ranked = np.sort(cap_mw, axis=0)
    below = np.cumsum(ranked, axis=0) - ranked
    level_mw = ((above_mw - below) / np.arange(unit.count, 0, -1)[:, None]).max(axis=0)
    return np.minimum(cap_mw, level_mw)
