"""A schedule as arrays: one row per element, in the case's order, and one column per period."""

from dataclasses import dataclass

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Schedule:
    on: np.ndarray
    p_mw: np.ndarray
    renewable_mw: np.ndarray
    shed_mw: np.ndarray  # by bus, or one row for the whole system
    device_mw: np.ndarray  # injected, in the order of `cases.profiles.devices`
    v_set_pu: np.ndarray | None = None  # by bus; NaN where none is given
    q_mvar: np.ndarray | None = None  # by unit


def column(table: pd.DataFrame, name: str) -> np.ndarray:
    """A table's column, shaped to broadcast over periods."""
    return table[name].to_numpy()[:, None]
