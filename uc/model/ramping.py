"""Ramps between two periods on. The ramp into period 1 is part of that period's cap and floor."""

from uc.model.formulation import Formulation


def add_ramping(form: Formulation) -> None:
    """The two-period inequalities of Damci-Kurt, Küçükyavuz, Rajan and Atamtürk (2016)."""
    model = form.model
    on, above = model.is_on, model.above_min_mw
    up, down = form.constraints("ramp_up"), form.constraints("ramp_down")

    for unit in form.fleet:
        g = unit.name
        for t in form.periods[1:]:
            if unit.ramp_up_mw < unit.width_mw:
                reach = model.reach_mw[g, t].expr if form.needs_reserve[t] else above[g, t]
                at_start = (unit.start_cap_mw - unit.ramp_up_mw) * model.switch_on[g, t]
                up[g, t] = reach - above[g, t - 1] - unit.ramp_up_mw * on[g, t] - at_start <= 0
            if unit.ramp_down_mw < unit.width_mw:
                fall = above[g, t - 1] - above[g, t]
                at_stop = (unit.last_output_cap_mw - unit.ramp_down_mw) * model.switch_off[g, t]
                down[g, t] = fall - unit.ramp_down_mw * on[g, t - 1] - at_stop <= 0
