"""Time limits, Ctrl-C and a user's own constraints."""

import signal

import pyomo.environ as pyo
import pytest

import uc
from tests.support.builders import make_case, unit, weak_feeder
from tests.support.running import solve_with
from uc.lp.clock import Clock
from uc.lp.solvers import Solvers
from uc.report.text.facts import facts
from uc.tuning import Tuning

CASE = make_case([unit("a", cost_quadratic=0.01), unit("b", 10, 100, 20)], [50, 60])


def test_ctrl_c_keeps_the_best_checked_schedule():
    def interrupt(step):
        if step.cost is not None:
            signal.raise_signal(signal.SIGINT)

    handler = signal.getsignal(signal.SIGINT)
    result = uc.solve("uc10", gap=0, progress=interrupt)
    assert (result.status, result.summary["stopped_by"]) == ("feasible", "interrupt")
    assert result.bound < 563_937.69 <= result.cost + 0.01
    assert uc.check_schedule("uc10", result).ok
    assert signal.getsignal(signal.SIGINT) is handler


def test_the_time_limit_keeps_the_best_checked_schedule(monkeypatch):
    def run_out(step):
        if step.cost is not None:
            monkeypatch.setattr(Clock, "elapsed_s", 1000.0)

    result = uc.solve("uc10", gap=0, time_limit=1000, progress=run_out)
    assert (result.status, result.summary["stopped_by"]) == ("feasible", "time_limit")
    assert result.gap > 0


def test_a_run_out_of_time_does_not_claim_that_the_grid_needs_no_unit(monkeypatch):
    def run_out(step):
        if step.cost is not None:
            monkeypatch.setattr(Clock, "elapsed_s", 1000.0)

    assert "local" in dict(facts(uc.solve(weak_feeder())))["On for the grid"]
    hurried = uc.solve(weak_feeder(), time_limit=1000, progress=run_out)
    assert hurried.commitment.local.tolist() == [0, 1]
    assert "On for the grid" not in dict(facts(hurried))


def test_no_time_gives_no_schedule():
    result = uc.solve(CASE, time_limit=1e-9)
    assert (result.status, result.cost, result.secure) == ("no_solution", None, False)
    assert result.dispatch.empty


def test_a_custom_constraint_binds_the_exact_dispatch_too():
    def limit_energy(model):
        model.fuel = pyo.Constraint(expr=sum(model.p_mw["a", t] for t in model.periods) <= 70)

    result = uc.solve(CASE, customize=limit_energy)
    assert result.dispatch.a.tolist() == pytest.approx([35, 35])


def test_a_fixed_variable_is_held():
    result = uc.solve(CASE, customize=lambda model: model.is_on["b", 2].fix(1))
    assert result.dispatch.b.tolist() == [0, 10]


@pytest.mark.parametrize(
    "rule",
    [
        lambda m: m.p_mw["a", 1] ** 2 <= 4,
        lambda m: 1e16 * m.p_mw["a", 1] <= 4,
        lambda m: float("nan") * m.p_mw["a", 1] <= 4,
    ],
)
def test_a_row_that_highs_would_drop_is_refused(rule):
    with pytest.raises(uc.InputError, match="mine"):
        uc.solve(CASE, customize=lambda m: m.add_component("mine", pyo.Constraint(rule=rule)))


def test_the_objective_is_not_to_be_changed():
    with pytest.raises(uc.InputError, match="objective"):
        uc.solve(CASE, customize=lambda model: model.objective.set_value(0 * model.is_on["a", 1]))


def test_build_model_gives_a_plain_pyomo_model():
    model = uc.build_model(make_case([unit("a"), unit("b", 10, 100, 20)], [105]))
    pyo.SolverFactory("appsi_highs").solve(model)
    assert pyo.value(model.objective) == pytest.approx(950 + 200)


def test_a_result_cannot_be_changed():
    result = uc.solve(CASE)
    result.schedule.drop(columns="p_mw", inplace=True)
    assert result.dispatch.a.tolist() == [50, 60]
    with pytest.raises(AttributeError):
        result.cost = 0


def test_the_search_on_two_cores_reaches_the_published_optimum():
    result = solve_with("uc10", Tuning(max_states_in_a_small_case=0), gap=1e-7)
    assert result.cost == pytest.approx(563_937.69, abs=0.01)


@pytest.mark.slow
def test_an_ac_proof_ends_when_its_effort_is_spent():
    result = solve_with("rts24", Tuning(max_nodes_with_local_cuts=1), gap=1e-5)
    assert (result.status, result.secure, result.summary["stopped_by"]) == (
        "feasible",
        True,
        "effort",
    )


def test_a_failure_of_ipopt_falls_back_on_the_tangents():
    class Failing(Solvers):
        def ipopt(self, *_):
            return None

    assert solve_with(CASE, solvers=Failing).cost == pytest.approx(1100 + 25 + 36)
