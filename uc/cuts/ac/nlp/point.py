"""What an exact dispatch on the AC grid found, as the search and the prices see it."""

from dataclasses import dataclass, replace

import numpy as np

from uc.cuts.ac.linking import Linking
from uc.cuts.ac.nlp.equations import SLACK_TOLERANCE_MVA, AcState
from uc.cuts.base import some
from uc.lp.program import ABSENT, Program
from uc.schedule import Schedule

_DECIMALS = 10


@dataclass(frozen=True)
class AcPoint:
    linking: Linking
    state: AcState
    after: dict[tuple[str, int], AcState]  # by outage and period, where it shaped the dispatch
    v_set_after_pu: dict[str, np.ndarray]
    given_up: dict[str, str]  # outages, each with the reason

    @property
    def slack_mva(self) -> float:
        return float(sum(s.slack_by_period_mva.sum() for s in (self.state, *self.after.values())))

    @property
    def needs_slack(self) -> bool:
        return any(state.lacking.any() for state in (self.state, *self.after.values()))

    def completed(self, schedule: Schedule) -> Schedule:
        """With its set-points and steps."""
        return replace(
            schedule,
            v_set_pu=self.state.voltage_pu.round(_DECIMALS),
            steps=self.state.steps.round() + 0.0,
            v_set_after_pu={name: pu.round(_DECIMALS) for name, pu in self.v_set_after_pu.items()},
            outages_given_up=self.given_up,
        )

    def charge(self, program: Program) -> None:
        """Put the grid's duals into the costs, as prices on what it takes."""
        injection, overload = self.linking.injection, self.linking.overload
        program.cost[injection] -= self.state.bus_dual
        for (_, t), state in self.after.items():
            program.cost[injection[0, :, t]] -= state.bus_dual[0, :, 0]
        program.cost[overload[overload != ABSENT]] = 0
        program.fix(overload[overload != ABSENT], self.state.overload_mva[overload != ABSENT])

    def describe(self) -> list[str]:
        """For the journal."""
        found, state, grid = [], self.state, self.linking.grid
        for text, amounts in zip(("power", "voltage support"), np.abs(state.slack), strict=True):
            worst = amounts.max(axis=1)
            buses = np.argsort(-worst)[: (worst > SLACK_TOLERANCE_MVA).sum()]
            if len(buses):
                periods = (amounts > SLACK_TOLERANCE_MVA).any(axis=0).sum()
                where = some("bus", "buses", list(grid.buses[buses]))
                found.append(
                    f"{text} lacking at {where} in {periods} of {amounts.shape[1]} periods"
                )
        if len(branches := np.nonzero(state.forbidden_overload_mva > SLACK_TOLERANCE_MVA)[0]):
            found.append(
                "overload on " + some("branch", "branches", list(map(grid.label, branches)))
            )
        if lost := [name for (name, _), after in self.after.items() if after.lacking.any()]:
            found.append(f"no AC operating point after the {some('outage of', 'outages of', lost)}")
        return found or ["AC losses"]
