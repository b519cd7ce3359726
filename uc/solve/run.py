"""From a case to a result."""

import math
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import pandas as pd

from cases.case import Case
from cases.errors import refuse
from network.powerflow import preload
from uc.check.security import assess_security
from uc.errors import SolverFault
from uc.market import add_prices
from uc.model import formulate
from uc.model.formulation import Formulation
from uc.options import Options
from uc.program import Program
from uc.result import RESULT_FORMAT, Result, Round
from uc.solve.clock import Clock
from uc.solve.compile import compile_model
from uc.solve.gap import relative_gap
from uc.solve.grid_sake import committed_for_grid
from uc.solve.loop import Search
from uc.solve.prices import compute_prices
from uc.solve.why import Reason, explain
from uc.solve.why.direct import direct_reasons
from uc.summary import totals
from uc.tables import branch_table, bus_table, period_table, schedule_table

Customize = Callable[[Any], object]


def run(
    case: Case,
    options: Options,
    customize: Customize | None = None,
    progress: Callable[[Round], None] | None = None,
    started: float | None = None,
) -> Result:
    """`started` is the `time.perf_counter()` from which the time limit counts."""
    clock = Clock(options.time_limit_s, started)
    with clock.catching_ctrl_c():
        form = formulate(case, options)
        program = _compile(form, customize)
        search = Search(form, program, clock, progress or (lambda _: None))
        reasons = direct_reasons(form)
        search.infeasible = bool(reasons)
        if not reasons:
            if options.network != "none":
                preload()
            search.run()
            reasons = [] if search.best else explain(search)
        return _conclude(search, reasons)


def _compile(form: Formulation, customize: Customize | None) -> Program:
    if customize:
        objective, stated = form.model.objective, form.model.objective.expr
        customize(form.model)
        if form.model.component("objective") is not objective or not (
            objective.active and objective.expr is stated
        ):
            raise refuse(
                "customize", "may add constraints and variables, but not change the objective"
            )
    return compile_model(form.model, form.approximate)


def _conclude(search: Search, reasons: list[Reason]) -> Result:
    case, options, best = search.form.case, search.form.options, search.best
    summary: dict[str, Any] = {
        "format": RESULT_FORMAT,
        "case": case.name,
        "status": "infeasible" if search.infeasible else "no_solution",
        "cost": None,
        "bound": None,
        "gap": None,
        "secure": False,
        "seconds": None,
        "network": options.network,
        "stopped_by": _stopped_by(search),
        "bound_holds_for": "last linear model" if options.network == "ac" else "case",
        "options": asdict(options),
        "reasons": [asdict(reason) for reason in reasons],
        "violations": [],
        "warnings": list(case.warnings),
    }
    tables = {
        "rounds": pd.DataFrame(map(asdict, search.rounds), columns=list(Round.__annotations__))
    }
    if best:
        if (
            options.network != "ac"
            and search.bound > best.objective + 1e-6 * abs(best.objective) + 1e-3
        ):
            raise SolverFault(f"the bound {search.bound} exceeds the checked cost {best.objective}")
        bound = min(search.bound, best.objective)
        tables |= {
            "schedule": schedule_table(case, best.audit, committed_for_grid(search)),
            "branches": branch_table(case, best.audit),
            "buses": bus_table(case, best.audit),
            "periods": period_table(case, best.audit),
        }
        add_prices(case, tables, compute_prices(search.form, best.dispatch, best.audit))
        security, outages = assess_security(
            case, best.audit, options, lambda: search.clock.search_s <= 0
        )
        tables |= {} if outages is None else {"outages": outages}
        summary |= totals(case, tables)
        summary |= {
            "status": "optimal" if search.closed else "feasible",
            "cost": best.audit.cost,
            "bound": bound if math.isfinite(bound) else None,
            "gap": relative_gap(best.objective, bound),
            "secure": not (summary["shed"] or best.audit.overloads),
            "security": security,
            "overloads": [asdict(overload) for overload in best.audit.overloads],
        }
    elif search.nearest_miss:
        summary["violations"] = [asdict(found) for found in search.nearest_miss.audit.violations]
    summary["seconds"] = round(search.clock.elapsed_s, 3)
    return Result(case, summary, tables)


def _stopped_by(search: Search) -> str | None:
    if search.closed or search.infeasible:
        return None
    if search.clock.interrupted:
        return "interrupt"
    return "time_limit" if search.clock.search_s <= 0 else "no_progress"
