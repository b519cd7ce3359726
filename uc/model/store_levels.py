"""The levels at which a window of a rolling horizon may leave the stores."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from cases.arrays.profiles import profile
from cases.case import Case


class StoreLevels:
    """From each store's own rates and limits alone, whatever the rest of the system can do."""

    def __init__(self, case: Case) -> None:
        data, stores = partial(profile, case, "storage"), case.storage
        # No window sees both ends of a cycle, so they are set beforehand.
        lowest_mwh = np.fmax(data("energy_min_mwh")[:, -1], stores.end_min_mwh)
        highest_mwh = np.fmin(data("energy_mwh")[:, -1], stores.end_max_mwh)
        pinned_mwh = stores.initial_mwh.clip(lowest_mwh, highest_mwh).where(stores.cyclic)
        self.initial_mwh = pinned_mwh.fillna(stores.initial_mwh)
        self._stores = stores.assign(
            cyclic=False,
            end_min_mwh=pinned_mwh.fillna(stores.end_min_mwh),
            end_max_mwh=pinned_mwh.fillna(stores.end_max_mwh),
        )
        hours = case.step_h * data("level_weight")
        self._kept = (1 - data("leak_per_h")) ** hours
        self._gain_mwh = (data("charge_mw") * data("charge_efficiency") + data("inflow_mw")) * hours
        drawn_mw = data("discharge_mw") / data("discharge_efficiency")
        self._drop_mwh = (drawn_mw - data("inflow_mw").clip(max=0)) * hours
        self._floor_mwh, self._top_mwh = data("energy_min_mwh"), data("energy_mwh")

    def for_window(self, level_mwh: np.ndarray, first: int, last: int) -> Iterator[pd.DataFrame]:
        """The table `storage` for a window that starts at these levels, in order of preference.

        The first aims for the case's end levels as far as they are within reach, so that no window
        drains a store. The last asks only what every schedule of the whole case must keep.
        """
        stores = self._stores.assign(initial_mwh=level_mwh)
        if stores.empty or last == self._kept.shape[1]:
            yield stores
            return
        min_mwh, max_mwh = self._needed_after(last)
        lowest_mwh, highest_mwh = self._within_reach(level_mwh, first, last)
        aim_low = np.fmax(np.minimum(stores.end_min_mwh, np.minimum(highest_mwh, max_mwh)), min_mwh)
        aim_high = np.fmin(np.maximum(stores.end_max_mwh, np.maximum(lowest_mwh, aim_low)), max_mwh)
        if (aim_low > min_mwh).any() or (aim_high < max_mwh).any():
            yield stores.assign(end_min_mwh=aim_low, end_max_mwh=np.maximum(aim_low, aim_high))
        yield stores.assign(end_min_mwh=min_mwh, end_max_mwh=max_mwh)

    def _needed_after(self, last: int) -> tuple[np.ndarray, np.ndarray]:
        """The range of levels from which all later limits can still be met."""
        low = np.fmax(self._stores.end_min_mwh.to_numpy(), self._floor_mwh[:, -1])
        high = np.fmin(self._stores.end_max_mwh.to_numpy(), self._top_mwh[:, -1])
        for t in range(self._kept.shape[1] - 1, last - 1, -1):
            kept, limits = np.maximum(self._kept[:, t], 1e-12), self._limits(t - 1)
            low = np.clip((low - self._gain_mwh[:, t]) / kept, *limits)
            high = np.clip((high + self._drop_mwh[:, t]) / kept, *limits)
        return np.minimum(low, high), high

    def _within_reach(self, level: np.ndarray, first: int, last: int) -> tuple[np.ndarray, ...]:
        low = high = np.asarray(level)
        for t in range(first - 1, last):
            low = np.clip(self._kept[:, t] * low - self._drop_mwh[:, t], *self._limits(t))
            high = np.clip(self._kept[:, t] * high + self._gain_mwh[:, t], *self._limits(t))
        return low, high

    def _limits(self, t: int) -> tuple[np.ndarray, np.ndarray]:
        return self._floor_mwh[:, t], self._top_mwh[:, t]
