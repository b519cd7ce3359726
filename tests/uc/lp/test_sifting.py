import numpy as np
import pytest
from scipy.optimize import linprog

from uc.lp.clock import Clock
from uc.lp.program import ABSENT, Program, RowKind
from uc.lp.sifting import Sifting
from uc.lp.solvers import Solvers


@pytest.mark.parametrize("seed", range(6))
def test_any_guess_leads_to_the_optimum_and_a_rough_solve_to_a_true_bound(seed):
    """Odd seeds hold the columns where the rows cannot be met."""
    random, program = np.random.default_rng(seed), Program()
    cost, rows = random.uniform(1, 9, 40), random.uniform(0, 1, (6, 40))
    columns = program.add_columns(40, cost, upper=1)
    program.add_rows(RowKind("cover"), np.tile(columns, (6, 1)), rows, lower=6)
    best = linprog(cost, -rows, np.full(6, -6), bounds=(0, 1)).fun

    def solved(tolerance):
        guess = np.full(36, 1.0 - seed % 2)
        sifting = Sifting(columns[4:], guess, np.full(36, ABSENT), 2, by_interior_point=seed > 3)
        return sifting.solve_lp(program, Solvers(Clock(None), 200), tolerance, np.inf)

    assert solved(0).solution.objective == pytest.approx(best)
    rough = solved(1e3)
    assert rough.bound <= best + 1e-9 and (seed % 2 or rough.solution.objective > best + 1)
