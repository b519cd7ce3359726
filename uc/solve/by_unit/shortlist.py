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
        held = list(map(_held, fleet, on, off))
        self.fleet = [unit for unit in held if not _is_idle(unit)] or held[:1]


def with_doubts_settled(fleet: list[Unit], found: Estimate, commitment: np.ndarray) -> list[Unit]:
    """Where the prices leave a unit undecided, it is held as in `commitment`."""
    settled = []
    for unit, share_on in zip(fleet, found.share_on, strict=True):
        in_doubt, on = (share_on > 0) & (share_on < 1), commitment[list(unit.members)]
        settled.append(_held(unit, in_doubt & on.all(axis=0), in_doubt & ~on.any(axis=0)))
    return settled


def _held(unit: Unit, on: np.ndarray, off: np.ndarray) -> Unit:
    return replace(unit, held_on=_holds(on) | unit.held_on, held_off=_holds(off) | unit.held_off)


def _holds(applies: np.ndarray) -> dict[int, Hold]:
    return dict.fromkeys((np.flatnonzero(applies) + 1).tolist(), _BY_PRICE)


def _is_idle(unit: Unit) -> bool:
    stays_off = len(unit.held_off) == len(unit.cap_mw) and not unit.held_on
    return stays_off and not (unit.was_on and unit.shutdown_cost)
