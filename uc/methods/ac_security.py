"""Outages in AC, and what they cost: the day is solved without any outages first."""

from dataclasses import replace

from cases.case import Case
from uc.check import objective_value
from uc.methods.base import MethodResult
from uc.methods.deterministic import solve_deterministic
from uc.options import Options
from uc.search.context import Context
from uc.search.search_log import Round
from uc.search.warm_start import WarmStart

_PARTS_OF_THE_TIME = 3  # the first solve gets one


def solve_with_ac_outages(case: Case, options: Options, context: Context) -> MethodResult:
    """The first solve's bound and valid cuts hold for the second too."""

    def report(step: Round) -> None:
        context.report(replace(step, found="; ".join(filter(None, ["no outages", step.found]))))

    part = context.for_part(context.clock.share(_PARTS_OF_THE_TIME), report)
    plain = solve_deterministic(
        case, replace(options, n_1=False, n_1_ac=False), part, WarmStart(wants_prices=False)
    )
    if plain.bound.proves_infeasible:
        return plain
    known = [plain.checked.schedule.on] if plain.checked else []
    warm_start = WarmStart(known, plain.cuts, plain.bound.value, wants_reliability=True)
    found = solve_deterministic(case, options, context, warm_start)
    if found.checked and plain.checked:
        secured, unsecured = (
            objective_value(case, one, options.minimize) for one in (found.checked, plain.checked)
        )
        found.summary["without_outages"] = min(unsecured, secured)
        found.summary["security_cost"] = max(secured - unsecured, 0.0)
    return found
