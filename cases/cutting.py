"""Cut a whole case to the periods that `date` and `hours` pick."""

from datetime import timedelta

import numpy as np

from cases.case import Case
from cases.edits import period_tables
from cases.parsing.times import has_date, read_times, shown
from cases.timeseries.spans import Span, counted_from_start


def cut(case: Case, span: Span) -> Case:
    """The initial states hold before the first period that is kept. Raises `NotCovered`."""
    stamps, findings = list(case.demand.timestamp), case._findings()
    own = counted_from_start(case.periods, timedelta(hours=case.step_h))
    own = read_times(stamps, None) if any(stamps) else own
    moments = span.dated(own, case.name)
    kept = span.positions(moments, case.name)
    if len(kept) == len(moments):
        return case
    first, last = min(kept) + 1, max(kept) + 1
    parts = period_tables(case, first, last)
    if has_date(moments[0]) and not has_date(own[0]):
        findings.warn(case.name, f"has no dates, so it is taken to begin at {shown(moments[0])}")
        parts["demand"] = parts["demand"].assign(timestamp=[shown(moments[k]) for k in kept])
    budgets, totals = case.budgets, ["max_total", "min_total"]
    if len(budgets):
        ends = budgets.last_period.replace(0, len(moments))
        budgets.loc[(budgets.first_period > last) | (ends < first), totals] = np.nan
        parts["budgets"] = budgets.assign(
            first_period=(budgets.first_period - first + 1).clip(1, len(kept)),
            last_period=(ends - first + 1).clip(1, len(kept)),
        )
    caps = [*budgets[totals].to_numpy().ravel(), *case.pollutants.cap_total]
    if np.isfinite(caps).any() or case.settings["loss_cap_mwh"] is not None:
        findings.warn(
            case.name, f"its totals hold in full for the {len(kept)} periods that are kept"
        )
    return case._replaced(parts, findings, [])
