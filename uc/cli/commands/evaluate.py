from uc.api.options import EvaluateOptions
from uc.cli.options.case_changes import Given
from uc.cli.printing import AsJson
from uc.cli.studying import attended, show_wind_study


def evaluate(given: Given, asked: EvaluateOptions, as_json: AsJson = False) -> None:
    """Hold a commitment against other wind: what does it cost, and is load shed?"""
    from uc.api import wind

    with attended(asked, "replays", as_json, *given.paths) as venue:
        study = wind.evaluate.with_options(given.case, asked, venue)
    show_wind_study(study, len(given.case.warnings), as_json)
