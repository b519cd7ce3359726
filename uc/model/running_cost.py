"""The cost of running: each piece k of a unit's curve fills from its low end, by f[k].

    a = sum(f[k]),   f[k] <= width[k] u                             convex (Garver 1962)
    s[k] >= a - (low[k] - p_min) u,  paid at the rise in slope      convex and linear
    u = sum(z[k]),   a = sum((low[k] - p_min) z[k] + f[k]),   f[k] <= width[k] z[k]     otherwise

The first two describe the same set as PGLib-UC (21) to (23). In the last, z is binary.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from pyomo.core import Binary

from cases.arrays.operating import has_hourly_costs
from cases.case import Case
from uc.lp.program import RowKind
from uc.model.curves import Piece
from uc.model.family import Coupling, Shortcut, UnitFamily
from uc.model.fleet import Unit
from uc.model.formulation import Formulation, Valve, is_known
from uc.model.output import headroom
from uc.model.squares import WHOLE_RANGE, square
from uc.options import Options

_ROWS = tuple(map(RowKind, ("piece_width", "piece_sum", "piece_choice")))


class RunningCost(UnitFamily):
    def build(self, form: Formulation) -> None:
        form.variables("fill_mw")
        form.variables("valve_cost")
        form.variables("uses_piece", Binary)
        for kind in _ROWS:
            form.constraints(kind)
        for unit in form.fleet:
            for t, above in enumerate(form.terms[unit.name].above):
                if is_known(above):
                    continue
                if not unit.fills_in_order:
                    _add_choice_of_piece(form, unit, t)
                elif len(unit.pieces_in(t)) > 1:
                    _add_stacked_pieces(form, unit, t)
                else:
                    _add_single_piece(form, unit, t)

    def couplings(self, case: Case, options: Options) -> Iterator[Coupling]:
        if has_hourly_costs(case):
            yield Coupling("fuel prices or costs that change by the hour", Shortcut.BY_TOTALS)


def _pay_at_low_end(form: Formulation, piece: Piece, on: Any) -> None:
    form.costs.append(form.step_h * piece.cost(piece.low_mw) * on)


def _pay_for_fill(
    form: Formulation, key: tuple[str, int, int], piece: Piece, fill: Any, on: Any
) -> None:
    form.costs.append(form.step_h * piece.slope(piece.low_mw) * fill)
    if piece.amplitude:
        valve_cost = form.model.valve_cost[key]
        form.costs.append(form.step_h * valve_cost)
        form.valves[key] = Valve(valve_cost, fill, on, piece)
    if piece.quadratic:
        form.costs.append(
            form.step_h * piece.quadratic * square(form, key, fill, on, piece.width_mw)
        )


def _add_single_piece(form: Formulation, unit: Unit, t: int) -> None:
    g, piece, terms = unit.name, unit.pieces_in(t)[0], form.terms[unit.name]
    _pay_at_low_end(form, piece, terms.on[t])
    _pay_for_fill(form, (g, WHOLE_RANGE, t), piece, terms.above[t], form.model.is_on[g, t])


def _fill(
    form: Formulation, key: tuple[str, int, int], piece: Piece, on: Any, limits: list[Any]
) -> Any:
    fill = form.model.fill_mw[key]
    fill.upper = piece.width_mw * on.ub
    for number, room in enumerate(limits):
        if is_known(room):
            fill.upper = min(fill.ub, room)
        else:
            form.model.piece_width[*key, number] = fill - room <= 0
    _pay_for_fill(form, key, piece, fill, on)
    return fill


def _add_stacked_pieces(form: Formulation, unit: Unit, t: int) -> None:
    """The limits around a start or a stop cut each piece (Knueven, Ostrowski and Watson 2020)."""
    model, g, terms = form.model, unit.name, form.terms[unit.name]
    on, fills = model.is_on[g, t], []
    _pay_at_low_end(form, unit.pieces_in(t)[0], terms.on[t])
    if not is_known(terms.on[t]) and not any(piece.quadratic for piece in unit.pieces_in(t)):
        _add_surcharges(form, unit, t)
        return
    for k, piece in enumerate(unit.pieces_in(t)):
        ends_mw = piece.high_mw - unit.p_min_mw, piece.low_mw - unit.p_min_mw
        fills.append(_fill(form, (g, k, t), piece, on, headroom(unit, terms, t, *ends_mw)))
    model.piece_sum[g, t] = sum(fills) - terms.above[t] == 0


def _add_surcharges(form: Formulation, unit: Unit, t: int) -> None:
    """The same relaxation in fewer rows: output beyond each joint pays the rise in slope."""
    model, g, terms = form.model, unit.name, form.terms[unit.name]
    form.costs.append(form.step_h * unit.pieces_in(t)[0].linear * terms.above[t])
    for k, (below, piece) in enumerate(pairwise(unit.pieces_in(t)), 1):
        beyond = model.fill_mw[g, k, t]
        form.costs.append(form.step_h * max(0.0, piece.linear - below.linear) * beyond)
        for number, room in enumerate(headroom(unit, terms, t, piece.low_mw - unit.p_min_mw, 0)):
            model.piece_width[g, k, t, number] = terms.above[t] - beyond - room <= 0


def _add_choice_of_piece(form: Formulation, unit: Unit, t: int) -> None:
    """The multiple-choice model: a running unit is on exactly one piece."""
    model, g = form.model, unit.name
    chosen, above = [], []
    for k, piece in enumerate(unit.pieces_in(t)):
        uses = model.uses_piece[g, k, t]
        _pay_at_low_end(form, piece, uses)
        chosen.append(uses)
        fill = _fill(form, (g, k, t), piece, uses, [piece.width_mw * uses])
        above.append((piece.low_mw - unit.p_min_mw) * uses + fill)
    model.piece_choice[g, t] = sum(chosen) - model.is_on[g, t] == 0
    model.piece_sum[g, t] = sum(above) - model.above_min_mw[g, t] == 0
