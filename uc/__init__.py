"""Unit commitment that holds on the AC grid. This package's top level is the whole public API.

Example:
    >>> uc.solve("example", network="dc").status
    'optimal'
"""

from importlib import import_module

from uc.shadowing import refuse_shadowed_packages

refuse_shadowed_packages()

TYPE_CHECKING = False
if TYPE_CHECKING:
    from cases.case import Case as Case
    from cases.errors import InputError as InputError
    from cases.loading import load as load
    from uc.api.solving import build_model as build_model
    from uc.api.solving import check_schedule as check_schedule
    from uc.api.solving import solve as solve
    from uc.api.studies import hosting as hosting
    from uc.api.studies import pareto as pareto
    from uc.api.studies import sweep as sweep
    from uc.api.studies import upgrades as upgrades
    from uc.api.wind import compare_policies as compare_policies
    from uc.api.wind import evaluate as evaluate
    from uc.api.wind import wind_scenarios as wind_scenarios
    from uc.content.summary import Summary as Summary
    from uc.lp.errors import SolverFault as SolverFault
    from uc.report.plots import plot_study as plot_study
    from uc.results.result import Result as Result
    from uc.results.result import load_result as load_result
    from uc.studies.comparison import compare as compare
    from uc.studies.no_commitment import NoCommitment as NoCommitment
    from uc.studies.wind.errors import WindErrors as WindErrors

# Names load on first use, which keeps `uc --help` quick.
_HOMES = {
    "Case": "cases.case",
    "InputError": "cases.errors",
    "load": "cases.loading",
    "build_model": "uc.api.solving",
    "check_schedule": "uc.api.solving",
    "solve": "uc.api.solving",
    "pareto": "uc.api.studies",
    "sweep": "uc.api.studies",
    "upgrades": "uc.api.studies",
    "hosting": "uc.api.studies",
    "compare_policies": "uc.api.wind",
    "evaluate": "uc.api.wind",
    "wind_scenarios": "uc.api.wind",
    "SolverFault": "uc.lp.errors",
    "plot_study": "uc.report.plots",
    "Result": "uc.results.result",
    "load_result": "uc.results.result",
    "Summary": "uc.content.summary",
    "compare": "uc.studies.comparison",
    "WindErrors": "uc.studies.wind.errors",
    "NoCommitment": "uc.studies.no_commitment",
}
__all__ = list(_HOMES)


if not TYPE_CHECKING:  # or a type checker would pass any misspelt name

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'uc' has no attribute '{name}'")
        return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
