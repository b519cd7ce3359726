import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from uc.lp.clock import Clock
from uc.lp.highs import Highs
from uc.lp.program import Program, RowKind
from uc.lp.solvers import Solvers


def market_split():
    """After Cornuéjols and Dawande (1999): small, and beyond branch and bound for hours."""
    weights, program = np.random.default_rng(0).integers(0, 100, (7, 60)), Program()
    columns = program.add_columns(60, upper=1, integer=True)
    half = weights.sum(axis=1) // 2
    program.add_rows(RowKind("split"), np.tile(columns, (7, 1)), weights, half, half)
    return program


def test_a_search_that_is_abandoned_before_it_begins_stays_so():
    highs = Highs(market_split(), Solvers(Clock(60), 200))
    highs.abandon()
    run = highs.solve_mip(0)
    assert (run.solution, run.infeasible, highs.clock.stopped_by) == (None, False, None)


def test_an_lp_is_stopped_without_setting_an_option_while_it_runs(monkeypatch):
    program, weights = Program(), np.random.default_rng(0).random((700, 700))
    columns = program.add_columns(700, -1)
    program.add_rows(RowKind("dense"), np.tile(columns, (700, 1)), weights, upper=1)
    highs = Highs(program, Solvers(Clock(None), 10_000))
    real = highs._run

    def run_without_options(*arguments, **more):
        monkeypatch.setattr(highs, "_set", None)
        return real(*arguments, **more)

    monkeypatch.setattr(highs, "_run", run_without_options)
    highs.abandon()
    run = highs.solve_lp()
    assert (run.solution, run.infeasible) == (None, False)


def test_a_solver_is_not_freed_by_another_threads_collection():
    program, solvers = Program(), Solvers(Clock(None), 200)
    held = [Highs(program, solvers)]
    inner = weakref.ref(held[0]._highs)
    with ThreadPoolExecutor(1) as other:
        other.submit(held.clear).result()
    assert inner() is not None
    Highs(program, solvers)
    assert inner() is None
