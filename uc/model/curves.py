"""Every kind of running cost as one thing: a list of quadratic pieces."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise
from types import SimpleNamespace
from typing import Any, NamedTuple

from cases.arrays.operating import HOURLY_COSTS, fuel_curves, fuel_prices, has_hourly_costs
from cases.case import Case
from cases.content import rows_by_unit, rows_of

_SAME_MW = 1e-6


@dataclass(frozen=True)
class Piece:
    """On [low_mw, high_mw], output p costs fixed + linear * p + quadratic * p**2 per hour.

    A valve point adds abs(amplitude * sin(frequency * (p - valve_origin_mw))), not in `cost`.
    """

    low_mw: float
    high_mw: float
    fixed: float
    linear: float
    quadratic: float = 0.0
    amplitude: float = 0.0
    frequency: float = 0.0
    valve_origin_mw: float = 0.0

    @property
    def width_mw(self) -> float:
        return self.high_mw - self.low_mw

    def cost(self, p_mw: float) -> float:
        return self.fixed + (self.linear + self.quadratic * p_mw) * p_mw

    def valve_cost(self, p_mw: float) -> float:
        return self.amplitude * abs(math.sin(self.frequency * (p_mw - self.valve_origin_mw)))

    def full_cost(self, p_mw: float) -> float:
        return self.cost(p_mw) + self.valve_cost(p_mw)

    def slope(self, p_mw: float) -> float:
        return self.linear + 2 * self.quadratic * p_mw


def is_convex(pieces: tuple[Piece, ...]) -> bool:
    """True if cheaper pieces fill first of their own accord, so that they need no binaries."""
    for left, right in pairwise(pieces):
        joint, cost, slope = left.high_mw, left.cost(left.high_mw), left.slope(left.high_mw)
        if (
            right.low_mw - joint > _SAME_MW
            or left.amplitude
            or right.amplitude
            or abs(right.cost(joint) - cost) > 1e-9 * max(1, abs(cost))
            or right.slope(joint) < slope - 1e-9 * max(1, abs(slope))
        ):
            return False
    return True


class Curves(NamedTuple):
    """A unit's allowed pieces. `by_period` is empty unless they change."""

    pieces: tuple[Piece, ...]
    by_period: tuple[tuple[Piece, ...], ...]
    full_output_cost: float  # per hour, on its own curve


def unit_pieces(case: Case) -> dict[str, Curves]:
    points = rows_by_unit(case, "cost_points", "p_mw")
    segments = rows_by_unit(case, "cost_segments", "from_mw")
    zones = rows_by_unit(case, "zones")
    pieces, hourly = {}, _Hourly(case) if has_hourly_costs(case) else None
    for unit in rows_of(case, "units"):
        if unit.Index in points:
            curve = _through_points(points[unit.Index])
        elif unit.Index in segments:
            curve = [_polynomial(row.from_mw, row.to_mw, row) for row in segments[unit.Index]]
        else:
            curve = [_polynomial(unit.p_min_mw, unit.p_max_mw, unit)]
        curve = _clipped(curve, unit.p_min_mw, unit.p_max_mw)
        at_full = min(p.full_cost(p.high_mw) for p in curve if p.high_mw == unit.p_max_mw)
        curves = hourly.curves(unit, curve) if hourly else [curve]
        allowed = [_outside(own, zones.get(unit.Index, ())) for own in curves]
        pieces[unit.Index] = Curves(allowed[0], tuple(allowed) * (len(set(allowed)) > 1), at_full)
    return pieces


def _outside(curve: list[Piece], zones: Iterable[Any]) -> tuple[Piece, ...]:
    for zone in zones:
        curve = _within(curve, -math.inf, zone.low_mw) + _within(curve, zone.high_mw, math.inf)
    return _without_needless_points(curve)


class _Hourly:
    """Each period's own terms, offers and fuel prices."""

    def __init__(self, case: Case) -> None:
        self._periods, self._fuel_curves = case.periods, fuel_curves(case)
        self._prices = dict(zip(case.units.index, fuel_prices(case).tolist(), strict=True))
        self._offers = rows_by_unit(case, "offers", "p_mw")
        self._terms = rows_by_unit(case, "unit_periods")

    def curves(self, unit: Any, usual: list[Piece]) -> list[list[Piece]]:
        """One for each period, or just one for all."""
        name, own = unit.Index, {}
        for row in self._terms.get(name, ()):
            given = {key.removeprefix("cost_"): getattr(row, key) for key in HOURLY_COSTS}
            if given := {key: value for key, value in given.items() if not math.isnan(value)}:
                own[row.period] = [replace(piece, **given) for piece in usual]
        points = defaultdict(list)
        for row in self._offers.get(name, ()):
            points[row.period].append(row)
        for period, rows in points.items():
            own[period] = _clipped(_through_points(rows), unit.p_min_mw, unit.p_max_mw)
        prices = self._prices[name]
        periods = self._periods if own or len(set(prices)) > 1 else [1]
        return [self._with_fuel(unit, own.get(t, usual), prices[t - 1]) for t in periods]

    def _with_fuel(self, unit: Any, curve: list[Piece], price: float) -> list[Piece]:
        if not price:
            return curve
        points = zip(*self._fuel_curves[unit.Index], strict=True)
        costs = _through_points([SimpleNamespace(p_mw=mw, cost=price * use) for mw, use in points])
        return [
            replace(piece, fixed=piece.fixed + fuel.fixed, linear=piece.linear + fuel.linear)
            for fuel in _clipped(costs, unit.p_min_mw, unit.p_max_mw)
            for piece in _within(curve, fuel.low_mw, fuel.high_mw)
        ]


def _polynomial(low_mw: float, high_mw: float, row: Any) -> Piece:
    frequency = abs(row.valve_frequency_rad_per_mw)
    valve = (
        (abs(row.valve_amplitude), frequency, low_mw) if frequency and row.valve_amplitude else ()
    )
    return Piece(low_mw, high_mw, row.cost_fixed, row.cost_linear, row.cost_quadratic, *valve)


def _through_points(points: list[Any]) -> list[Piece]:
    pieces = []
    for left, right in pairwise(points):
        slope = (right.cost - left.cost) / (right.p_mw - left.p_mw)
        pieces.append(Piece(left.p_mw, right.p_mw, left.cost - slope * left.p_mw, slope))
    return pieces or [Piece(points[0].p_mw, points[0].p_mw, points[0].cost, 0.0)]


def _clipped(curve: list[Piece], p_min_mw: float, p_max_mw: float) -> list[Piece]:
    """The part of the curve within the unit's range, whose ends it may miss by rounding."""
    curve[0] = replace(curve[0], low_mw=min(curve[0].low_mw, p_min_mw))
    curve[-1] = replace(curve[-1], high_mw=max(curve[-1].high_mw, p_max_mw))
    return _within(curve, p_min_mw, p_max_mw)


def _within(curve: list[Piece], low_mw: float, high_mw: float) -> list[Piece]:
    return [
        replace(piece, low_mw=max(piece.low_mw, low_mw), high_mw=min(piece.high_mw, high_mw))
        for piece in curve
        if piece.low_mw <= high_mw and piece.high_mw >= low_mw
    ]


def _without_needless_points(pieces: list[Piece]) -> tuple[Piece, ...]:
    """Drop each piece of no width unless it is the cheapest way to give its output."""
    kept = [piece for piece in pieces if piece.width_mw > 0]
    for point in sorted(pieces, key=lambda piece: piece.full_cost(piece.low_mw)):
        p_mw = point.low_mw
        rivals = (other.full_cost(p_mw) for other in kept if other.low_mw <= p_mw <= other.high_mw)
        if point.width_mw == 0 and all(cost > point.full_cost(p_mw) + 1e-9 for cost in rivals):
            kept.append(point)
    return tuple(sorted(kept, key=lambda piece: (piece.low_mw, piece.high_mw)))
