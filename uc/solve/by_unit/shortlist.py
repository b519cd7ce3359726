"""A fleet whose states are held wherever the prices leave little doubt."""

import math
from dataclasses import replace

import numpy as np

from uc.model.fleet import Hold, Unit
from uc.solve.by_unit.dual import Estimate

_BY_PRICE = Hold("fixed", "is held by the prices")


class Shortlist:
    """Every schedule that `fleet` cannot give costs at least `bound_outside`."""

    def __init__(
        self, fleet: list[Unit], found: Estimate, most_regret: float, known: list[np.ndarray]
    ) -> None:
        """The `known` commitments, by unit of the case, stay possible."""
        on = (found.regret_off > most_regret) & (found.share_on == 1)
        off = (found.regret_on > most_regret) & (found.share_on == 0)
        for g, unit in enumerate(fleet):
            given = [t - 1 for t in (*unit.held_on, *unit.held_off)]
            on[g, given] = off[g, given] = False
            for commitment in known:
                on[g] &= commitment[list(unit.members)].all(axis=0)
                off[g] &= ~commitment[list(unit.members)].any(axis=0)
        self.bound_outside = found.bound + found.regret.min(where=on | off, initial=math.inf)
        held = [
            replace(unit, held_on=_holds(a) | unit.held_on, held_off=_holds(b) | unit.held_off)
            for unit, a, b in zip(fleet, on, off, strict=True)
        ]
        self.fleet = [unit for unit in held if not _is_idle(unit)] or held[:1]


def _holds(applies: np.ndarray) -> dict[int, Hold]:
    return dict.fromkeys((np.flatnonzero(applies) + 1).tolist(), _BY_PRICE)


def _is_idle(unit: Unit) -> bool:
    stays_off = len(unit.held_off) == len(unit.cap_mw) and not unit.held_on
    return stays_off and not (unit.was_on and unit.shutdown_cost)
