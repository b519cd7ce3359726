from uc.api.options import UpgradeOptions
from uc.cli.options.case_changes import Given
from uc.cli.printing import AsJson
from uc.cli.studying import attended, show_study


def upgrades(given: Given, asked: UpgradeOptions, as_json: AsJson = False) -> None:
    """Rank branches by what a higher limit would save."""
    from uc.api import studies
    from uc.report.pages.upgrades import upgrade_details, upgrade_sentences, upgrade_table

    with attended(asked, "solves", as_json, *given.paths) as venue:
        table = studies.upgrades.with_options(given.case, asked, venue)
    lines = [*upgrade_sentences(dict(table.attrs), table), *upgrade_details(table)]
    show_study(table, upgrade_table(table), lines, as_json)
