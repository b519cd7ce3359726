"""The cost of running: each piece of a unit's curve fills from its low end."""

from typing import Any

from pyomo.core import Binary

from uc.model.curves import Piece, is_convex
from uc.model.fleet import Unit
from uc.model.formulation import Formulation, Valve
from uc.model.squares import WHOLE_RANGE, square


def add_running_cost(form: Formulation) -> None:
    form.variables("fill_mw")
    form.variables("valve_cost")
    form.variables("uses_piece", Binary)
    for name in ("piece_width", "piece_sum", "piece_choice"):
        form.constraints(name)
    for unit in form.fleet:
        span_mw = unit.pieces[-1].high_mw - unit.pieces[0].low_mw
        if (
            not is_convex(unit.pieces) or span_mw < unit.width_mw - 1e-9
        ):  # a zone may cut an end off
            add = _add_choice_of_piece
        elif len(unit.pieces) > 1:
            add = _add_stacked_pieces
        else:
            add = _add_single_piece
        for t in form.periods:
            add(form, unit, t)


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
    g, piece = unit.name, unit.pieces[0]
    on = form.model.is_on[g, t]
    _pay_at_low_end(form, piece, on)
    _pay_for_fill(form, (g, WHOLE_RANGE, t), piece, form.model.above_min_mw[g, t], on)


def _fill(form: Formulation, key: tuple[str, int, int], piece: Piece, on: Any) -> Any:
    fill = form.model.fill_mw[key]
    fill.setub(piece.width_mw)
    form.model.piece_width[key] = fill - piece.width_mw * on <= 0
    _pay_for_fill(form, key, piece, fill, on)
    return fill


def _add_stacked_pieces(form: Formulation, unit: Unit, t: int) -> None:
    """Garver (1962): on a convex curve the pieces fill in order without being told to."""
    model, g = form.model, unit.name
    on = model.is_on[g, t]
    _pay_at_low_end(form, unit.pieces[0], on)
    fills = [_fill(form, (g, k, t), piece, on) for k, piece in enumerate(unit.pieces)]
    model.piece_sum[g, t] = sum(fills) - model.above_min_mw[g, t] == 0


def _add_choice_of_piece(form: Formulation, unit: Unit, t: int) -> None:
    """The multiple-choice model: a running unit is on exactly one piece."""
    model, g = form.model, unit.name
    chosen, above = [], []
    for k, piece in enumerate(unit.pieces):
        uses = model.uses_piece[g, k, t]
        _pay_at_low_end(form, piece, uses)
        chosen.append(uses)
        above.append((piece.low_mw - unit.p_min_mw) * uses + _fill(form, (g, k, t), piece, uses))
    model.piece_choice[g, t] = sum(chosen) - model.is_on[g, t] == 0
    model.piece_sum[g, t] = sum(above) - model.above_min_mw[g, t] == 0
