from uc.api.options import PolicyOptions
from uc.cli.options.case_changes import Given
from uc.cli.printing import AsJson
from uc.cli.studying import attended, show_wind_study


def policies(given: Given, asked: PolicyOptions, as_json: AsJson = False) -> None:
    """Compare forecast, wind reserve, stochastic commitment and perfect foresight."""
    from uc.api import wind

    with attended(asked, "replays", as_json, *given.paths) as venue:
        study = wind.compare_policies.with_options(given.case, asked, venue)
    show_wind_study(study, len(given.case.warnings), as_json)
