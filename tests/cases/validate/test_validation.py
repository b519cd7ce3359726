import pytest

import uc
from tests.support.builders import line, make_case, two_buses, unit, wind


def write(folder, **files):
    for name, text in files.items():
        (folder / f"{name}.csv").write_text(text)
    return folder


def test_every_problem_is_listed_at_once_with_its_place(tmp_path):
    write(
        tmp_path,
        units="unit,bus,p_min_mw,p_max_mw,cost_liner\nA,1,50,40,1\nA,9,x,inf,1\n\nC,1,,10,1\n",
        demand="period,demand_mw\n1,10\n3,-5\n",
        buses="bus,load_mw\n1,1\n",
    )
    with pytest.raises(uc.InputError) as error:
        uc.load(tmp_path)
    places = {
        (p.source.removeprefix(str(tmp_path))[1:], p.row, p.column) for p in error.value.problems
    }
    assert places == {
        ("units.csv", 1, "cost_liner"),
        ("units.csv", 2, "p_min_mw"),
        ("units.csv", 3, "unit"),
        ("units.csv", 3, "bus"),
        ("units.csv", 3, "p_min_mw"),
        ("units.csv", 3, "p_max_mw"),
        ("units.csv", 5, "p_min_mw"),
        ("demand.csv", 3, "demand_mw"),
        ("demand.csv", None, "period"),
    }
    assert "did you mean 'cost_linear'" in str(error.value)


def points(*mw):
    return {"cost_points": {"unit": "a", "p_mw": mw, "cost": mw}}


@pytest.mark.parametrize(
    ("values", "parts", "message"),
    [
        ({"initial_status_h": 0}, {}, "neither on"),
        ({"initial_status_h": -1, "initial_p_mw": 5}, {}, "unit is off"),
        ({"startup_cooling_cost": 5}, {}, "startup_cooling_h"),
        ({"cost_quadratic": -1}, {}, "at least 0"),
        ({"p_max_mw": 1e16}, {}, "too large"),
        ({"must_run": "perhaps"}, {}, "true or false"),
        ({"q_min_mvar": 5, "q_max_mvar": 1}, {}, "above q_max_mvar"),
        ({"cost_linear": 0}, points(5, 100), "starts at 5 MW"),
        ({"cost_linear": 0}, points(0, 90), "ends at 90 MW"),
        ({}, points(0, 100), "must be blank"),
        (
            {"cost_linear": 0},
            {"cost_segments": {"unit": "a", "from_mw": [0, 60], "to_mw": [50, 100]}},
            "not where the segment before it ends",
        ),
        (
            {"startup_cost": 9},
            {"startup_costs": [{"unit": "a", "after_off_h": 2, "cost": 5}]},
            "less than a start after a shorter rest",
        ),
        ({}, wind([5]) | {"availability": None}, "needs a column of values for W"),
        ({}, wind([5]) | {"availability": {"period": [1], "W": [6]}}, "above the plant's"),
        ({}, wind([5, 5]), "beyond the last period"),
        ({"bus": 1}, {"buses": [{"bus": 1}]}, "must add up"),
        ({}, {"buses": [{"bus": 1, "load_mw": 1}]}, "the case has buses"),
        ({}, {"branches": [line("L", 1, 2)]}, "not in buses"),
        ({}, {"step_minutes": 0}, "step_minutes"),
        ({}, {"step_minuts": 5}, "did you mean 'step_minutes'"),
        ({}, {"format": 99}, "newer"),
    ],
)
def test_slips(values, parts, message):
    with pytest.raises(uc.InputError, match=message):
        make_case([unit("a") | values], [10], **parts)


def test_missing_and_misnamed_files(tmp_path):
    with pytest.raises(uc.InputError) as error:
        uc.load(write(tmp_path, unit="unit,p_min_mw,p_max_mw\nA,0,1\n"))
    assert "did you mean 'units'" in str(error.value)
    assert "demand.csv: this required file is missing" in str(error.value)


def test_a_case_cannot_be_changed():
    case = two_buses()
    units = case.units
    units.loc["cheap", "p_max_mw"] = 1
    assert case == two_buses()
    assert case.replace(units=units) != case
    with pytest.raises(AttributeError):
        case.units = units


def test_with_limit_sets_each_circuit_and_scales_the_emergency_limit():
    branches = uc.load("rts24").with_limit("21-15", 400).with_limit(23, None).branches
    columns = ["limit_mva", "emergency_limit_mva"]
    assert branches.loc[["25", "26"], columns].to_numpy().tolist() == [[400, 500]] * 2
    assert branches.loc["23", columns].isna().all()
    with pytest.raises(uc.InputError, match="no branch"):
        uc.load("rts24").with_limit("1-24", 1)
