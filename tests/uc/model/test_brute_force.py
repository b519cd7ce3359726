import math

import pytest

import uc
from tests.support.brute_force import as_case, optimum, random_problem


@pytest.mark.parametrize("seed", range(90))
@pytest.mark.usually(36)
def test_random_cases_equal_enumeration(seed):
    problem = random_problem(seed)
    expected = optimum(problem)
    result = uc.solve(as_case(problem), gap=1e-8)
    if math.isinf(expected):
        assert result.status == "infeasible"
    else:
        assert result.status == "optimal"
        assert result.cost == pytest.approx(expected, rel=1e-6)
        assert result.bound <= expected * (1 + 1e-6)


def test_the_seeds_cover_both_outcomes():
    assert {math.isinf(optimum(random_problem(seed))) for seed in range(0, 36, 3)} == {True, False}
