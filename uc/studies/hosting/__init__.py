"""How large a wind farm each bus can take before too much wind is curtailed."""

import itertools
from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from cases.arrays.profiles import bus_loads
from cases.case import Case
from cases.edits import source_name
from cases.edits.additions import Like, find_bus, quantity, wind_shape
from cases.errors import refuse
from cases.schema.fields import SYSTEM_BUS
from uc.options import Options
from uc.report.pages.hosting import hosting_page
from uc.studies.hosting.causes import limiting_cause, measure
from uc.studies.hosting.sizing import Sizing, Trial
from uc.studies.points import Job, Point
from uc.studies.runner import Plan, roughly, running, study_summary
from uc.studies.workers import Venue

_ROUGH_GAP = 1e-2
_COLUMNS = (
    *("bus", "capacity_mw", "limited_by", "curtailed_share", "saving", "saving_per_mw"),
    *("cost", "gap", "status", "secure", "reason"),
)
_NUMERIC = (_COLUMNS[1], *_COLUMNS[3:8])


def find_hosting(
    case: Case,
    options: Options,
    named: Iterable[object] | None,
    max_curtailment: float | str,
    like: Like,
    venue: Venue,
) -> pd.DataFrame:
    share = str(max_curtailment)
    threshold = quantity("max curtailment", share.removesuffix("%")) / 100 ** share.endswith("%")
    if threshold >= 1:
        raise refuse("max curtailment", f"{threshold:g} must be a share below 1 (0.05 means 5%)")
    shape = wind_shape(case, like)[0]
    if not shape.any():
        raise refuse(case.name, "the farm's shape is zero in every period")
    is_one_node = named is None and options.network == "none"
    asked = list(case.buses.index[: 1 if is_one_node else None] if named is None else named)
    buses = list(dict.fromkeys(find_bus(case, bus) for bus in asked or [None]))
    done = itertools.count(1)
    with running("hosting", venue, len(buses)) as runner:
        venue.progress(0, len(buses))
        base = runner.first(Job(case, options, partial(measure, None)))
        plans = [_at_bus(case, options, bus, shape, threshold, base) for bus in buses]
        rows = runner.run(plans, lambda: venue.progress(next(done), len(buses)))
        table = pd.DataFrame(rows, columns=_COLUMNS).astype(dict.fromkeys(_NUMERIC, float))
        table["bus"] = [SYSTEM_BUS if is_one_node or bus is None else bus for bus in buses]
        table = table.round(dict.fromkeys(("saving", "saving_per_mw", "cost"), 4))
        summary = study_summary(case, options) | {
            "max_curtailment": threshold,
            "like": "all the case's wind" if like is None else source_name(like),
            "base": {
                key: base["row"][key]
                for key in ("cost", "gap", "status", "secure", "curtailed_mwh")
            },
        }
        return runner.finish(case, table, summary, hosting_page(summary, table, case))


def _room_mw(case: Case, options: Options, bus: str | None) -> np.ndarray:
    """A first guess at what the bus can take in each period: its load and its branches' limits."""
    demand_mw = case.demand.demand_mw.to_numpy()
    if options.network == "none":
        return demand_mw
    branches = case.branches.query("in_service and (from_bus == @bus or to_bus == @bus)")
    local_mw = bus_loads(case)[0][case.buses.index.get_loc(bus)]
    return np.minimum(demand_mw, local_mw + branches.limit_mva.fillna(np.inf).sum())


def _at_bus(
    case: Case, options: Options, bus: str | None, shape: np.ndarray, threshold: float, base: Point
) -> Plan[dict[str, Any]]:
    sizing = Sizing(shape, threshold, _room_mw(case, options, bus), base["row"]["gap"])
    curtailed_mw, near = np.array(base["figures"]["curtailed_mw"]), [base]
    size_mw: float | None = sizing.first_mw()
    asked = roughly(options, _ROUGH_GAP)
    while size_mw is not None:
        job = Job(case.with_added_wind(bus, size_mw, shape), asked, partial(measure, bus), near)
        point = yield job
        if "figures" not in point:
            reason = f"With {size_mw:,.1f} MW: {point['row']['reason']}"
            return {
                "limited_by": "",
                "status": point["row"]["status"],
                "secure": False,
                "reason": reason,
            }
        gap = point["row"]["gap"]
        is_fine = asked == options or (gap is not None and gap <= options.gap)
        added_mw = np.array(point["figures"]["curtailed_mw"]) - curtailed_mw
        size_mw = sizing.next_mw(Trial(size_mw, added_mw, job, point), is_fine)
        asked, near = options, [point, base]
    cause = yield from limiting_cause(sizing.telling_trial(), options)
    kept = sizing.kept
    row = (kept.point if kept else base)["row"]
    saving = base["row"]["cost"] - row["cost"]
    return {
        "capacity_mw": kept.size_mw if kept else 0.0,
        "limited_by": cause,
        "curtailed_share": round(sizing.share(kept), 6) + 0.0 if kept else None,
        "saving": saving,
        "saving_per_mw": saving / kept.size_mw if kept else None,
        **{key: row[key] for key in ("cost", "gap", "status", "secure")},
        "reason": row["reason"] or sizing.doubt,
    }
