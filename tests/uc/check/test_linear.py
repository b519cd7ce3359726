import numpy as np
import pytest

from uc.check import linear


@pytest.mark.parametrize("size", [1, 4, 7, 1000])
def test_independent_parts_give_the_optimum_of_the_whole(monkeypatch, size):
    """In each period, the two cheapest of three offers of 1 MW hold 1.5 MW."""
    monkeypatch.setattr(linear, "VARIABLES_PER_PART", size)
    cost, problem = np.random.default_rng(1).uniform(1, 9, (3, 6)), linear.LinearProblem()
    problem.rows(np.array([np.nan, 2.0]))
    mw, alone = problem.variables(np.ones((3, 6)), cost), problem.variables(np.array([4.0]), -1)
    problem.add(problem.rows(np.full(6, -1.5)), mw, -1)
    x = problem.solve()
    assert x[mw] == pytest.approx(np.array([1, 0.5, 0])[cost.argsort(axis=0).argsort(axis=0)])
    assert x[alone] == pytest.approx([4])
