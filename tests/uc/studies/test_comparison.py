import pandas as pd
import pytest

import uc
from tests.support.builders import line, make_case, two_buses, unit, weak_feeder, wind


@pytest.fixture(scope="module")
def tighter():
    """The line is drawn against its flow, so its signed flow rises as its load falls."""
    case = two_buses().replace(branches=[line("L", 2, 1, 130)])
    return uc.compare(uc.solve(case), uc.solve(case.with_limit("L", 100)))


def test_it_opens_with_what_differed(tighter):
    first, second, *rest = tighter.sentences()
    assert first == "What differs: limit_mva of branch L (2-1) from 130 to 100."
    assert second.startswith("Cost goes from $2,700.00 to $3,300.00")
    assert "Largest change in flow: branch L (2-1) in hour 2, from 130.0 to 100.0 MW." in rest


def test_flows_are_drawn_against_their_limits(tighter):
    charts = tighter.plot()
    assert {trace.name: list(trace.y) for trace in charts["Flow on branch L (2-1)"].data} == {
        "before": [80, 130],
        "limit, before": [130, 130],
        "after": [80, 100],
        "limit, after": [100, 100],
    }
    assert [list(row) for row in charts["Change in flow"].data[0].z] == [[0, -30]]


def test_saving_spares_a_result(tighter, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for _ in range(2):
        tighter.save()
    assert pd.read_csv("comparison/branches.csv").from_bus.tolist() == [2, 2]
    tighter.save("both.xlsx")
    assert "What differs" in pd.read_excel("both.xlsx").value[0]
    tighter.before.save("before")
    with pytest.raises(uc.InputError, match="holds a result"):
        tighter.save("before")


def test_dc_against_ac():
    dc, ac = (uc.solve(weak_feeder(), network=name, gap=0.01) for name in ("dc", "ac"))
    assert uc.compare(dc, ac).differences == ["network from DC to AC"]


def test_plants_that_come_and_go_are_named():
    case = two_buses(**wind([10, 20], bus=1))
    before, after = uc.solve(case), uc.solve(case.with_added_wind(2, 40).with_load_scale(0.5))
    assert sorted(uc.compare(before, after).differences) == [
        "demand_mw times 0.5 in 2 rows of demand",
        "plant wind@2 (40 MW at bus 2) added",
    ]
    assert "plant wind@2 (40 MW at bus 2) removed" in uc.compare(after, before).differences


@pytest.mark.parametrize(("cost_of_b", "switched"), [(10, {}), (10.1, {}), (20, {"b": [1]})])
def test_a_swap_of_like_units_is_no_change(cost_of_b, switched):
    case = make_case([unit("a", 40, 60), unit("b", 40, 60, cost_of_b)], [50, 100])
    before, after = (uc.solve(case.with_fixed(name, False, [1])) for name in "ba")
    found = uc.compare(before, after)
    assert found.summary["switched_on"] == switched
    assert ("Change in commitment" in found.plot()) == bool(switched)
    assert ("Change in output" in found.plot()) == bool(switched)


def test_one_more_of_like_units_is_a_change():
    case = make_case([unit(name, 40, 60) for name in "abc"], [50])
    before = uc.solve(case.with_fixed("a", True))
    after = uc.solve(case.with_demand([100]).with_fixed("a", False))
    found = uc.compare(before, after).summary
    assert (found["switched_on"], found["switched_off"]) == ({"b": [1]}, {})


def test_a_result_without_a_bound_excuses_no_change():
    case = make_case([unit("G")], [80, 60, 40])
    full, half = (uc.solve(one, window=1) for one in (case, case.with_load_scale(0.5)))
    found = uc.compare(full, half)
    assert (found.cost_change, found.summary["within_gaps"]) == (-900, False)
    assert "The dearer result has no bound" in repr(found)


@pytest.mark.parametrize(("bounds", "within"), [((700, 890), False), ((799, 790), True)])
def test_only_the_dearer_results_gap_can_explain_a_change(bounds, within):
    solved = [uc.solve(make_case([unit("G")], [mw])) for mw in (80, 90)]
    cheap, dear = (
        uc.Result(one.case, one.summary | {"bound": bound}, one.tables)
        for one, bound in zip(solved, bounds, strict=True)
    )
    assert uc.compare(cheap, dear).summary["within_gaps"] is within
    assert uc.compare(dear, cheap).summary["within_gaps"] is within
