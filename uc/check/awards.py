"""The limits on what each unit, plant and store can hold of the reserve products."""

from functools import partial

import numpy as np

from cases.arrays.profiles import available_mw, firm_mw, profile, unit_profiles
from cases.arrays.reserves import ReserveMarket
from cases.case import Case
from uc.check.devices.storage import store_flows
from uc.check.history import History
from uc.check.linear import LinearProblem
from uc.check.units import along_trajectories
from uc.check.violation import TOLERANCE_H
from uc.schedule import Schedule, column

_IN_BAND_MW = 1e-5


def _is_ready(case: Case, schedule: Schedule) -> np.ndarray:
    """Where a unit that is off has rested long enough to start, and is on no trajectory."""
    if case.settings["reserve_ignores_availability"]:
        return np.ones_like(schedule.on)
    history = History(case, schedule)
    rested_h = np.where(history.stops, 0, history.elapsed_h)
    has_rested = rested_h >= column(case.units, "min_down_h") - TOLERANCE_H
    return has_rested & (along_trajectories(case, schedule.on) == 0)


class Awards:
    """Adds a variable for each offer and period, as `mw`, with all limits but the requirements."""

    def __init__(
        self, problem: LinearProblem, case: Case, schedule: Schedule, market: ReserveMarket
    ) -> None:
        self._problem, self._case, self._schedule, self._market = problem, case, schedule, market
        self._units, stores = len(case.units), len(case.storage)
        others_mw = np.vstack([schedule.renewable_mw, schedule.device_mw[:stores]])
        self._p_mw = np.vstack([schedule.p_mw * schedule.on, others_mw])
        self._on = np.vstack([schedule.on, np.ones_like(others_mw, dtype=bool)])
        self._is_on = self._on[market.provider]
        self._is_up = market.has("direction", "up")
        is_ready = np.vstack([_is_ready(case, schedule), self._on[self._units :]])
        offline_mw = market.offline_mw * is_ready[market.provider]
        self._max_mw = np.where(self._is_on, market.running_mw, offline_mw)
        self.mw = problem.variables(self._max_mw, market.cost)

    def hold(self, spare_rows: np.ndarray, plain_mw: np.ndarray, plain_unit: np.ndarray) -> None:
        """`spare_rows` hold the units' spare output. `plain_mw` is reserve without a product."""
        market = self._market
        within = self._is_up & market.has("ramp_rule", "within") & (market.provider < self._units)
        self._add(spare_rows, within)
        self._with_better_products()
        up, down = self._ranges()
        self._problem.add(up[plain_unit], plain_mw)
        self._regulating_bands(up, down)
        if market.has("ramp_rule", "shared").any():
            self._problem.add(self._shared_ramps()[plain_unit], plain_mw)
        if len(self._case.storage):
            self._stored_energy()

    def _add(self, rows: np.ndarray, offers: np.ndarray, factor: np.ndarray | float = 1.0) -> None:
        """What the chosen offers hold while running, to the rows of their providers."""
        weights = (self._is_on * factor)[offers]
        self._problem.add(rows[self._market.provider[offers]], self.mw[offers], weights)

    def _with_better_products(self) -> None:
        market = self._market
        rows = self._problem.rows(np.where(self._max_mw > 0, self._max_mw, np.nan))
        for product in np.unique(market.product):
            row_of = np.full(len(self._on), -1)
            own = np.flatnonzero(market.product == product)
            row_of[market.provider[own]] = own
            better = market.better[product][market.product] & (row_of[market.provider] >= 0)
            self._problem.add(rows[row_of[market.provider[better]]], self.mw[better])

    def _ranges(self) -> tuple[np.ndarray, np.ndarray]:
        case, limits = self._case, unit_profiles(self._case)
        high_mw = np.vstack(
            [limits.p_max_mw, available_mw(case), profile(case, "storage", "discharge_mw")]
        )
        low_mw = np.vstack([limits.p_min_mw, firm_mw(case), -profile(case, "storage", "charge_mw")])
        up, down = (
            self._problem.rows(mw.clip(0)) for mw in (high_mw - self._p_mw, self._p_mw - low_mw)
        )
        self._add(up, self._is_up)
        self._add(down, ~self._is_up)
        return up, down

    def _regulating_bands(self, up: np.ndarray, down: np.ndarray) -> None:
        """A unit that regulates keeps its output, with all its reserve, within its band."""
        market, problem, units, count = self._market, self._problem, self._case.units, self._units
        limits, p_mw = unit_profiles(self._case), self._p_mw[:count]
        high_mw = np.fmin(column(units, "regulation_max_mw"), limits.p_max_mw)
        low_mw = np.fmax(column(units, "regulation_min_mw"), limits.p_min_mw)
        has_band = ((high_mw < limits.p_max_mw) | (low_mw > limits.p_min_mw)).any(axis=1)
        offers = market.has("kind", "regulation") & np.isin(
            market.provider, np.flatnonzero(has_band)
        )
        if not offers.any():
            return
        is_inside = (p_mw > low_mw - _IN_BAND_MW) & (p_mw < high_mw + _IN_BAND_MW)
        regulates = problem.variables(1.0 * (is_inside & has_band[:, None]), whole=True)
        problem.add(up[:count], regulates, (limits.p_max_mw - np.maximum(high_mw, p_mw)).clip(0))
        problem.add(down[:count], regulates, (np.minimum(low_mw, p_mw) - limits.p_min_mw).clip(0))
        rows, unit = problem.rows(np.zeros(self.mw[offers].shape)), market.provider[offers]
        problem.add(rows, self.mw[offers])
        problem.add(
            rows,
            regulates[unit],
            -np.minimum(self._max_mw[offers], (high_mw - low_mw).clip(0)[unit]),
        )

    def _shared_ramps(self) -> np.ndarray:
        """Returns the rows upward. Unless for ramping, an award counts half in the next period."""
        case, market, problem, count = self._case, self._market, self._problem, self._units
        units, limits = case.units, unit_profiles(case)
        history, data = History(case, self._schedule), partial(column, units)
        p_mw, before_mw = self._p_mw[:count], history.previous_mw
        min_before_mw = np.hstack([limits.p_min_mw[:, :1], limits.p_min_mw[:, :-1]])
        up_mw, down_mw = (data(f"ramp_{way}_mw_per_h") * case.step_h for way in ("up", "down"))
        first_mw, last_mw = (
            np.where(np.isnan(data(name)), data("p_max_mw"), data(name))
            for name in ("startup_limit_mw", "shutdown_limit_mw")
        )
        states = [history.stays_on, history.starts, history.stops]
        rooms = (
            (up_mw, [up_mw - p_mw + before_mw, first_mw - p_mw, before_mw - min_before_mw]),
            (down_mw, [down_mw + p_mw - before_mw, p_mw - limits.p_min_mw, last_mw - before_mw]),
        )
        weight = 60 * case.step_h / market.of_product("response_minutes")[:, None]
        carried = np.where(market.has("kind", "ramping")[:, None], 0, 0.5) * np.ones(p_mw.shape[1])
        carried[np.isnan(market.initial_mw), 0] = 0
        shared, found = market.has("ramp_rule", "shared") & (market.provider < count), []
        for (ramp_mw, by_state), way in zip(rooms, (self._is_up, ~self._is_up), strict=True):
            offers, room_mw = shared & way, np.select(states, by_state, np.nan) + 0 * ramp_mw
            unit = market.provider[offers]
            room_mw[np.setdiff1d(np.arange(count), unit)] = np.nan
            initial_mw = np.nan_to_num(market.initial_mw) * (weight * carried)[:, 0]
            np.subtract.at(room_mw[:, 0], unit, initial_mw[offers])
            found.append(rows := problem.rows(room_mw.clip(0)))
            self._add(rows, offers, weight * (1 - carried))
            earlier = (weight * carried)[offers, 1:] * self._is_on[offers, :-1]
            problem.add(rows[unit, 1:], self.mw[offers, :-1], earlier)
        return found[0]

    def _stored_energy(self) -> None:
        case, market, data = self._case, self._market, partial(profile, self._case, "storage")
        level_mwh, first = (
            store_flows(case, self._schedule.device_mw).level_mwh,
            len(self._on) - len(case.storage),
        )
        can_spill = (data("inflow_mw") > 0).any(axis=1, keepdims=True)
        for way, mwh in (
            (self._is_up, (level_mwh - data("energy_min_mwh")) * data("discharge_efficiency")),
            (
                ~self._is_up,
                np.where(can_spill, np.nan, data("energy_mwh") - level_mwh)
                / data("charge_efficiency"),
            ),
        ):
            rows, offers = self._problem.rows(mwh.clip(0)), way & (market.provider >= first)
            hours = market.of_product("sustain_h")[offers, None]
            self._problem.add(rows[market.provider[offers] - first], self.mw[offers], hours)
