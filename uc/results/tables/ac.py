"""The tables of what an AC schedule sets besides its units."""

import numpy as np
import pandas as pd

from uc.check import CheckedSchedule
from uc.results.tables.schedule import long_table


def ac_tables(checked: CheckedSchedule) -> dict[str, pd.DataFrame]:
    """`controls` and `outage_set_points`, each only if the schedule has any."""
    schedule, replay, tables = checked.schedule, checked.replay, {}
    if replay is None:
        return {}
    controls, periods = replay.grid.controls, schedule.on.shape[1]
    if schedule.steps is not None and controls.names:
        shunt_steps, ratios = controls.split(schedule.steps)[0], controls.ratios(schedule.steps)
        tables["controls"] = long_table(
            "control",
            controls.names,
            periods,
            kind=np.array(controls.kinds, dtype=object)[:, None],
            step=schedule.steps.astype(int),
            shunt_mvar=np.vstack(
                [controls.step_mvar[:, None] * shunt_steps + 0.0, np.nan * ratios]
            ),
            tap=np.vstack([np.nan * shunt_steps, ratios]),
        )
    if schedule.v_set_after_pu:
        buses, held = list(replay.grid.buses), 0 * replay.loading.v_set_pu
        parts = (
            long_table("bus", buses, periods, outage=name, v_set_pu=v_pu + held).dropna()
            for name, v_pu in schedule.v_set_after_pu.items()
        )
        table = pd.concat(parts, ignore_index=True)
        tables["outage_set_points"] = table[["period", "outage", "bus", "v_set_pu"]]
    return tables
