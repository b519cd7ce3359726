"""After a unit trips, the others' reserve r must replace its output p through the grid.

A small LP finds the best way to do so. If that still overloads, its duals weigh the branches into
one flow with the factors f, and f* is the factor of the last unit that is called on:

    f injection + (f* - f[unit]) p - sum(max(f* - f[other], 0) r[other]) <= the weighted limits

This Benders cut holds for every dispatch. Limits after the loss of a unit have no price.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
from scipy import sparse

from network.dc import DcNetwork
from uc.cuts.base import CutGenerator, some
from uc.lp.clock import Clock
from uc.lp.errors import SolverFault
from uc.lp.highs import Highs
from uc.lp.program import ABSENT, Program, RowKind
from uc.lp.solvers import Solvers
from uc.model.family import MIN_PRICE, ShadowPrice
from uc.model.formulation import Formulation
from uc.model.injections import BusInjections
from uc.model.reasons import NOTICEABLE, Reason, figure
from uc.model.unit_outages import KIND

_DELIVERY, _TRIAL = RowKind("delivery", of_network=True), RowKind("trial")
_VIOLATION_MW = 1e-3
_MOST_CUTS_PER_PERIOD = 4


@dataclass(frozen=True, eq=False)
class _Cut:
    unit: int
    branch: int  # the one that weighs most
    period: int
    factors: np.ndarray  # by bus


class Delivery(CutGenerator):
    of_network = True

    def __init__(
        self, form: Formulation, program: Program, solvers: Solvers, slack_cost: float | None = None
    ) -> None:
        """With a `slack_cost`, each cut may give way at that price."""
        assert form.day is not None
        self._day, self._program, self._solvers = form.day, program, solvers.on(Clock(None))
        self._injections = BusInjections(form, program)
        self._names, grid, model = [unit.name for unit in form.fleet], form.day.grid, form.model
        self._on, self._above, self._spare = (
            program.columns_by_period(variables, self._names, form.periods)
            for variables in (model.is_on, model.above_min_mw, model.deployable_mw)
        )
        self._p_min_mw = np.array([unit.p_min_mw for unit in form.fleet])
        self._bus = grid.buses.get_indexer([unit.bus for unit in form.fleet])
        self._lost = np.flatnonzero(form.case.units.loss_covered[self._names])
        self._networks = [DcNetwork(own) for own in form.day.grids]
        at_buses = np.arange(len(grid.buses))[:, None] == self._bus
        self._per_mw = [network.flow_changes(1.0 * at_buses) for network in self._networks]
        self._slack = np.full(self._on.shape, ABSENT)
        if slack_cost:
            self._slack = program.add_columns(self._on.shape, slack_cost)
        self._latest: dict[tuple[int, int], _Cut] = {}  # by unit and period

    def separate(self, x: np.ndarray, tolerance: float) -> list[str]:
        injection_mw, spare_mw = self._injections.mw(x), x[self._spare].clip(0)
        p_mw, lost = (self._p_min_mw[:, None] * x[self._on] + x[self._above]).clip(0), []
        for topology, (_, periods) in enumerate(self._day.groups()):
            flows_mw = self._networks[topology].flows_mw(injection_mw[:, periods])
            for t, flow_mw in zip(periods.tolist(), flows_mw.T, strict=True):
                cuts = self._add_cuts(t, flow_mw, p_mw[:, t], spare_mw[:, t], x)
                lost += [self._names[g] for g in islice(cuts, _MOST_CUTS_PER_PERIOD)]
        return [f"reserve out of reach after the loss of {some('unit', 'units', lost)}"] * bool(
            lost
        )

    def _add_cuts(
        self, t: int, flow_mw: np.ndarray, p_mw: np.ndarray, spare_mw: np.ndarray, x: np.ndarray
    ) -> Iterator[int]:
        """Yields each unit that got one. All are tried first with the others' reserve pro rata."""
        topology, lost = self._day.topology[t], self._lost
        per_mw, island = self._per_mw[topology], self._day.grids[topology].island[self._bus]
        helps = (island[:, None] == island[lost]) & (np.arange(len(island))[:, None] != lost)
        helps_mw, limit_mw = spare_mw[:, None] * helps, self._day.emergency_limit_mva[:, t]
        lost_mw = np.minimum(p_mw[lost], helps_mw.sum(axis=0))
        without_mw = flow_mw[:, None] - per_mw[:, lost] * lost_mw
        after_mw = without_mw + per_mw @ helps_mw * lost_mw / np.maximum(helps_mw.sum(axis=0), 1e-9)
        excess_mw = np.abs(after_mw) - limit_mw[:, None]
        worst_mw = excess_mw.max(axis=0, initial=0)
        for k in np.argsort(-worst_mw, kind="stable")[: (worst_mw > _VIOLATION_MW).sum()].tolist():
            watched = excess_mw[:, k] > 0
            weights = self._weights(
                without_mw[:, k], limit_mw, per_mw, helps_mw[:, k], lost_mw[k], watched
            )
            if weights is not None and self._add(
                int(lost[k]), t, weights, helps[:, k], lost_mw[k], x
            ):
                yield lost[k]

    def _weights(
        self,
        flow_mw: np.ndarray,
        limit_mw: np.ndarray,
        per_mw: np.ndarray,
        spare_mw: np.ndarray,
        lost_mw: float,
        watched: np.ndarray,
    ) -> np.ndarray | None:
        """By branch, with the sign of its flow. None if the reserve can be delivered."""
        while True:
            trial, at = Program(), np.flatnonzero(watched)
            raised, worst = (
                trial.add_columns(len(spare_mw), upper=spare_mw),
                trial.add_columns(1, 1),
            )
            columns, ones = np.tile(np.r_[raised, worst], (len(at), 1)), np.ones((len(at), 1))
            for sign in (1, -1):
                trial.add_rows(
                    _TRIAL,
                    columns,
                    np.hstack([sign * per_mw[at], -ones]),
                    upper=(limit_mw - sign * flow_mw)[at],
                )
            trial.add_rows(_TRIAL, raised[None], 1, lost_mw - 1e-7, lost_mw)
            found = Highs(trial, self._solvers, is_small=True).solve_lp().solution
            if found is None or found.duals is None:
                raise SolverFault("the delivery of reserve could not be computed")
            if found.objective > _VIOLATION_MW:
                weights = np.zeros(len(flow_mw))
                weights[at] = found.duals[len(at) : 2 * len(at)] - found.duals[: len(at)]
                return weights
            if not (
                new := ~watched
                & (np.abs(flow_mw + per_mw @ found.x[raised]) > limit_mw + _VIOLATION_MW)
            ).any():
                return None
            watched = watched | new

    def _add(
        self, g: int, t: int, weights: np.ndarray, helps: np.ndarray, lost_mw: float, x: np.ndarray
    ) -> bool:
        """False if `x` keeps the cut."""
        network, program, at = (
            self._networks[self._day.topology[t]],
            self._program,
            np.flatnonzero(weights),
        )
        factors = weights[at] @ network.ptdf(at)
        factors[np.abs(factors) < 1e-9] = 0
        idle_mw = network.flows_mw(np.zeros((len(factors), 1)))[at, 0]
        most_mw = np.abs(weights[at]) @ self._day.emergency_limit_mva[at, t] - weights[at] @ idle_mw
        of_units, others = factors[self._bus], np.flatnonzero(helps)
        order = others[np.argsort(of_units[others])]
        called = np.searchsorted(x[self._spare[order, t]].cumsum(), lost_mw).clip(
            max=len(order) - 1
        )
        last = of_units[order[called]] if len(order) else 0.0
        columns = np.r_[self._on[g, t], self._above[g, t], self._spare[others, t]]
        terms = np.r_[
            (last - of_units[g]) * np.array([self._p_min_mw[g], 1]),
            -(last - of_units[others]).clip(0),
        ]
        row, constant_mw = self._injections.weighted(factors[None], t + 1)
        excess_mw = (row @ x[: row.shape[1]] + constant_mw)[0] + terms @ x[columns] - most_mw
        if (slack := self._slack[g, t]) != ABSENT:
            columns, terms, excess_mw = (
                np.append(columns, slack),
                np.append(terms, -1),
                excess_mw - x[slack],
            )
        if excess_mw <= _VIOLATION_MW / 2:
            return False
        cut = self._latest[g, t] = _Cut(g, int(np.abs(weights).argmax()), t + 1, factors)
        row.resize(1, len(program.cost))
        row = row + sparse.csr_matrix((terms, (0 * columns, columns)), row.shape)
        program.add_matrix(_DELIVERY, row, upper=most_mw - constant_mw, keys=[cut])
        return True

    def bus_duals(self, program: Program, duals: np.ndarray) -> np.ndarray:
        found = np.zeros_like(self._injections.constant_mw)
        for cut, dual in program.by_key(_DELIVERY, duals).items():
            found[:, cut.period - 1] += dual * cut.factors
        return found

    def shadow_prices(self, program: Program, duals: np.ndarray) -> list[ShadowPrice]:
        totals: dict[tuple[int, int, int], float] = defaultdict(float)
        for cut, dual in program.by_key(_DELIVERY, duals).items():
            totals[cut.period, cut.branch, cut.unit] -= dual
        return [
            ShadowPrice(t, KIND, self._day.grid.branches[branch], self._names[g], price, "$/MWh")
            for (t, branch, g), price in totals.items()
            if price > MIN_PRICE
        ]

    def reasons(self, x: np.ndarray) -> Iterator[Reason]:
        """Where cuts gave way."""
        for cell, cut in self._latest.items():
            if (mw := float(x[self._slack[cell]])) <= NOTICEABLE:
                continue
            name, grid = self._names[cut.unit], self._day.grid
            text = (
                f"Period {cut.period}: if unit {name} trips, the others' reserve cannot be "
                f"delivered within the emergency limit of branch {grid.label(cut.branch)}. "
                f"{figure(mw)} MW over."
            )
            yield Reason(KIND, cut.period, [name, grid.branches[cut.branch]], mw, "MW", text, name)
