"""A schedule as arrays: one row per element, in the case's order, and one column per period."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Schedule:
    on: np.ndarray
    p_mw: np.ndarray
    renewable_mw: np.ndarray
    shed_mw: np.ndarray  # by bus, or one row for the whole system
    device_mw: np.ndarray  # injected, in the order of `cases.arrays.devices`
    v_set_pu: np.ndarray | None = None  # by bus; NaN where none is given
    q_mvar: np.ndarray | None = None  # by unit, plant and device
    steps: np.ndarray | None = None  # by control of the grid
    # By the name of each outage that is enforced in AC: `v_set_pu` after it.
    v_set_after_pu: Mapping[str, np.ndarray] = field(default_factory=dict)
    outages_given_up: Mapping[str, str] = field(default_factory=dict)  # the others, with the reason


@dataclass(frozen=True)
class EndState:
    """All that the periods up to one hand on to those after it, in the order of the case's rows."""

    status_h: np.ndarray  # how long each unit has been on, or if negative, off
    p_mw: np.ndarray  # NaN for a unit that is off
    planned_on: np.ndarray  # by unit and later period; a start holds once its trajectory has begun
    must_not_stop: np.ndarray  # in the next period, or this one could be short of reserve
    level_mwh: np.ndarray  # by store
    budget_used: np.ndarray
    awards_mw: np.ndarray | None  # by reserve offer; None unless a product shares the ramp


def column(table: pd.DataFrame, name: str) -> np.ndarray:
    """A table's column, shaped to broadcast over periods."""
    return table[name].to_numpy()[:, None]
