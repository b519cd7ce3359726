import pytest

from cases.loosening import only_loosens
from tests.support.builders import line, two_buses, wind

PLAIN = two_buses(**wind([10, 20], bus=1))
HOURLY = PLAIN.replace(
    branches=[line("L", 1, 2, 100, emergency_limit_mva=120)],
    branch_periods=[{"branch": "L", "period": 1, "limit_mva": 50}],
)


def interface(min_mw):
    return PLAIN.replace(
        interfaces=[{"interface": "I", "min_mw": min_mw, "max_mw": 100}],
        interface_branches=[{"interface": "I", "branch": "L"}],
    )


@pytest.mark.parametrize(
    ("case", "edit", "loosens"),
    [
        (PLAIN, lambda case: case.with_limit("L", 101), True),
        (PLAIN, lambda case: case.with_limit("L", None), True),
        (PLAIN, lambda case: case.with_limit("L", 99), False),
        (HOURLY, lambda case: case.with_limit_scale(2), True),
        # Period 1 then has 30 after an outage, where it had 60.
        (HOURLY, lambda case: case.replace(branches=case.branches.assign(limit_mva=200)), False),
        (interface(-10), lambda case: case.with_limit("I", 200), True),
        (interface(10), lambda case: case.with_limit("I", 200), False),
        (PLAIN, lambda case: case.with_wind_scale(2), True),
        (two_buses(**wind([9, 9], 1, curtailment_cost=1)), lambda c: c.with_wind_scale(2), False),
        (two_buses(**wind([9, 9], 1, p_min_mw=1)), lambda case: case.with_wind_scale(2), False),
        (PLAIN, lambda case: case.with_limit("L", 200).with_load_scale(0.9), False),
        (PLAIN, lambda case: case.with_limit("L", 200).replace(n_1=True), False),
        (PLAIN, lambda case: case.with_added_wind(1, 5), False),  # true, but not known to be
    ],
)
def test_an_edit_loosens_only_if_that_is_sure(case, edit, loosens):
    assert only_loosens(case, edit(case)) is loosens
