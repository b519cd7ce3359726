"""The record takes only what holds for the case, and never loses a checked schedule."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

import uc
from tests.support.builders import line, make_case, unit
from tests.support.running import said, solve_with
from uc.check import audit
from uc.check.violation import Violation
from uc.lp.clock import Clock
from uc.lp.highs import Highs
from uc.lp.program import Program
from uc.lp.solvers import Solvers
from uc.search.bounds import Bound, Scope
from uc.search.no_good import add_no_good_cut
from uc.search.record import Record
from uc.tuning import Tuning

# Alone, a costs 1,400 and b 1,500. The LP's bound is 1,200.
PAIR = make_case(
    [unit("a", 40, 200, 10, cost_fixed=400), unit("b", 40, 200, 11, cost_fixed=400)], [100]
)
LAGRANGIAN = Tuning(min_states_for_lagrangian=0)


@pytest.mark.parametrize("scope", [Scope.RESTRICTED, Scope.LOCAL_CUTS, Scope.NOTHING])
def test_a_bound_for_less_than_the_case_is_refused(scope):
    record = Record([], 0.01, Clock(None), print)
    with pytest.raises(ValueError, match="does not hold for the case"):
        record.offer_bound(Bound(100, scope))
    assert record.bound.value == -math.inf


def test_a_restricted_bound_counts_together_with_one_for_the_rest():
    record = Record([], 0.01, Clock(None), print)
    record.offer_bound(Bound(math.inf, Scope.RESTRICTED).widened(Bound(90)))
    record.offer_bound(Bound(80))
    assert (record.bound, record.is_infeasible) == (Bound(90), False)


def rejecting(is_wrong):
    def checker(case, schedule, options):
        checked = audit(case, schedule, options)
        wrong = (Violation("balance", "", 1, 1.0, "MW", "a made-up violation"),)
        return replace(checked, violations=wrong) if is_wrong(schedule) else checked

    return checker


def test_the_search_goes_on_past_a_rejected_schedule_and_says_so(monkeypatch):
    monkeypatch.setattr("uc.search.problem.audit", rejecting(lambda s: not s.on[1].any()))
    result = uc.solve(PAIR, gap=1e-6)
    assert (result.status, result.cost, result.summary["stopped_by"]) == ("feasible", 1500, "fault")
    assert result.bound == pytest.approx(1400)
    assert "a made-up violation" in result.summary["warnings"][0]


def test_rejected_schedules_alone_are_no_verdict(monkeypatch):
    monkeypatch.setattr("uc.search.problem.audit", rejecting(lambda _: True))
    with pytest.raises(uc.SolverFault, match="a made-up violation"):
        uc.solve(PAIR)


@pytest.mark.parametrize(
    ("place", "error"),
    [
        ("uc.search.loop.branch_and_bound", uc.SolverFault("HiGHS broke")),
        ("uc.search.loop.branch_and_bound", MemoryError()),
        ("uc.methods.deterministic.compute_prices", ZeroDivisionError("no prices")),
    ],
)
def test_a_later_error_keeps_the_checked_schedule(monkeypatch, place, error):
    def fail(*_):
        raise error

    monkeypatch.setattr(place, fail)
    result = uc.solve(PAIR, gap=1e-6)
    assert result.cost == 1400 and uc.check_schedule(PAIR, result).ok
    assert (str(error) or "MemoryError") in result.summary["warnings"][0]


def test_a_bound_that_a_schedule_disproves_is_dropped(monkeypatch):
    real = Highs.solve_mip
    monkeypatch.setattr(Highs, "solve_mip", lambda *a, **k: replace(real(*a, **k), bound=2000))
    result = uc.solve(PAIR, gap=1e-6)
    assert (result.status, result.cost, result.bound) == ("feasible", 1400, pytest.approx(1200))
    assert "the bound 2000" in result.summary["warnings"][0]


def test_an_error_of_the_users_own_listener_is_theirs():
    def listen(step):
        if step.cost is not None:
            raise KeyError("mine")

    with pytest.raises(KeyError, match="mine"):
        uc.solve(PAIR, progress=listen)


def test_a_run_without_a_schedule_gives_the_bound_that_it_has(monkeypatch):
    result = uc.solve(
        PAIR, time_limit=1000, progress=lambda _: monkeypatch.setattr(Clock, "elapsed_s", 1000.0)
    )
    assert (result.status, result.bound, result.gap) == ("no_solution", pytest.approx(1200), None)
    assert "None has a cost below 1,200.00" in said(result)


@pytest.mark.parametrize("chosen", [(0, 0, 1), (1, 2, 0), (3, 1, 1), (2, 4, 0)])
def test_a_no_good_cut_removes_one_point_of_counts_and_no_other(chosen):
    program, upper = Program(), (3, 4, 1)
    columns = program.add_columns(3, upper=upper, integer=True)
    add_no_good_cut(program, columns, np.array(chosen, dtype=float))
    removed = []
    for point in itertools.product(*(range(high + 1) for high in upper)):
        program.fix(columns, point)
        removed += [point] * Highs(program, Solvers(Clock(None), 200)).solve_mip(0).infeasible
    assert removed == [chosen]


def test_as_many_of_three_identical_units_run_as_a_weak_line_needs():
    """The line brings 30 of the 140 MW, so two of the units run, at 2,000 each."""
    triplets = [unit(name, 0, 70, 4, bus=2, cost_fixed=2000) for name in "abc"]
    grid = {"buses": [{"bus": 1, "load_mw": 0}, {"bus": 2, "load_mw": 1}]}
    case = make_case(
        [unit("far", 0, 300, 9, bus=1), *triplets], [140], branches=[line("L", 1, 2, 30)], **grid
    )
    result = uc.solve(case, network="dc")
    assert (result.status, result.cost) == ("optimal", 4000 + 140 * 4)


def test_the_lagrangian_route_says_why_a_store_leaves_no_schedule():
    store = {"storage": "S", "charge_mw": 5, "discharge_mw": 5, "energy_mwh": 50, "end_min_mwh": 30}
    result = solve_with(PAIR.replace(storage=[store]), LAGRANGIAN)
    assert (result.status, result.summary["route"]["method"]) == (
        "infeasible",
        "Lagrangian relaxation",
    )
    assert [(reason["elements"], reason["amount"]) for reason in result.reasons] == [(["S"], 25)]
