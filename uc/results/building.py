"""From what a method hands back to a `Result`."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from cases.case import Case
from cases.schema.fields import FORMAT
from uc.check import objective_value
from uc.check.security import assess_security
from uc.lp.clock import Clock
from uc.methods.base import MethodResult
from uc.options import Options
from uc.results.result import Result
from uc.results.schedule_warnings import schedule_warnings
from uc.results.storage.folder import RESULT_FORMAT
from uc.results.tables.ac import ac_tables
from uc.results.tables.operating import operating_tables
from uc.results.tables.schedule import branch_table, bus_table, period_table, schedule_table
from uc.results.tables.settlement import add_prices, meaningful_prices
from uc.results.tables.totals import totals
from uc.search.bounds import status_of
from uc.search.search_log import Round

_FAULT = "The solve met an internal fault, which this checked schedule is free of: {}."


def timing(clock: Clock) -> dict[str, Any]:
    return {"seconds": round(clock.elapsed_s, 3), "stage_seconds": clock.stage_seconds()}


def to_result(
    case: Case, options: Options, found: MethodResult, clock: Clock, runs_outages: bool = True
) -> Result:
    """Every figure comes from the checked schedule. On the AC network, outages are run here."""
    checked = found.checked
    objective = objective_value(case, checked, options.minimize) if checked else None
    summary: dict[str, Any] = {
        "format": RESULT_FORMAT,
        "rules": FORMAT,
        "case": case.name,
        **dict.fromkeys(("status", "cost")),
        "objective": objective,
        **status_of(objective, found.bound, options.gap),
        "secure": False,
        "seconds": None,
        "network": options.network,
        "stopped_by": found.stopped_by,
        "route": asdict(found.route),
        "options": asdict(options),
        "changes": list(case.changes),
        "reasons": [asdict(reason) for reason in found.reasons],
        "violations": [asdict(violation) for violation in found.violations],
        "warnings": list(case.warnings),
    }
    tables = {
        "rounds": pd.DataFrame(map(asdict, found.rounds), columns=list(Round.__annotations__))
    }
    if checked:
        for_grid = np.zeros_like(checked.schedule.on) if found.for_grid is None else found.for_grid
        tables |= {
            "schedule": schedule_table(case, checked, for_grid),
            "branches": branch_table(case, checked),
            "buses": bus_table(case, checked),
            "periods": period_table(case, checked),
            **ac_tables(checked),
        }
        summary["price_note"], prices = meaningful_prices(case, options, checked, found.prices)
        tables |= operating_tables(case, checked, prices)
        add_prices(case, tables, prices)
        if options.minimize != "cost":  # the duals are then not in dollars
            tables.pop("settlement", None)
        with clock.stage("check"):
            security, outages = assess_security(
                case, checked, options, lambda: not runs_outages or clock.search_s <= 0
            )
        tables |= {} if outages is None else {"outages": outages}
        summary |= totals(case, tables)
        summary |= {
            "cost": checked.cost,
            "secure": not (summary["shed"] or checked.priced),
            "reserve_shortfalls": [asdict(shortfall) for shortfall in checked.shortfalls],
            "security": security,
            "overloads": [asdict(overload) for overload in checked.overloads],
            "surpluses": [asdict(surplus) for surplus in checked.surpluses],
        }
    tables["rounds"] = tables["rounds"].astype(dict.fromkeys(("cost", "bound", "gap"), float))
    _add_timestamps(case, tables)
    summary |= found.summary
    if found.checked:
        faults = [_FAULT.format(fault) for fault in found.faults]
        summary["warnings"] = [
            *summary["warnings"],
            *faults,
            *schedule_warnings(case, options, tables),
        ]
    return Result(case, summary | timing(clock), tables | found.tables)


def _add_timestamps(case: Case, tables: dict[str, pd.DataFrame]) -> None:
    times = case.demand.timestamp
    for table in tables.values():
        if times.any() and "period" in table:
            table.insert(table.columns.get_loc("period") + 1, "timestamp", table.period.map(times))
