"""Expected values are worked by hand."""

import math

import pytest

import uc
from tests.support.builders import make_case, unit, wind


def points(name, *pairs):
    return [{"unit": name, "p_mw": mw, "cost": cost} for mw, cost in pairs]


def test_quadratic_dispatch_is_exact_even_at_a_loose_gap():
    # 10 + 0.02 a = 11 + 0.06 b and a + b = 170.4
    units = [unit("a", 0, 300, 10, cost_quadratic=0.01), unit("b", 0, 300, 11, cost_quadratic=0.03)]
    result = uc.solve(make_case([u | {"must_run": True} for u in units], [170.4]), gap=0.05)
    assert result.dispatch.loc[1].tolist() == pytest.approx([140.3, 30.1], abs=1e-5)


@pytest.mark.parametrize(
    ("curve", "expected"),
    [
        ([(10, 100), (50, 500), (100, 2000)], 500 + 30 * 20),  # convex: a stops at its kink
        ([(10, 400), (50, 1600), (100, 1650)], 1600),  # concave: b alone beats a at 1630
        ([(10, 400), (50, 1400), (100, 1450)], 1430),
        ([(0, 0), (50, 500), (500, 14000)], 1100),  # wider than the unit's range
    ],
)
def test_piecewise_linear(curve, expected):
    units = [unit("a", 10, 100, 0), unit("b", 0, 100, 20)]
    result = uc.solve(make_case(units, [80], cost_points=points("a", *curve)), gap=0)
    assert result.cost == pytest.approx(expected)


def test_single_point_curve_and_fixed_output():
    units = [unit("a", 30, 30, 0), unit("b", 0, 100, 20)]
    result = uc.solve(make_case(units, [50, 20], cost_points=points("a", (30, 90))))
    assert result.cost == pytest.approx(90 + 400 + 400)


@pytest.mark.parametrize(("jump", "a_mw", "expected"), [(0, 60, 1410), (100, 50, 1420)])
def test_piecewise_quadratic(jump, a_mw, expected):
    # The slope is 10 + 0.1 p up to 50 MW, then 5 + 0.2 p, which meets b's 17 at 60 MW.
    segments = {
        "unit": "a",
        "from_mw": [0, 50],
        "to_mw": [50, 100],
        "cost_fixed": [0, 125 + jump],
        "cost_linear": [10, 5],
        "cost_quadratic": [0.05, 0.1],
    }
    units = [unit("a", 0, 100, 0), unit("b", 0, 100, 17, cost_fixed=-55, must_run=True)]
    result = uc.solve(make_case(units, [100], cost_segments=segments), gap=0)
    assert result.dispatch.a[1] == pytest.approx(a_mw)
    assert result.cost == pytest.approx(expected)


@pytest.mark.parametrize("step_minutes", [15, 60, 120])
def test_energy_scales_with_the_step_and_a_start_does_not(step_minutes):
    cooling = {"startup_cost": 50, "startup_cooling_cost": 100, "startup_cooling_h": 4}
    units = [unit("a", 10, 100, 10, cost_fixed=20, initial_status_h=-3, **cooling)]
    result = uc.solve(make_case(units, [0, 40], step_minutes=step_minutes))
    step_h = step_minutes / 60
    assert result.cost == pytest.approx(420 * step_h + 50 + 100 * (1 - math.exp(-(3 + step_h) / 4)))


def test_curtailment_and_shedding_are_priced_and_shedding_is_not_secure():
    case = make_case(
        [unit("a")], [30, 130], lost_load_cost=500, **wind([50, 10], curtailment_cost=7)
    )
    result = uc.solve(case)
    assert result.cost == pytest.approx(20 * 7 + 1000 + 20 * 500)
    assert not result.secure
    assert result.summary["shed"] == [{"period": 2, "bus": "system", "shed_mw": 20}]
