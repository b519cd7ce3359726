"""The limits on interfaces."""

from dataclasses import dataclass

import numpy as np

from cases.arrays.operating import Interfaces, interfaces
from cases.arrays.profiles import bus_loads
from cases.case import Case
from network.dc import DcNetwork
from uc.check.grid import Replay
from uc.check.violation import BALANCE_TOLERANCE_MW, Violation, excesses
from uc.schedule import Schedule


@dataclass(frozen=True)
class InterfaceFlows:
    """By interface and period."""

    limits: Interfaces
    mw: np.ndarray  # by DC flows, which the limits hold
    true_mw: np.ndarray  # on the AC network, with the power into each branch's from-end

    @property
    def excess_mw(self) -> np.ndarray:
        return np.maximum(self.limits.min_mw - self.mw, self.mw - self.limits.max_mw).clip(0)

    def overloads(self, priced: bool) -> list[Violation]:
        limits = self.limits
        found = excesses(
            "interface_limit",
            limits.names,
            self.excess_mw * (np.isnan(limits.overload_cost) != priced)[:, None],
            "interface {name} carries {mw} MW, {amount} beyond its limit of {limit}",
            tolerance=1e-4 if priced else BALANCE_TOLERANCE_MW,
            mw=self.mw,
            limit=np.clip(self.mw, limits.min_mw, limits.max_mw),
        )
        return list(found)

    @property
    def overload_cost_per_h(self) -> np.ndarray:
        excess_mw = self.excess_mw
        return excess_mw * (excess_mw > 1e-4) * np.nan_to_num(self.limits.overload_cost)[:, None]


def interface_flows(
    case: Case, schedule: Schedule, replay: Replay | None, ac: bool
) -> InterfaceFlows | None:
    if (limits := interfaces(case, replay is not None)) is None:
        return None
    outputs = schedule.p_mw, schedule.renewable_mw, schedule.device_mw[: len(case.storage)]
    of_outputs_mw = limits.of_providers @ np.vstack(outputs)
    if replay is None:
        return InterfaceFlows(limits, of_outputs_mw, of_outputs_mw)
    held_mw = _dc_flows_mw(case, replay) if ac else replay.flow.from_mw
    both = (of_outputs_mw + limits.of_branches @ mw for mw in (held_mw, replay.flow.from_mw))
    return InterfaceFlows(limits, *both)


def _dc_flows_mw(case: Case, replay: Replay) -> np.ndarray:
    """With the losses drawn in proportion to the load."""
    grid, weight = replay.grid, bus_loads(case)[0].clip(0) + 1e-9
    injection_mw = replay.loading.generation_mw - replay.loading.load_mw
    lost_mw = grid.island_totals(injection_mw - grid.dc_shunt_mw[:, None])
    injection_mw = injection_mw - lost_mw * weight / grid.island_totals(weight)
    flow_mw = np.zeros(replay.flow.from_mw.shape)
    for own, periods in replay.day.groups():
        flow_mw[:, periods] = DcNetwork(own).flows_mw(injection_mw[:, periods])
    return flow_mw
