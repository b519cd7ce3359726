"""Locational marginal prices (LMP) and shadow prices, for a fixed commitment."""

from dataclasses import dataclass

import numpy as np

from network.losses import loss_factors
from uc.check import CheckedSchedule
from uc.cuts import line_limits
from uc.cuts.ac.nlp.equations import AcState
from uc.lp.clock import Clock
from uc.lp.errors import SolverFault
from uc.lp.highs import Highs
from uc.lp.program import Program
from uc.lp.solvers import Solvers
from uc.model.family import Pricing, ShadowPrice
from uc.model.formulation import Formulation
from uc.search.context import Context
from uc.search.dispatch import Dispatch
from uc.search.problem import CheckedDispatch, Problem

_BINDING = 1e-4


@dataclass(frozen=True)
class Prices:
    """In $/MWh, by bus and period. The energy part is the price at the island's reference bus."""

    total: np.ndarray
    energy: np.ndarray
    loss: np.ndarray
    reserve: np.ndarray  # by period
    limits: list[ShadowPrice]

    @classmethod
    def unknown(cls, shape: tuple[int, ...]) -> "Prices":
        blank = np.full(shape, np.nan)
        return cls(blank, blank, blank, blank[0], [])

    @property
    def congestion(self) -> np.ndarray:
        return self.total - self.energy - self.loss


def compute_prices(problem: Problem, found: CheckedDispatch, context: Context) -> Prices:
    """Each family prices its own rows; the network's limits and losses are priced here."""
    form = problem.form
    program, duals = _duals(found.dispatch, context.solvers)
    grid, lmp, reserve = form.grid, np.zeros_like(form.load_mw), np.zeros(len(form.periods))
    of_limits = sum(cuts.bus_duals(program, duals / form.step_h) for cuts in problem.generators)
    pricing = Pricing(program, duals, form.step_h, lmp, reserve, of_limits)
    for family in reversed(context.families):  # the balance takes in what later rows add by bus
        family.price(form, pricing)
    total, reserve, limits = pricing.lmp, pricing.reserve, pricing.limits
    for cuts in problem.generators:
        limits += cuts.shadow_prices(program, duals / form.step_h)
    if grid is None:
        by_period = sorted(limits, key=lambda limit: limit.period)
        return Prices(total, total, np.zeros_like(total), reserve, by_period)

    energy = total[grid.references[grid.island]]
    limits += [
        ShadowPrice(
            k.period,
            k.kind,
            grid.branches[k.branch],
            k.outage.name if k.outage else "",
            price,
            "$/MWh",
        )
        for k, price in line_limits.shadow_prices(program, duals / form.step_h).items()
    ]
    loss = np.zeros_like(total)
    if point := found.dispatch.operating_point:
        loss = energy * _loss_factors(found.checked)
        limits += _ac_limits(form, point.state)
    return Prices(total, energy, loss, reserve, sorted(limits, key=lambda limit: limit.period))


def _duals(dispatch: Dispatch, solvers: Solvers) -> tuple[Program, np.ndarray]:
    """From an LP with the true gradients at the exact dispatch.

    Ipopt's own duals run off to infinity where limits leave no room, such as a reserve that is met
    to the MW. A vertex of this LP has the same optimality conditions, and is finite.
    """
    problem, solution = dispatch.problem, dispatch.solution
    if not (problem.definitions or dispatch.operating_point):
        assert solution.duals is not None
        return problem, solution.duals
    from uc.lp.ipopt import linearise

    program = problem.copy()
    if dispatch.operating_point:
        dispatch.operating_point.charge(program)
    linearise(program, solution.x)
    outcome = Highs(program, solvers.on(Clock(None))).solve_lp()
    if outcome.solution is None or outcome.solution.duals is None:
        raise SolverFault("the prices of a checked schedule could not be computed")
    return program, outcome.solution.duals


def _loss_factors(checked: CheckedSchedule) -> np.ndarray:
    replay, steps = checked.replay, checked.schedule.steps
    assert replay and replay.response
    day, flow, response = replay.day, replay.flow, replay.response
    held = np.minimum(
        flow.generation_mvar - response.low_mvar, response.high_mvar - flow.generation_mvar
    )
    factors = np.zeros(held.shape)
    for grid, at in day.groups():
        own_steps = None if steps is None else steps[:, at]
        factors[:, at] = loss_factors(grid, flow.complex_pu[:, at], held[:, at] > 1e-3, own_steps)
    return factors


def _ac_limits(form: Formulation, state: AcState) -> list[ShadowPrice]:
    assert form.grid is not None
    return [
        ShadowPrice(t + 1, kind, names[row], "", float(dual[row, t] / form.step_h), unit)
        for kind, names, dual, least, unit in (
            ("flow", form.grid.branches, state.limit_dual, _BINDING, "$/MVAh"),
            ("v_min", form.grid.buses, state.voltage_dual, 100 * _BINDING, "$/h per pu"),
            ("v_max", form.grid.buses, -state.voltage_dual, 100 * _BINDING, "$/h per pu"),
        )
        for row, t in np.argwhere(dual > least * form.step_h).tolist()
    ]
