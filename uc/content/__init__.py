"""What a result holds: its figures and its tables. Reports read this part of a `Result`."""

import copy
from collections.abc import Mapping
from functools import partial
from typing import Any, NoReturn, cast

import pandas as pd

from cases.case import Case
from cases.errors import suggestion
from uc.check.violation import Violation
from uc.content.by_element import ByElement
from uc.content.summary import Status, Summary


class ResultContent:
    """Tables are handed out as copies. docs/results.md describes every column."""

    _case: Case
    _summary: dict[str, Any]
    _tables: dict[str, pd.DataFrame]

    def __init__(
        self, case: Case, summary: Mapping[str, Any], tables: Mapping[str, pd.DataFrame]
    ) -> None:
        """Users get a result from `uc.solve` or `uc.load_result`."""
        vars(self).update(_case=case, _summary=dict(summary), _tables=dict(tables))

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("a Result cannot be changed")

    def _table(self, name: str) -> pd.DataFrame:
        return self._tables.get(name, pd.DataFrame()).copy()

    def _by_period(self, table: str, element: str, column: str) -> pd.DataFrame:
        long = self._tables.get(table)
        if long is None or long.empty:
            return pd.DataFrame()
        wide = long.pivot(index="period", columns=element, values=column)
        return ByElement.of(wide[long[element].unique()])

    @property
    def case(self) -> Case:
        """The case as it was solved, with every change that an option made.

        Example:
            >>> result = uc.solve("example", network="dc")
            >>> len(result.case.units)
            3
        """
        return self._case

    @property
    def summary(self) -> Summary:
        """All figures as plain data, as `uc solve --json` prints them.

        Example:
            >>> result = uc.solve("example", network="dc")
            >>> result.summary["route"]["method"]
            'whole model'
        """
        return cast(Summary, copy.deepcopy(self._summary))

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """All stored tables, by name.

        Example:
            >>> result = uc.solve("example", network="dc")
            >>> len(result.tables["periods"])
            6
        """
        return {name: table.copy() for name, table in self._tables.items()}

    @property
    def status(self) -> Status:
        """Either "optimal" (the gap is proved), "feasible", "infeasible" or "no_solution".

        Example:
            >>> result = uc.solve("example", network="dc")
            >>> result.status
            'optimal'
        """
        return self._summary["status"]

    @property
    def cost(self) -> float | None:
        """In $, recomputed by the checker from the true cost curves. None without a schedule.

        Example:
            >>> result = uc.solve("example", network="dc")
            >>> round(result.cost)
            36974
        """
        return self._summary["cost"]

    @property
    def bound(self) -> float | None:
        """The least possible objective, within `summary["bound_holds_for"]`. None if unknown.

        Example:
            >>> result = uc.solve("example", network="dc")
            >>> result.bound <= result.cost
            True
        """
        return self._summary["bound"]

    @property
    def gap(self) -> float | None:
        """(objective - bound) / objective, so that 0.01 is 1%. None without a bound.

        Example:
            >>> result = uc.solve("example", network="dc")
            >>> result.gap <= 1e-4
            True
        """
        return self._summary["gap"]

    @property
    def secure(self) -> bool:
        """Whether there is a schedule that sheds no load, overloads nothing and misses no reserve.

        Example:
            >>> result = uc.solve("example", network="dc")
            >>> result.secure
            True
        """
        return self._summary["secure"]

    @property
    def seconds(self) -> float:
        """The wall time of the run. `summary["stage_seconds"]` has it by stage.

        Example:
            >>> result = uc.solve("example", network="dc")
            >>> result.seconds > 0
            True
        """
        return self._summary["seconds"]

    @property
    def reasons(self) -> list[dict[str, Any]]:
        """Why there is no schedule: dicts with `cause`, `period`, `elements`, `amount`, `message`.

        Example:
            >>> result = uc.solve(uc.load("example").with_demand(900))
            >>> result.reasons[0]["cause"]
            'capacity'
        """
        return copy.deepcopy(self._summary["reasons"])

    @property
    def violations(self) -> tuple[Violation, ...]:
        """What the nearest schedule still broke, if the search ended without a secure one.

        Example:
            >>> result = uc.solve("example", network="dc")
            >>> result.violations
            ()
        """
        return tuple(Violation(**item) for item in self._summary["violations"])

    @property
    def schedule(self) -> pd.DataFrame:
        """A row per period and unit, plant or store: `on`, `p_mw`, `reserve_mw` and the costs.

        Example:
            >>> result = uc.solve("example", network="dc")
            >>> result.schedule.query("period == 1").p_mw.tolist()
            [120.0, 0.0, 0.0, 60.0]
        """
        return self._table("schedule")

    @property
    def branches(self) -> pd.DataFrame:
        """A row per period and branch: flows at both ends, `loading_percent` and `shadow_price`.

        Example:
            >>> result = uc.solve("example", network="dc")
            >>> round(result.branches.loading_percent.max())
            100
        """
        return self._table("branches")

    @property
    def buses(self) -> pd.DataFrame:
        """A row per period and bus: the LMP as `price`, its parts, voltage, load and shed load.

        Example:
            >>> result = uc.solve("example", network="dc")
            >>> result.buses.bus.unique().tolist()
            ['north', 'south', 'city']
        """
        return self._table("buses")

    @property
    def periods(self) -> pd.DataFrame:
        """A row per period: demand, output, reserve, losses, cost and mean price.

        Example:
            >>> result = uc.solve("example", network="dc")
            >>> result.periods.demand_mw.tolist()
            [180.0, 220.0, 320.0, 400.0, 340.0, 210.0]
        """
        return self._table("periods")

    @property
    def rounds(self) -> pd.DataFrame:
        """A row per round of the search: its `stage`, `cost`, `bound`, `gap` and what it `found`.

        Example:
            >>> result = uc.solve("example", network="dc")
            >>> result.rounds.stage[0]
            'relaxation'
        """
        return self._table("rounds")

    @property
    def limits(self) -> pd.DataFrame:
        """A row per binding limit and period, with its `kind`, `element` and `shadow_price`.

        Example:
            >>> result = uc.solve("example", network="dc")
            >>> result.limits.element.unique().tolist()
            ['L2']
        """
        return self._table("limits")

    @property
    def settlement(self) -> pd.DataFrame:
        """A row per unit: its energy, revenue at the prices, cost and make-whole payment.

        Example:
            >>> result = uc.solve("example", network="dc")
            >>> result.settlement.unit.tolist()
            ['coal', 'gas', 'peaker', 'wind']
        """
        return self._table("settlement")

    @property
    def outages(self) -> pd.DataFrame:
        """What the AC flow after each outage breaks. Only on the AC network with `n_1`.

        Example:
            >>> result = uc.solve("example", network="ac", n_1=True)
            >>> "outage" in result.outages
            True
        """
        return self._table("outages")

    @property
    def controls(self) -> pd.DataFrame:
        """By period, the `step` of each switched shunt and tap changer. Only on the AC network.

        Example:
            >>> shunts = [{"shunt": "C1", "bus": "city", "step_mvar": 20}]
            >>> uc.solve(uc.load("example").replace(shunts=shunts)).controls.shunt_mvar.max().item()
            20.0
        """
        return self._table("controls")

    @property
    def runs(self) -> pd.DataFrame:
        """The `objective` that each run of a metaheuristic reached.

        Example:
            >>> result = uc.solve("eld6_zones", method="pso", runs=2, iterations=30)
            >>> result.runs.run.tolist()
            [1, 2]
        """
        return self._table("runs")

    @property
    def convergence(self) -> pd.DataFrame:
        """By iteration of a metaheuristic: the `best`, `mean` and `worst` over its runs.

        Example:
            >>> result = uc.solve("eld6_zones", method="pso", iterations=30)
            >>> len(result.convergence)
            30
        """
        return self._table("convergence")

    @property
    def scenarios(self) -> pd.DataFrame:
        """A row per wind scenario of a stochastic solve: its `probability`, `cost` and energy.

        Example:
            >>> result = uc.solve("example", scenarios=2)
            >>> result.scenarios.probability.tolist()
            [0.5, 0.5]
        """
        return self._table("scenarios")

    @property
    def commitment(self) -> pd.DataFrame:
        """1 or 0, by period (row) and unit (column).

        Example:
            >>> result = uc.solve("example", network="dc")
            >>> result.commitment.coal.tolist()
            [1, 1, 1, 1, 1, 1]
        """
        on = self._by_period("schedule", "unit", "on")
        return on if on.empty else ByElement.of(on[self.case.units.index])

    @property
    def dispatch(self) -> pd.DataFrame:
        """MW by period and unit, with plants, stores and links. Drawing power is negative.

        Example:
            >>> result = uc.solve("example", network="dc")
            >>> result.dispatch.loc[1].to_dict()
            {'coal': 120.0, 'gas': 0.0, 'peaker': 0.0, 'wind': 60.0}
        """
        return self._by_period("schedule", "unit", "p_mw")

    @property
    def flows(self) -> pd.DataFrame:
        """MW into the from-end, by period and branch.

        `flows["14-16"]` is what leaves bus 14 for bus 16, over all circuits between them.

        Example:
            >>> result = uc.solve("example", network="dc")
            >>> round(result.flows.L2.max())
            160
            >>> round(result.flows["city-north"].min())
            -160
        """
        flows = self._by_period("branches", "branch", "p_mw")
        return ByElement.of(flows, partial(_flow_between, self._tables.get("branches")))

    @property
    def prices(self) -> pd.DataFrame:
        """Locational marginal prices (LMP) in $/MWh, by period and bus; NaN where there is none.

        Example:
            >>> result = uc.solve("example", network="dc")
            >>> result.prices.loc[1].round(2).tolist()
            [18.96, 18.96, 18.96]
        """
        return self._by_period("buses", "bus", "price")

    @property
    def voltages(self) -> pd.DataFrame:
        """Per unit, by period and bus. NaN except on the AC network.

        Example:
            >>> result = uc.solve("example", network="ac")
            >>> round(float(result.voltages.north.max()), 2)
            1.05
        """
        return self._by_period("buses", "bus", "v_pu")


def _flow_between(branches: pd.DataFrame | None, ends: str) -> pd.Series | None:
    if branches is None or branches.empty:
        return None
    forward = branches.from_bus + "-" + branches.to_bus
    backward = branches.to_bus + "-" + branches.from_bus
    if ((forward == ends) | (backward == ends)).any():
        leaving_mw = branches.p_mw * (forward == ends) + branches.p_to_mw * (backward == ends)
        return leaving_mw.groupby(branches.period).sum()
    if hint := suggestion(ends, [*branches.branch.unique(), *forward.unique()]):
        raise KeyError(f"no branch is named '{ends}' or joins those buses{hint}")
    return None
