"""The smallest relaxation of named constraints that lets a schedule exist."""

from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np

from uc.cuts import curve_generators, line_limits
from uc.cuts.delivery import Delivery
from uc.lp.clock import Clock
from uc.lp.highs import Highs
from uc.lp.program import Program, SolverPoint
from uc.model.balance import BALANCE, BUS_BALANCE, bus_duals
from uc.model.family import Rule
from uc.model.formulation import Formulation
from uc.model.reasons import NOTICEABLE, Reason
from uc.search.bounds import within_gap
from uc.search.context import Context
from uc.search.infeasibility.imbalance import imbalance_reason
from uc.search.infeasibility.pockets import overload_reasons, pocket_reasons
from uc.search.neighbourhoods import rins

# Slack costs per MW, on the scale of `Rule.slack_cost`. Demand gives way only where no single rule
# can be blamed, and a branch only after that.
_SHORTAGE, _SURPLUS, _OVERLOAD = 100.0, 101.0, 1e4
_UNDELIVERED = 2.0
_UNEXPLAINED = Reason(
    "unknown", None, [], None, "", "The limits contradict each other; no single cause was found."
)


def elastic_reasons(form: Formulation, program: Program, context: Context) -> list[Reason]:
    """One way out of an infeasible model, in the words of the rules that had to give way."""
    relaxation = _Relaxation(form, program, context)
    solution = relaxation.solve()
    reasons = list(relaxation.reasons(solution)) if solution else []
    return sorted(reasons, key=lambda reason: reason.period or 0) or [_UNEXPLAINED]


class _Relaxation:
    def __init__(self, form: Formulation, original: Program, context: Context) -> None:
        self.form, self.context = form, context
        self.program = program = original.copy(keep=lambda block: not block.kind.of_network)
        program.cost[:], program.offset = 0, 0
        shape = (len(form.buses), len(form.periods))
        self.shortage = program.add_columns(shape, _SHORTAGE, upper=np.maximum(form.load_mw, 0))
        self.surplus = program.add_columns(shape, _SURPLUS)
        islands = [0] if form.grid is None else form.grid.island.tolist()
        for columns, sign in ((self.shortage, 1), (self.surplus, -1)):
            by_bus: dict[Any, list[int]] = {}
            by_island: dict[Any, list[int]] = {}
            for (b, t), column in np.ndenumerate(columns):
                by_bus[form.buses[b], t + 1] = [column]
                by_island.setdefault((islands[b], t + 1), []).append(column)
            program.add_terms(BUS_BALANCE, by_bus, sign)
            program.add_terms(BALANCE, by_island, sign)

        self.slack: dict[Rule, dict[Hashable, list[int]]] = {}
        for block in list(program.blocks):
            if isinstance(rule := block.kind, Rule):
                pairs = program.add_columns((2, len(block.keys)), rule.slack_cost).T.tolist()
                self.slack[rule] = dict(zip(block.keys, pairs, strict=True))
                for side, sign in enumerate((1, -1)):
                    terms = {key: [pair[side]] for key, pair in self.slack[rule].items()}
                    program.add_terms(rule, terms, sign)

        self.curves = [] if form.valves else curve_generators(form, program, context.tuning)
        self.flows, self.delivery = None, None
        if form.grid and form.case.units.loss_covered.any():
            self.delivery = Delivery(form, program, context.solvers, _UNDELIVERED)
        if form.grid and (form.options.network == "dc" or form.options.n_1):
            self.overload = program.add_columns((len(form.grid.branches), shape[1]), _OVERLOAD)
            self.flows = line_limits.LineLimits(form, program, context.tuning, self.overload)

    def solve(self) -> SolverPoint | None:
        """With duals, for the commitment of the smallest relaxation that a short search finds."""
        program, clock, tuning = self.program, self.context.clock, self.context.tuning
        highs = Highs(program, self.context.solvers.on(Clock(None)))
        relaxed = self._within_limits(highs)
        if relaxed is None or not program.has_choices:
            return relaxed
        best, found = relaxed, None
        budget_s = min(clock.left_s, max(tuning.explanation_min_s, clock.elapsed_s))
        budget, gap = self.context.for_part(Clock(budget_s)), tuning.explanation_gap
        on = program.columns(self.form.model.is_on.values())
        for nearby in (True, *[False] * tuning.explanation_searches):
            start = found.x if found else None
            if nearby:
                outcome = rins(program, on, relaxed.x, None, gap, budget)
            else:
                outcome = Highs(program, budget.solvers).solve_mip(gap, start)
            if outcome.solution is None:
                continue
            held = program.lower.copy(), program.upper.copy()
            program.fix(
                np.flatnonzero(program.integer), np.round(outcome.solution.x[program.integer])
            )
            dispatched = self._within_limits(highs)
            program.lower, program.upper = held
            if dispatched and (found is None or dispatched.objective < found.objective):
                best = found = dispatched
            bound = relaxed.objective if nearby else outcome.bound
            if within_gap(best.objective, bound, 2 * gap):
                break
        return best

    def _within_limits(self, highs: Highs) -> SolverPoint | None:
        while True:
            solution = highs.solve_lp().solution
            if solution is None:
                return None
            tolerance = 1e-4 * solution.objective + 1e-9
            generators = [*self.curves, *filter(None, [self.flows, self.delivery])]
            if not [text for cuts in generators for text in cuts.separate(solution.x, tolerance)]:
                return solution

    def reasons(self, solution: SolverPoint) -> Iterator[Reason]:
        form, program, x = self.form, self.program, solution.x
        assert solution.duals is not None
        duals = np.pad(solution.duals, (0, program.row_count - len(solution.duals)))
        units = [unit.name for unit in form.fleet]
        on = x[program.columns_by_period(form.model.is_on, units, form.periods)] > 0.5
        above_mw = x[program.columns_by_period(form.model.above_min_mw, units, form.periods)]
        for rule, pairs in self.slack.items():
            used = {key: float(x[pair].sum()) for key, pair in pairs.items()}
            yield from rule.explain(form, rule, {k: v for k, v in used.items() if v > NOTICEABLE})

        yield from self.delivery.reasons(x) if self.delivery else ()

        short_mw = x[self.shortage] - x[self.surplus]
        limits = line_limits.shadow_prices(program, duals)
        for t in form.periods:
            binding = [limit for limit in limits if limit.period == t]
            if form.day and self.flows and binding:
                dual = bus_duals(form, program, duals)[:, t - 1]
                load_mw, lacking_mw = form.load_mw[:, t - 1], short_mw[:, t - 1]
                supply_mw = self.flows.injections.mw(x)[:, t - 1] + load_mw - lacking_mw
                yield from pocket_reasons(
                    form.day.at(t), t, lacking_mw, dual, load_mw, supply_mw, binding
                )
            elif abs(total_mw := float(short_mw[:, t - 1].sum())) > NOTICEABLE:
                yield imbalance_reason(form, t, total_mw, on, above_mw)
        if form.grid and self.flows:
            yield from overload_reasons(form.grid, x[self.overload], "MW")
