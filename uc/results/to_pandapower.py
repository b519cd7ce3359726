"""A schedule in the form of other tools."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from cases.case import Case
from cases.edits import find_branches
from cases.errors import Findings, refuse
from network.day import GridDay
from network.nets import build_net
from uc.check.grid import replay
from uc.check.grid.ac_outages import AfterOutages
from uc.check.loading import bus_loading
from uc.check.reading import read_schedule, sheets_of
from uc.options import Options


def pandapower_net(
    case: Case, tables: Mapping[str, pd.DataFrame], period: int, outage: str | None = None
) -> Any:
    """The grid at one period's set-points, from the tables of a result; or after this outage."""
    if case.buses.empty or period not in case.periods:
        cause = f"needs a case with buses, and a period within 1-{len(case.periods)}"
        raise refuse("to_pandapower", cause)
    day = GridDay.of(case)
    topology = int(day.topology[period - 1])
    grid, schedule = day.at(period), read_schedule(case, sheets_of(tables), True, Findings())
    loading = bus_loading(case, grid, schedule)
    if outage is not None:
        if schedule.v_set_pu is None:
            raise refuse("to_pandapower", "an outage needs a result on the ac network")
        before = replay(case, schedule, Options("ac", n_1=True))
        covered = before.by_topology[topology].covered
        lost = [
            found for found in covered if outage in (found.name, found.name.rpartition(" [")[0])
        ]
        if not lost:
            named = grid.branches.get_indexer(find_branches(case, outage)).tolist()
            lost = [found for found in covered if found.branches.tolist() == named]
        if not lost:
            raise refuse("to_pandapower", f"'{outage}' is none of the outages that N-1 covers")
        grid = grid.after(lost[0].branches)
        loading = AfterOutages(case, schedule, before, topology).loading(lost[0])
    return build_net(grid, loading.periods(slice(period - 1, period)))
