"""A dispatch problem as arrays. Outputs have the shape [..., period, unit]."""

from dataclasses import astuple

import numpy as np

from cases.arrays.profiles import loss_formula
from cases.case import Case
from uc.model.emissions import emission_price
from uc.model.fleet import build_fleet
from uc.options import Options

_BALANCED_MW = 1e-7
_MOST_PASSES = 25
_PENALTY_PER_MW = 1e6


class DispatchProblem:
    def __init__(self, case: Case, options: Options) -> None:
        fleet = build_fleet(case)
        self.step_h, self.minimize = case.step_h, options.minimize
        self.demand_mw, self.losses = case.demand.demand_mw.to_numpy(), loss_formula(case)
        p_min_mw = np.array([unit.p_min_mw for unit in fleet])
        self.low_mw = p_min_mw + np.array([list(unit.floor_mw.values()) for unit in fleet]).T
        self.high_mw = p_min_mw + np.array([list(unit.cap_mw.values()) for unit in fleet]).T
        for k, unit in enumerate(fleet):
            if unit.was_on is False:
                self.high_mw[0, k] = min(self.high_mw[0, k], unit.p_min_mw + unit.start_cap_mw)
        self.range_mw = np.array([unit.width_mw for unit in fleet])
        self.ramp_up_mw = np.array([unit.ramp_up_mw for unit in fleet])
        self.ramp_down_mw = np.array([unit.ramp_down_mw for unit in fleet])
        # Piece k of every unit, as [k, field of Piece, unit]; a short list repeats its last piece.
        most = max(len(unit.pieces) for unit in fleet)
        self.pieces = (
            np.array(
                [
                    [astuple(unit.pieces[min(k, len(unit.pieces) - 1)]) for unit in fleet]
                    for k in range(most)
                ]
            )
            .transpose(0, 2, 1)
            .copy()
        )
        self.has_zones = not case.zones.empty

        self.emission_terms = np.zeros((3, len(fleet)))
        rules, names = case.pollutants.to_dict("index"), case.units.index
        for curve in case.emissions.itertuples():
            k = names.get_loc(curve.unit)
            weight = float(curve.pollutant == self.minimize)
            if self.minimize == "cost":
                weight = emission_price(rules.get(curve.pollutant, {}), fleet[k], curve)
            self.emission_terms[:, k] += weight * np.array(
                [curve.fixed, curve.linear, curve.quadratic]
            )

    def random_outputs(self, shape: tuple[int, int], random: np.random.Generator) -> np.ndarray:
        """Each unit starts at one share of its range all day, which suits its ramps."""
        return self.low_mw + (self.high_mw - self.low_mw) * random.random(
            (*shape, 1, len(self.range_mw))
        )

    def value(self, p_mw: np.ndarray) -> np.ndarray:
        """The objective of repaired outputs, plus a penalty on any imbalance that is left."""
        fixed, linear, quadratic = self.emission_terms
        per_h = (fixed + (linear + quadratic * p_mw) * p_mw).sum(axis=-1)
        if self.minimize == "cost":
            per_h += self._fuel_cost(p_mw).sum(axis=-1)
        elif self.minimize == "loss" and self.losses:
            per_h += self.losses.loss_mw(p_mw)
        unbalanced_mw = np.maximum(
            np.abs(self._short_mw(p_mw, self.demand_mw)) - 10 * _BALANCED_MW, 0
        )
        return (per_h * self.step_h + _PENALTY_PER_MW * unbalanced_mw).sum(axis=-1)

    def _fuel_cost(self, p_mw: np.ndarray) -> np.ndarray:
        least = np.full(p_mw.shape, 1e12)
        for low, high, fixed, linear, quadratic, amplitude, frequency, origin in self.pieces:
            cost = fixed + (linear + quadratic * p_mw) * p_mw
            if amplitude.any():
                cost += amplitude * np.abs(np.sin(frequency * (p_mw - origin)))
            np.minimum(least, cost, out=least, where=(p_mw >= low - 1e-9) & (p_mw <= high + 1e-9))
        return least

    def _short_mw(self, p_mw: np.ndarray, demand_mw: np.ndarray) -> np.ndarray:
        return demand_mw - p_mw.sum(axis=-1) + (self.losses.loss_mw(p_mw) if self.losses else 0)

    def repair(self, p_mw: np.ndarray, random: np.random.Generator, spread: bool) -> np.ndarray:
        """Period by period: back within limits, ramps and zones, and then into balance.

        A mismatch is `spread` over all units, or else taken by as few as possible in random order.
        """
        outputs = p_mw.reshape(-1, *p_mw.shape[-2:]).copy()
        for t, demand_mw in enumerate(self.demand_mw):
            low, high = (
                np.broadcast_to(side[t], outputs[:, t].shape)
                for side in (self.low_mw, self.high_mw)
            )
            if t:
                before = outputs[:, t - 1]
                low, high = (
                    np.clip(mw, low, high)
                    for mw in (before - self.ramp_down_mw, before + self.ramp_up_mw)
                )
            now, todo = self._allowed(outputs[:, t], low, high), np.arange(len(outputs))
            for _ in range(_MOST_PASSES):
                short_mw = self._short_mw(now[todo], demand_mw)
                unbalanced = np.abs(short_mw) > _BALANCED_MW
                todo, short_mw = todo[unbalanced], short_mw[unbalanced, None]
                if not len(todo):
                    break
                room_mw = np.where(short_mw > 0, high[todo] - now[todo], now[todo] - low[todo])
                moves = _shares(np.abs(short_mw), room_mw, random, spread and not self.has_zones)
                now[todo] = self._allowed(
                    now[todo] + np.sign(short_mw) * moves, low[todo], high[todo]
                )
            outputs[:, t] = now
        return outputs.reshape(p_mw.shape)

    def _allowed(self, p_mw: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """The nearest output that is within these bounds and outside every zone."""
        p_mw = np.clip(p_mw, low, high)
        if not self.has_zones:
            return p_mw
        starts, ends = (
            np.maximum(self.pieces[:, None, 0], low),
            np.minimum(self.pieces[:, None, 1], high),
        )
        options = np.clip(p_mw, starts, ends)
        nearest = np.where(starts <= ends, np.abs(options - p_mw), np.inf).argmin(axis=0)
        return np.take_along_axis(options, nearest[None], axis=0)[0]


def _shares(
    needed_mw: np.ndarray, room_mw: np.ndarray, random: np.random.Generator, spread: bool
) -> np.ndarray:
    if spread:
        return room_mw * np.minimum(needed_mw / (room_mw.sum(axis=1, keepdims=True) + 1e-300), 1)
    order = random.random(room_mw.shape).argsort(axis=1)
    queued_mw = np.take_along_axis(room_mw, order, axis=1)
    moves = np.empty_like(room_mw)
    taken_mw = np.clip(needed_mw - (queued_mw.cumsum(axis=1) - queued_mw), 0, queued_mw)
    np.put_along_axis(moves, order, taken_mw, axis=1)
    return moves
