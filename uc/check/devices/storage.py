"""What happens inside the stores. A schedule gives only their net output.

Where that leaves a choice of spilling, of charging and discharging at once, or of the level at
which a cyclic store begins, the checker takes the cheapest that keeps the limits.
"""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from functools import partial

import numpy as np

from cases.arrays.profiles import profile
from cases.case import Case
from uc.check.devices.rules import DeviceRules
from uc.check.linear import LinearProblem
from uc.check.violation import BALANCE_TOLERANCE_MW, TOLERANCE_MW, Violation, excesses
from uc.schedule import column

_ROUNDING_MWH = 1e-4
_RELUCTANCE = 1e-5  # $/MWh, so that nothing is spilt or cycled without need
_PENALTY = 1e5  # for a MWh out of range, as a multiple of the highest price


@dataclass(frozen=True)
class StoreFlows:
    """By store and period."""

    initial_mwh: np.ndarray  # one column
    level_mwh: np.ndarray  # at the period's end
    charge_mw: np.ndarray
    discharge_mw: np.ndarray
    spill_mw: np.ndarray


def level_limits_mwh(case: Case) -> tuple[np.ndarray, np.ndarray]:
    low, high = (profile(case, "storage", name) for name in ("energy_min_mwh", "energy_mwh"))
    low[:, -1:] = np.fmax(low[:, -1:], column(case.storage, "end_min_mwh"))
    high[:, -1:] = np.fmin(high[:, -1:], column(case.storage, "end_max_mwh"))
    return low, high


class StorageRules(DeviceRules):
    @staticmethod
    def cost_label(case: Case) -> str:
        return "stores"

    def cost_per_h(self) -> np.ndarray:
        flows, price = store_flows(self.case, self.p_mw), partial(profile, self.case, "storage")
        return (
            price("charge_cost") * flows.charge_mw
            + price("discharge_cost") * flows.discharge_mw
            + price("spill_cost") * flows.spill_mw
            + price("level_cost") * flows.level_mwh
        )

    def violations(self) -> Iterator[Violation]:
        stores, flows = self.case.storage, store_flows(self.case, self.p_mw)
        names = list(stores.index)
        for way, rate_mw in (("charge", flows.charge_mw), ("discharge", flows.discharge_mw)):
            short_mw = profile(self.case, "storage", f"{way}_min_mw") - rate_mw
            text = f"store {{name}} is {{amount}} below its least {way} rate"
            yield from excesses("storage_rate", names, short_mw * (rate_mw > TOLERANCE_MW), text)
        missed = partial(
            excesses, "storage_level", names, unit="MWh", tolerance=BALANCE_TOLERANCE_MW
        )
        level, (low, high) = flows.level_mwh, level_limits_mwh(self.case)
        text = "store {name} holds {level} MWh, {amount} outside its range of {low} to {high} MWh"
        yield from missed(
            np.maximum(low - level, level - high), text, level=level, low=low, high=high
        )
        apart_mwh = np.zeros_like(level)
        apart_mwh[:, -1:] = np.abs(level[:, -1:] - flows.initial_mwh) * column(stores, "cyclic")
        text = "store {name} is cyclic, but ends {amount} from any level at which it can have begun"
        yield from missed(apart_mwh, text)

    def columns(self) -> dict[str, np.ndarray]:
        applies = {
            "level_mwh": True,
            "spill_mw": profile(self.case, "storage", "inflow_mw").any(),
            "charge_mw": self.case.storage.simultaneous.any(),
        }
        flows = store_flows(self.case, self.p_mw)
        return {name: getattr(flows, name) for name in applies if applies[name]}


def store_flows(case: Case, device_mw: np.ndarray) -> StoreFlows:
    """If no choice keeps a store's limits, its levels show by how much they are missed."""
    balance = _Balance(case, device_mw)
    flows = balance.fullest()
    if (has_choice := balance.has_choice(flows)).any():
        cheapest = balance.cheapest(has_choice)
        for part in fields(flows):
            getattr(flows, part.name)[has_choice] = getattr(cheapest, part.name)
    return flows


class _Balance:
    def __init__(self, case: Case, device_mw: np.ndarray) -> None:
        data = self._data = partial(profile, case, "storage")
        self._stores, net_mw = case.storage, device_mw[: len(case.storage)]
        self._charge_mw, self._discharge_mw = np.maximum(-net_mw, 0), np.maximum(net_mw, 0)
        self._hours = case.step_h * data("level_weight")
        self._kept = (1 - data("leak_per_h")) ** self._hours
        stored, drawn = data("charge_efficiency"), 1 / data("discharge_efficiency")
        gain_mw = self._charge_mw * stored - self._discharge_mw * drawn
        # An inflow below 0 cannot be spilt.
        self._gain_mwh = (gain_mw + data("inflow_mw").clip(max=0)) * self._hours
        self._inflow_mwh = data("inflow_mw").clip(0) * self._hours
        self._lost_per_mw = (drawn - stored) * self._hours  # by charging and discharging at once
        self._low_mwh, self._high_mwh = level_limits_mwh(case)

    def fullest(self) -> StoreFlows:
        """With inflow spilt only where a limit, then or later, requires it."""
        kept, gain_mwh, inflow_mwh = self._kept, self._gain_mwh, self._inflow_mwh
        max_mwh = self._high_mwh.copy()
        for t in reversed(range(1, kept.shape[1])) if inflow_mwh.any() else ():
            later_mwh = (max_mwh[:, t] - gain_mwh[:, t]) / np.maximum(kept[:, t], 1e-12)
            max_mwh[:, t - 1] = np.minimum(max_mwh[:, t - 1], later_mwh)
        initial_mwh = column(self._stores, "initial_mwh").copy()
        levels, taken_mwh, level = np.empty_like(kept), np.empty_like(kept), initial_mwh[:, 0]
        for t in range(levels.shape[1]):
            level = kept[:, t] * level + gain_mwh[:, t]
            taken_mwh[:, t] = np.clip(max_mwh[:, t] - level, 0, inflow_mwh[:, t])
            levels[:, t] = level = level + taken_mwh[:, t]
        spill_mw = (inflow_mwh - taken_mwh) / np.maximum(self._hours, 1e-12)
        return StoreFlows(
            initial_mwh, levels, self._charge_mw.copy(), self._discharge_mw.copy(), spill_mw
        )

    def has_choice(self, fullest: StoreFlows) -> np.ndarray:
        """The stores for which something else than `fullest` can be needed, or cheaper."""
        data, stores = self._data, self._stores
        overflows = fullest.level_mwh > self._high_mwh + _ROUNDING_MWH
        pays = data("charge_cost") + data("discharge_cost") < 0
        is_priced = (data("spill_cost") != 0) | (data("level_cost") != 0)
        may_cycle = column(stores, "simultaneous") & (overflows | pays)
        return stores.cyclic.to_numpy() | (may_cycle | is_priced).any(axis=1)

    def cheapest(self, which: np.ndarray) -> StoreFlows:
        def data(name: str) -> np.ndarray:
            return self._data(name)[which]

        stores, problem = self._stores[which], LinearProblem()
        charge_mw, discharge_mw = self._charge_mw[which], self._discharge_mw[which]
        spare_mw = np.minimum(data("charge_mw") - charge_mw, data("discharge_mw") - discharge_mw)
        cycled = problem.variables(
            spare_mw.clip(0) * column(stores, "simultaneous"),
            data("charge_cost") + data("discharge_cost") + _RELUCTANCE,
        )
        spilt = problem.variables(data("inflow_mw").clip(0), data("spill_cost") + _RELUCTANCE)
        level = problem.variables(np.full(charge_mw.shape, np.inf), data("level_cost"))
        is_cyclic, given_mwh = column(stores, "cyclic"), column(stores, "initial_mwh")
        initial = problem.variables(np.where(is_cyclic, np.inf, given_mwh))
        problem.lower[level], problem.lower[initial] = -np.inf, given_mwh * ~is_cyclic
        penalty = _PENALTY * max(1, np.abs(problem.cost).max())
        outside = problem.variables(np.full(level.shape, np.inf), penalty)
        # Cheaper, so that a cycle that does not close is not hidden in a level out of range.
        unclosed = problem.variables(np.full(initial.shape, np.inf), penalty / 2)
        for sign, limit_mwh in ((1, self._high_mwh), (-1, self._low_mwh)):
            rows = problem.rows(sign * (self._gain_mwh + self._inflow_mwh)[which])
            problem.add(rows, level, sign)
            problem.add(rows, np.hstack([initial, level[:, :-1]]), -sign * self._kept[which])
            problem.add(rows, spilt, sign * self._hours[which])
            problem.add(rows, cycled, sign * self._lost_per_mw[which])
            rows = problem.rows(sign * limit_mwh[which])
            problem.add(rows, level, sign)
            problem.add(rows, outside, -1)
            rows = problem.rows(np.where(is_cyclic, 0, np.nan))
            for variables, factor in ((initial, sign), (level[:, -1:], -sign), (unclosed, -1)):
                problem.add(rows, variables, factor)
        x = problem.solve()
        return StoreFlows(
            x[initial], x[level], charge_mw + x[cycled], discharge_mw + x[cycled], x[spilt]
        )
