"""Reduced-cost fixing: a fleet whose states are fixed wherever the dual leaves little doubt."""

import math
from dataclasses import replace

import numpy as np

from uc.model.fleet import Restriction, Unit
from uc.search.bounds import Bound
from uc.search.lagrangian.dual import DualSolution

_BY_REDUCED_COST = Restriction("fixed", "is fixed by its reduced cost")


class ReducedCostFixing:
    """Every schedule that `fleet` cannot give costs at least `outside`."""

    def __init__(
        self,
        fleet: list[Unit],
        found: DualSolution,
        max_reduced_cost: float,
        known: list[np.ndarray],
        for_a_proof: bool = True,
    ) -> None:
        """The `known` commitments, by unit of the case, stay possible.

        Unless it is `for_a_proof`, a unit without a minimum stays on all day if that is free.
        """
        found = found.of([unit.members for unit in fleet])
        on = (found.reduced_cost_off > max_reduced_cost) & (found.share_on == 1)
        off = (found.reduced_cost_on > max_reduced_cost) & (found.share_on == 0)
        if not for_a_proof:
            on |= (~found.has_minimum & (found.reduced_cost_on <= 1e-6).all(axis=1))[:, None] & ~off
        for g, unit in enumerate(fleet):
            given = [t - 1 for t in (*unit.fixed_on, *unit.fixed_off)]
            on[g, given] = off[g, given] = False
            for commitment in known:
                on[g] &= commitment[list(unit.members)].all(axis=0)
                off[g] &= ~commitment[list(unit.members)].any(axis=0)
        least = found.reduced_cost.min(where=on | off, initial=math.inf)
        self.outside = Bound(float(found.bound + least) if least < math.inf else math.inf)
        self.fleet = _without_idle(list(map(_fixed, fleet, on, off)))


def committed(fleet: list[Unit], commitment: np.ndarray) -> list[Unit]:
    """The units that run in `commitment`, with all their states fixed."""
    rows = [commitment[unit.members[0]] for unit in fleet]
    return _without_idle([_fixed(unit, on, ~on) for unit, on in zip(fleet, rows, strict=True)])


def _without_idle(fleet: list[Unit]) -> list[Unit]:
    return [unit for unit in fleet if not _is_idle(unit)] or fleet[:1]


def _fixed(unit: Unit, on: np.ndarray, off: np.ndarray) -> Unit:
    return replace(
        unit,
        fixed_on=_restrictions(on) | unit.fixed_on,
        fixed_off=_restrictions(off) | unit.fixed_off,
    )


def _restrictions(applies: np.ndarray) -> dict[int, Restriction]:
    return dict.fromkeys((np.flatnonzero(applies) + 1).tolist(), _BY_REDUCED_COST)


def _is_idle(unit: Unit) -> bool:
    stays_off = len(unit.fixed_off) == len(unit.cap_mw) and not unit.fixed_on
    return stays_off and not (unit.was_on and unit.shutdown_cost)
