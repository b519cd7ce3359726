"""Unit commitment that holds on the AC grid. This package's top level is the whole public API."""

from importlib import import_module

TYPE_CHECKING = False
if TYPE_CHECKING:
    from cases.case import Case as Case
    from cases.errors import InputError as InputError
    from cases.loading import load as load
    from uc.api import build_model as build_model
    from uc.api import check_schedule as check_schedule
    from uc.api import pareto as pareto
    from uc.api import solve as solve
    from uc.api import sweep as sweep
    from uc.errors import NoCommitment as NoCommitment
    from uc.errors import SolverFault as SolverFault
    from uc.report.plots import plot_study as plot_study
    from uc.result import Result as Result
    from uc.store import load_result as load_result
    from uc.studies.comparison import compare as compare
    from uc.wind.api import compare_policies as compare_policies
    from uc.wind.api import evaluate as evaluate
    from uc.wind.api import wind_scenarios as wind_scenarios
    from uc.wind.errors import WindErrors as WindErrors

# Names load on first use, which keeps `uc --help` quick.
_HOMES = {
    "Case": "cases.case",
    "InputError": "cases.errors",
    "Result": "uc.result",
    "SolverFault": "uc.errors",
    "build_model": "uc.api",
    "check_schedule": "uc.api",
    "load": "cases.loading",
    "compare": "uc.studies.comparison",
    "load_result": "uc.store",
    "pareto": "uc.api",
    "plot_study": "uc.report.plots",
    "sweep": "uc.api",
    "solve": "uc.api",
    "NoCommitment": "uc.errors",
    "WindErrors": "uc.wind.errors",
    "compare_policies": "uc.wind.api",
    "evaluate": "uc.wind.api",
    "wind_scenarios": "uc.wind.api",
}
__all__ = list(_HOMES)

# A subpackage's first import binds its name here. Undo that, so that `uc.solve` is the function.
import_module("uc.solve")
globals().pop("solve", None)


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'uc' has no attribute '{name}'")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
