"""An edited case is validated only where it changed, and must come out as if validated whole."""

import pytest

import uc
from cases.scenarios import with_wind
from cases.schema.fields import TABLES
from tests.support.builders import two_buses, wind


def linked_case():
    """Each of its tables is held against another, or against the step."""
    case = two_buses(**wind([10, 20], bus="2"))
    return case.replace(
        buses=case.buses.rename(index={"2": "Two"}),
        **{name: getattr(case, name).replace("2", "Two") for name in ("branches", "renewables")},
        units=case.units.replace("2", "Two").assign(min_down_h=2),
        trajectories={"unit": "dear", "phase": "start", "step": [1, 2], "p_mw": 5},
        unit_periods=[{"unit": "dear", "period": 2, "p_max_mw": 90}],
    )


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda c: {"buses": c.buses.rename(index={"Two": "3"})}, "'Two' is not in buses"),
        (lambda c: {"demand": c.demand.head(1)}, "beyond the last period"),
        (lambda c: {"units": c.units.assign(p_max_mw=80)}, "90 is above the p_max_mw"),
        (lambda c: {"renewables": c.renewables.assign(capacity_mw=15)}, "above the plant's"),
        (lambda c: {"renewables": None}, "'W' is not in renewables"),
        (lambda c: {"step_minutes": 120}, "do not fit into the min_down_h"),
    ],
)
def test_an_edit_is_held_against_the_tables_that_it_leaves_alone(edit, cause):
    case = linked_case().replace(name="edited before")
    with pytest.raises(uc.InputError, match=cause):
        case.replace(**edit(case))


def test_references_follow_a_new_spelling_only_in_the_copy():
    case = linked_case()
    edited = case.replace(buses=case.buses.rename(index={"Two": "TWO"}))
    assert edited.units.bus.tolist() == ["1", "TWO"]
    assert case.units.bus.tolist() == ["1", "Two"]
    tables = {name: rows for name in TABLES if len(rows := getattr(edited, name))}
    assert edited == uc.Case.from_tables(**tables, **edited.settings)


def test_wind_that_was_set_without_validation_is_validated_by_the_next_edit():
    case = linked_case()
    faint = with_wind(case, ["W"], case.availability.to_numpy().T / 100)
    assert "lies in 0..1" in " ".join(faint.replace(name="next").warnings)
