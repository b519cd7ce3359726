"""Output on the way to a start and from a stop (Morales-España, Latorre and Ramos 2013).

y[t] = sum(start[k] v[t+k]) + sum(stop[k] w[t-k+1])         supplied while the unit counts as off
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from cases.arrays.operating import Trajectory, trajectories
from cases.case import Case
from uc.model.family import FIXED, Coupling, Family, Injections, NextWindow, Shortcut
from uc.model.formulation import Formulation, is_known
from uc.options import Options


class Trajectories(Family):
    def build(self, form: Formulation) -> None:
        if not (curves := trajectories(form.case)):
            return
        costs = trajectories(form.case, of_cost=True)
        for g, unit in form.case.units.loc[list(curves)].iterrows():
            start, stop = _switches(form, g, unit.initial_status_h)
            for t in form.periods:
                form.on_the_way[g, t] = _along(curves[g], start, stop, t)
                form.add_supply(unit.bus, t, *form.on_the_way[g, t])
                form.costs += [form.step_h * cost for cost in _along(costs[g], start, stop, t)]

    def couplings(self, case: Case, options: Options) -> Iterator[Coupling]:
        if curves := trajectories(case):
            traits = [g if g in curves else "" for g in case.units.index]
            yield Coupling("trajectories", Shortcut.BY_TOTALS, traits)
        if any(own.start for own in curves.values()):  # a later start supplies a window's end
            yield Coupling("a start-up trajectory", Shortcut.BY_TOTALS & ~Shortcut.FIRST_WINDOW)

    def injections(self, case: Case) -> Injections | None:
        if not (curves := trajectories(case)):
            return None
        max_mw = [max(c.start, default=0) + max(c.stop, default=0) for c in curves.values()]
        high_mw = np.outer(max_mw, np.ones(len(case.periods)))
        return Injections(list(case.units.bus[list(curves)]), 0 * high_mw, high_mw)

    def for_window(self, window: NextWindow) -> list[dict[str, Any]]:
        """A start whose trajectory reaches back into the kept periods stays as it was planned."""
        if (before := window.before) is None:
            return [{}]
        rows = []
        for g, curves in trajectories(window.case).items():
            unit = window.case.units.index.get_loc(g)
            periods = min(len(curves.start), window.last - window.first + 1)
            for t in range(periods if before.status_h[unit] < 0 else 0):
                rows.append(
                    {"period": t + 1, "unit": g, "on": before.planned_on[unit, t : t + 1].any()}
                )
                if rows[-1]["on"]:
                    break
        return [{FIXED: pd.DataFrame(rows)} if rows else {}]


def trajectory_mw(case: Case, on: np.ndarray) -> np.ndarray:
    """What the model has each unit give on its way up and down, for this commitment."""
    p_mw = np.zeros(on.shape)
    for g, curve in trajectories(case).items():
        unit, status_h = case.units.index.get_loc(g), case.units.initial_status_h[g]
        was_on = on[unit, 0] if np.isnan(status_h) else status_h > 0
        switch = np.diff(np.r_[was_on, was_on, on[unit]].astype(int))
        start, stop = switch.clip(0).tolist(), (-switch).clip(0).tolist()
        p_mw[unit] = [sum(_along(curve, start, stop, t)) for t in case.periods]
    return p_mw


def _along(curve: Trajectory, start: list[Any], stop: list[Any], t: int) -> list[Any]:
    """The terms of period `t`."""
    pairs = [
        *zip(curve.start, start[t + 1 : t + 1 + len(curve.start)], strict=False),
        *zip(curve.stop, stop[t : max(t - len(curve.stop), 0) : -1], strict=False),
    ]
    terms = [
        value * switch for value, switch in pairs if value and (not is_known(switch) or switch)
    ]
    return [*terms, *curve.remaining[t - 1 : t]]


def _switches(form: Formulation, g: str, status_h: float) -> tuple[list[Any], list[Any]]:
    """A unit's starts and stops by period. One that the model leaves out is off throughout."""
    if g not in form.terms:
        return [], [0, int(status_h > 0), *[0] * len(form.periods)]
    return form.switches(g)
