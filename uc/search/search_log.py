"""The search log: a line for each round of the loop."""

import math
from dataclasses import dataclass

import numpy as np

from cases.errors import listed
from uc.lp.clock import Clock
from uc.search.bounds import relative_gap


@dataclass(frozen=True)
class Round:
    """One round of the loop. Cost and gap are those of the best checked schedule so far."""

    round: int
    stage: str
    seconds: float
    cost: float | None
    bound: float | None
    gap: float | None
    found: str
    changed: str = ""  # in the commitment, since the round before


class SearchLog:
    def __init__(self, units: list[str], clock: Clock) -> None:
        self.units, self.clock = units, clock
        self.rounds: list[Round] = []
        self._latest_on: np.ndarray | None = None

    def add(
        self, stage: str, cost: float | None, bound: float, found: list[str], on: np.ndarray | None
    ) -> Round:
        """`on` is the commitment that the round tried, if any."""
        self.rounds.append(
            Round(
                round=len(self.rounds) + 1,
                stage=stage,
                seconds=round(self.clock.elapsed_s, 2),
                cost=cost,
                bound=bound if math.isfinite(bound) else None,
                gap=None if cost is None else relative_gap(cost, bound),
                found="; ".join(dict.fromkeys(found)),
                changed="" if on is None else self._changes(on),
            )
        )
        return self.rounds[-1]

    def _changes(self, on: np.ndarray) -> str:
        before, self._latest_on = self._latest_on, on
        if before is None:
            return ""
        return "; ".join(
            f"unit{'s' * (len(names) > 1)} {listed(names, 4)} {way} "
            f"in {switched.sum()} unit-periods"
            for way, switched in (("on", on & ~before), ("off", before & ~on))
            if (names := [self.units[g] for g in np.flatnonzero(switched.any(axis=1))])
        )
