"""What the multipliers say of each output, so that an LP can hold those far from the margin."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from uc.cuts.line_limits import SHED
from uc.lp.program import ABSENT
from uc.lp.sifting import Sifting
from uc.search.lagrangian.function import DualFunction, Evaluation
from uc.search.problem import Problem


@dataclass(frozen=True)
class PriceBands:
    """By period and unit, the range of what a MW earned. `nearly_sheds` is by period and bus."""

    low: np.ndarray
    high: np.ndarray
    nearly_sheds: np.ndarray

    @classmethod
    def at(cls, found: Evaluation) -> "PriceBands":
        price = np.hstack([solution.output_price for solution in found.solutions])
        return cls(price, price, found.nearly_sheds)

    def __or__(self, other: "PriceBands") -> "PriceBands":
        low, high = np.minimum(self.low, other.low), np.maximum(self.high, other.high)
        return PriceBands(low, high, self.nearly_sheds | other.nearly_sheds)

    def shedding_buses(self) -> list[list[Any]]:
        """As `LineLimits.restore` takes them."""
        return [[SHED, bus, t + 1, ""] for t, bus in np.argwhere(self.nearly_sheds).tolist()]

    def _outputs_mw(self, function: DualFunction, pieces: int) -> np.ndarray:
        """The least and the most above each minimum, if so many more pieces a period may move."""
        ends = np.cumsum([len(group.fleet) for group in function.groups])[:-1]
        prices = list(zip(np.hsplit(self.low, ends), np.hsplit(self.high, ends), strict=True))
        distances = [
            np.maximum(low[:, : slope.shape[1]] - slope, slope - high[:, : slope.shape[1]])
            for group, (low, high) in zip(function.groups, prices, strict=True)
            for _, _, slope, _ in group.curves.layers
        ]
        ranked = np.sort(np.where((d := np.hstack(distances)) > 0, d, 1e9), axis=1)
        margin = ranked[:, [min(pieces, ranked.shape[1] - 1)]] + 1e-3
        return np.dstack(
            [
                [
                    group.curves.supply_mw(price, None).clip(group.floor_mw, group.cap_mw)
                    for price in (low - margin, high + margin)
                ]
                for group, (low, high) in zip(function.groups, prices, strict=True)
            ]
        )

    def sifting(self, function: DualFunction, problem: Problem, pieces: int) -> Sifting:
        """Holds only units that are sure to run, and so that each can still keep its ramps."""
        form, program, above = problem.form, problem.program, problem.dispatcher.above
        place = {u.name: g for g, u in enumerate(u for own in function.groups for u in own.fleet)}
        order = [place[unit.name] for unit in form.fleet]
        low_mw, high_mw = (mw.T[order] for mw in self._outputs_mw(function, pieces))
        count = np.array([unit.count for unit in form.fleet])
        runs = np.pad(program.lower[problem.on] == count[:, None], ((0, 0), (1, 1)), "edge")
        runs[:, 0] = [unit.was_on is not False for unit in form.fleet]
        is_steady = runs[:, :-2] & runs[:, 1:-1] & runs[:, 2:]
        low_mw *= is_steady
        ramp_mw = np.array([min(unit.ramp_up_mw, unit.ramp_down_mw) for unit in form.fleet])
        later = [(t, t - 1) for t in range(1, len(form.periods))]
        for t, beside in [*later, *((b, a) for a, b in reversed(later))]:
            low_mw[:, t] = np.minimum(low_mw[:, t], low_mw[:, beside] + ramp_mw)
            high_mw[:, t] = np.maximum(high_mw[:, t], high_mw[:, beside] - ramp_mw)

        parts, fills = [], dict(form.model.fill_mw.items())
        for g, t in np.argwhere(is_steady).tolist():
            unit = form.fleet[g]
            for k, piece in enumerate(curve := unit.pieces_in(t + 1)):
                column, total = above[g, t], ABSENT
                if len(curve) > 1:
                    column, total = program.column_of[id(fills[unit.name, k, t + 1])], column
                parts.append((column, total, g, t, piece.low_mw - unit.p_min_mw, piece.width_mw))
        table = np.array(parts).reshape(-1, 6).T
        (columns, totals, g, t), (start_mw, width_mw) = table[:4].astype(int), table[4:]
        low, high = (count[g] * (mw[g, t] - start_mw).clip(0, width_mw) for mw in (low_mw, high_mw))
        at = low.clip(program.lower[columns], program.upper[columns])
        sifting = Sifting(columns, at, totals, pieces * len(form.periods) // 2)
        sifting.free(high - low > 1e-9)
        return sifting
