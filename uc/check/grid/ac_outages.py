"""The AC flow after each outage."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cases.case import Case
from network.nets import Loading
from network.outages import Outage
from network.post_contingency import post_contingency_flow
from network.powerflow import power_flow
from uc.check.grid import (
    Replay,
    check_branches,
    check_convergence,
    check_reactive_limits,
    check_voltages,
    in_periods,
)
from uc.check.loading import bus_response
from uc.check.violation import Violation
from uc.schedule import Schedule


class AfterOutages:
    """Output stays as scheduled but for a share of the losses. Taps and shunts stay too."""

    def __init__(self, case: Case, schedule: Schedule, replay: Replay, topology: int = 0) -> None:
        """Only the periods with this topology are judged."""
        self._schedule, self._replay = schedule, replay
        self._grid, self._periods = list(replay.day.groups())[topology]
        self._response = bus_response(case, self._grid, schedule)
        self._before_pu = replay.flow.complex_pu

    def loading(self, outage: Outage) -> Loading:
        """At the schedule's set-points for this outage if it has any, or else at the usual ones."""
        loading, response = self._replay.loading, self._response
        if (stated_pu := self._schedule.v_set_after_pu.get(outage.name)) is not None:
            is_stated = ~np.isnan(stated_pu + loading.v_set_pu)
            loading = replace(loading, v_set_pu=np.where(is_stated, stated_pu, loading.v_set_pu))
            # A stated set-point must be held, so whatever it takes shows as a violation.
            response = replace(
                response,
                low_mvar=np.where(is_stated, -np.inf, response.low_mvar),
                high_mvar=np.where(is_stated, np.inf, response.high_mvar),
            )
        grid = self._grid.after(outage.branches)
        return post_contingency_flow(grid, loading, response, self._before_pu)[0]

    def violations(self, outage: Outage) -> Iterator[Violation]:
        grid, loading = self._grid.after(outage.branches), self.loading(outage)
        flow = power_flow(grid, loading, ac=True)
        found = itertools.chain(
            check_convergence(flow, loading),
            check_branches(grid, flow, True, self._replay.day.emergency_limit_mva),
            check_voltages(grid, flow),
            check_reactive_limits(grid, self._response, flow),
        )
        yield from in_periods(found, self._periods)


def check_enforced_outages(case: Case, schedule: Schedule, replay: Replay) -> Iterator[Violation]:
    """All that do not split the grid, but for those that the schedule has given up."""
    after = AfterOutages(case, schedule, replay)
    for outage in replay.by_topology[0].covered:
        if outage.name not in schedule.outages_given_up:
            for found in after.violations(outage):
                text = found.message.replace(": ", f": after the outage of {outage.name}, ", 1)
                yield replace(found, rule=f"outage_{found.rule}", message=text)
