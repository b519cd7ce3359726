import pytest

import uc
from tests.support.builders import line, make_case, unit
from uc.report.pages.result import result_page


def triangle(direct, **parts):
    """Two thirds of what goes from bus 1 to bus 3 take the direct line. It saves 30 $/MWh."""
    return make_case(
        [unit("cheap", 0, 300, 10, bus=1), unit("dear", 0, 300, 40, bus=3)],
        [200],
        buses=[{"bus": 1}, {"bus": 2}, {"bus": 3, "load_mw": 1}],
        branches=[line("a", 1, 2), line("b", 2, 3), line("direct", 1, 3, **direct)],
        **parts,
    )


CORRIDOR = {
    "interfaces": [{"interface": "I", "max_mw": 60}],
    "interface_branches": [{"interface": "I", "branch": "direct"}],
}


@pytest.mark.parametrize(
    ("case", "name", "rent"),
    [
        (triangle({"limit_mva": 60}), "direct", 90 * 30),
        (triangle({"limit_mva": 60}, step_minutes=30), "direct", 45 * 30),
        (triangle({"limit_mva": 90, "emergency_limit_mva": 110}, n_1=True), "direct", 110 * 30),
        (triangle({"limit_mva": 60}, overload_cost=15), "direct", 200 * 10),
        (triangle({"limit_mva": 150}, overload_cost=15, n_1=True), "direct", 200 * 15),
        (triangle({}, **CORRIDOR), "Other limits", 90 * 30),
    ],
)
def test_the_rent_is_booked_on_the_limit_that_causes_it(case, name, rent):
    result = uc.solve(case)
    table = result_page(result).tables["Congestion by branch"]
    assert [label[: len(name)] for label in table.branch] == [name]
    assert table["congestion_rent_($)"].tolist() == pytest.approx([rent])
    assert result.summary["congestion_rent"] == pytest.approx(rent)
    assert f"{rent:,}" in result_page(result).html()
