"""a is cheap and emits 0.01 p²; b is dear and emits 0.2 p. Values are worked by hand."""

import json

import pytest

import uc
from tests.support.builders import make_case, schedule_of, unit

CASE = make_case(
    [unit("a"), unit("b", 0, 100, 20)],
    [100, 60],
    emissions=[
        {"unit": "a", "pollutant": "CO2", "quadratic": 0.01},
        {"unit": "b", "pollutant": "CO2", "linear": 0.2},
        {"unit": "b", "pollutant": "SO2", "linear": 1},
    ],
)


@pytest.mark.parametrize(
    ("flags", "a_mw", "cost"),
    [
        ([], [100, 60], 1600),
        (["--minimize", "co2"], [10, 10], 3000),
        (["--emission-price", "CO2=12.5"], [50, 50], 2200 + 12.5 * 62),
        (
            ["--emission-price", "SO2=ppf", "--emission-price", "CO2=50"],
            [40, 40],
            2400 + 20 * 80 + 50 * 48,
        ),
        (["--emission-cap", "CO2=55/period"], [70, 60], 1900),
        (["--emission-cap", "CO2=62"], [50, 50], 2200),
    ],
)
def test_prices_caps_and_objectives(uc_command, saved, tmp_path, flags, a_mw, cost):
    run = uc_command(
        "solve", saved(CASE), "--json", "--gap", 1e-7, "--out", tmp_path / "out", *flags
    )
    summary = json.loads(run.stdout)
    assert (summary["status"], summary["cost"]) == ("optimal", pytest.approx(cost))
    assert summary["emissions"]["SO2"] == pytest.approx(160 - sum(a_mw), abs=1e-4)
    assert uc_command("check", tmp_path / "out" / "case", tmp_path / "out").returncode == 0


def test_the_checker_knows_the_caps():
    case = CASE.with_pollutant("CO2", cap_per_period=90, cap_total=130)
    verdict = uc.check_schedule(case, schedule_of(a=[100, 60], b=[0, 0]))
    assert [(v.rule, v.period, v.amount) for v in verdict.violations] == [
        ("emission_cap", None, 6),
        ("emission_cap", 1, 10),
    ]


def test_a_cap_that_cannot_be_kept():
    (reason,) = uc.solve(CASE.with_pollutant("CO2", cap_total=25)).reasons
    assert (reason["cause"], reason["elements"]) == ("emission_cap", ["CO2"])
    assert reason["amount"] == pytest.approx(5, abs=0.01)


def test_load_is_not_shed_to_lower_an_emission():
    result = uc.solve(CASE.replace(lost_load_cost=1000), minimize="CO2")
    assert result.summary["objective"] == pytest.approx(30)
    assert "forbidden" in result.summary["warnings"][0]


def test_trade_off():
    curve = uc.pareto(CASE.with_demand([100]), "CO2", points=3, gap=1e-7)
    assert curve.emission_CO2.tolist() == pytest.approx([19, 59.5, 100])
    assert curve.cost.tolist() == pytest.approx([1900, 1900 - 10 * 4050**0.5, 1000], abs=0.2)


@pytest.mark.slow
def test_rts24_with_a_zone_a_valve_term_and_a_cap_holds_in_ac():
    case = uc.load("rts24", hours=8)
    units = case.units
    units.loc["G24", ["valve_amplitude", "valve_frequency_rad_per_mw"]] = 100, 0.042
    coal = units.index[units.p_max_mw.isin([76, 155, 350])]
    case = case.replace(
        units=units,
        zones=[{"unit": "G17", "low_mw": 90, "high_mw": 130}],
        emissions={"unit": coal, "pollutant": "CO2", "linear": 0.9, "quadratic": 2e-4},
        pollutants=[{"pollutant": "CO2", "cap_total": 5600}],
    )
    result = uc.solve(case, gap=3e-3)
    assert (result.status, result.secure) == ("optimal", True)
    assert result.summary["emissions"]["CO2"] == pytest.approx(5600)
    assert not result.dispatch.G17.between(90.001, 129.999).any()
    assert uc.check_schedule(case, result.schedule).ok


def test_a_cap_below_0_asks_for_a_net_removal():
    case = make_case(
        [unit("coal", 0, 500, 10), unit("capture", 0, 500, 30)],
        [400],
        emissions=[
            {"unit": "coal", "pollutant": "CO2", "linear": 1},
            {"unit": "capture", "pollutant": "CO2", "linear": -1},
        ],
    )
    for column in ("cap_total", "cap_per_period"):
        result = uc.solve(case.with_pollutant("CO2", **{column: -200}))
        assert (result.status, result.cost) == ("optimal", pytest.approx(100 * 10 + 300 * 30))
