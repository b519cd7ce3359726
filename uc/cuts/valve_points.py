"""Valve-point costs, by chords that lie below each lobe of the rectified sine.

A unit's range is cut into intervals, each with a binary. An interval is cut again wherever a
solution lands above its chord, as in Pedroso, Kubo and Viana (arXiv:1404.4944).
"""

import math
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from uc.cuts.base import CutGenerator
from uc.lp.program import ABSENT, Definition, Program, RowKind
from uc.model.curves import Piece
from uc.model.formulation import Formulation
from uc.tuning import Tuning

_CHORD = RowKind("valve_chord", approximate=True)
_NARROWEST_MW = 1e-6


@dataclass(frozen=True)
class _Interval:
    """If the column `on` is 1, output is `low_mw` plus the column `fill`."""

    low_mw: float
    high_mw: float
    on: int
    fill: int


class _Curve:
    """The valve term of one piece in one period."""

    def __init__(
        self, program: Program, piece: Piece, value: int, fill: int, on: int, square: int = ABSENT
    ) -> None:
        self.program, self.piece, self.value = program, piece, value
        self.whole = _Interval(piece.low_mw, piece.high_mw, on, fill)
        self.square = square
        self.intervals = [self.whole]
        self.lobe_mw = math.pi / piece.frequency

    def output_mw(self, x: np.ndarray) -> float:
        share = x[self.whole.fill] / x[self.whole.on] if x[self.whole.on] > 1e-6 else 0.0
        return self.piece.low_mw + min(max(share, 0.0), self.piece.width_mw)

    def lobe_around(self, p_mw: float) -> tuple[float, float]:
        origin_mw = self.piece.valve_origin_mw
        low_mw = origin_mw + math.floor((p_mw - origin_mw) / self.lobe_mw) * self.lobe_mw
        return low_mw, low_mw + self.lobe_mw

    def chord(self, interval: _Interval) -> tuple[float, float]:
        """Its value at the low end, and its slope. Across a valve point only 0 lies below."""
        low_mw, high_mw = interval.low_mw, interval.high_mw
        if high_mw > self.lobe_around(low_mw + 1e-9)[1] + 1e-9:
            return 0.0, 0.0
        low, high = self.piece.valve_cost(low_mw), self.piece.valve_cost(high_mw)
        return low, (high - low) / (high_mw - low_mw) if high_mw > low_mw else 0.0

    def error(self, p_mw: float) -> float:
        interval = next(i for i in self.intervals if p_mw <= i.high_mw)
        low, slope = self.chord(interval)
        return self.piece.valve_cost(p_mw) - low - slope * (p_mw - interval.low_mw)

    def cut(self, points_mw: list[float]) -> None:
        intervals = []
        for interval in self.intervals:
            ends = [interval.low_mw]
            for mw in sorted(points_mw):
                if ends[-1] + _NARROWEST_MW < mw < interval.high_mw - _NARROWEST_MW:
                    ends.append(mw)
            intervals += (
                self._divide(interval, [*ends, interval.high_mw]) if ends[1:] else [interval]
            )
        self.intervals = intervals
        columns = [self.value, *(column for i in intervals for column in (i.on, i.fill))]
        factors = [-1.0, *(factor for i in intervals for factor in self.chord(i))]
        self._add_row(columns, factors, lower=-np.inf)
        if self.piece.quadratic and self.piece.width_mw:
            factors = [-1.0, *(factor for i in intervals for factor in self._joint_chord(i))]
            weight = self.piece.quadratic * self.piece.width_mw
            self._add_row([*columns, self.square], [*factors, -weight], lower=-np.inf)

    def _joint_chord(self, interval: _Interval) -> tuple[float, float]:
        """A line below the valve term and the square together; exact at both ends if it can be.

        On a lobe their sum is convex, concave, convex. It stays above its chord if it leaves both
        ends on the upper side. Otherwise the square gives its tangent at the middle.
        """
        piece, width_mw = self.piece, interval.high_mw - interval.low_mw
        low, slope = self.chord(interval)
        start_mw, sag = interval.low_mw - piece.low_mw, piece.quadratic * width_mw
        lobe_start_mw, lobe_end_mw = self.lobe_around(interval.low_mw + 1e-9)
        first, last = (
            piece.amplitude * piece.frequency * math.cos(piece.frequency * (mw - lobe_start_mw))
            for mw in (interval.low_mw, interval.high_mw)
        )
        holds = interval.high_mw <= lobe_end_mw + 1e-9 and first - sag >= slope >= last + sag
        low += piece.quadratic * start_mw**2 - (0 if holds else sag * width_mw / 4)
        return low, slope + 2 * piece.quadratic * start_mw + sag

    def _divide(self, parent: _Interval, ends_mw: list[float]) -> list[_Interval]:
        widths_mw = np.diff(ends_mw)
        on = self.program.add_columns(len(widths_mw), upper=1)
        # The binaries say "beyond this cut", so that each branch halves a range.
        beyond = self.program.add_columns(len(on) - 1, upper=1, integer=True)
        columns = np.column_stack([beyond, on[1:], np.append(beyond[1:], ABSENT)])
        self.program.add_rows(_CHORD, columns, [1, -1, -1], 0, 0)
        fill = self.program.add_columns(len(widths_mw), upper=widths_mw)
        factors = np.column_stack([np.ones(len(on)), -widths_mw])
        self.program.add_rows(_CHORD, np.column_stack([fill, on]), factors, upper=0)
        offsets_mw = np.array(ends_mw[:-1]) - parent.low_mw
        self._add_row([parent.on, *on], [-1, *np.ones(len(on))])
        self._add_row([parent.fill, *on, *fill], [-1, *offsets_mw, *np.ones(len(on))])
        return [
            _Interval(*ends, *pair) for ends, *pair in zip(pairwise(ends_mw), on, fill, strict=True)
        ]

    def _add_row(self, columns: list[Any], factors: list[Any], lower: float = 0.0) -> None:
        self.program.add_rows(_CHORD, np.array([columns]), np.round(factors, 12), lower, 0)


class ValvePoints(CutGenerator):
    def __init__(self, form: Formulation, program: Program, tuning: Tuning) -> None:
        self.program = program
        self.identical: dict[tuple[str, int, int], list[_Curve]] = defaultdict(list)
        for (name, number, t), valve in form.valves.items():
            square = form.squares.get((name, number, t))
            variables = [valve.value, valve.fill, valve.on, *([square.value] if square else [])]
            curve = _Curve(program, valve.piece, *program.columns(variables))
            self.identical[form.first_identical.get(name, name), number, t].append(curve)
            lobes = valve.piece.width_mw / curve.lobe_mw
            halves = (
                np.arange(1, 2 * lobes + 2) / 2
                if lobes <= tuning.max_lobes_at_first
                else np.zeros(0)
            )
            curve.cut(list(curve.lobe_around(valve.piece.low_mw)[0] + halves * curve.lobe_mw))
        self.curves = [curve for identical in self.identical.values() for curve in identical]

    def separate(self, x: np.ndarray, tolerance: float) -> list[str]:
        errors = {
            curve: self.program.cost[curve.value] * curve.error(curve.output_mw(x))
            for curve in self.curves
            if x[curve.whole.on] > 1 - 1e-6
        }
        if sum(errors.values()) <= tolerance:
            return []
        before = len(self.program.cost)
        least = max(tolerance / len(self.curves), 1e-9)
        for (
            identical
        ) in self.identical.values():  # otherwise the next solution would just swap them
            landed = [curve.output_mw(x) for curve in identical if errors.get(curve, 0) > least]
            for curve in identical if landed else ():
                curve.cut([mw for p_mw in landed for mw in (p_mw, *curve.lobe_around(p_mw))])
        return ["valve points"] if len(self.program.cost) > before else []

    def state_exactly(self, exact: Program, x: np.ndarray) -> None:
        """Each unit stays on the lobe where it is, on which the term is smooth."""
        constants = []
        for curve in self.curves:
            piece, fill, on = curve.piece, curve.whole.fill, x[curve.whole.on]
            p_mw = curve.output_mw(x)
            low_mw, high_mw = curve.lobe_around(p_mw)
            if on > 1 - 1e-6:
                exact.lower[fill] = max(exact.lower[fill], low_mw - piece.low_mw)
                exact.upper[fill] = min(exact.upper[fill], high_mw - piece.low_mw)
            constants.append(
                [piece.amplitude * (on > 1 - 1e-6), piece.frequency, piece.low_mw - low_mw]
            )
        exact.definitions.append(
            Definition(
                np.array([[curve.value] for curve in self.curves]),
                np.array([[curve.whole.fill] for curve in self.curves]),
                np.array(constants),
                lambda fill, k: [k[0] * (k[1] * (fill[0] + k[2])).sin()],
            )
        )
