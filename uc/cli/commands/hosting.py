from dataclasses import replace

from uc.api.options import HostingOptions
from uc.cli.options.case_changes import Given
from uc.cli.printing import AsJson
from uc.cli.studying import attended, show_study


def hosting(given: Given, asked: HostingOptions, as_json: AsJson = False) -> None:
    """Find the largest wind farm that each bus can take."""
    from uc.api import studies
    from uc.report.pages.hosting import hosting_details, hosting_sentences, hosting_table

    names, typed = given.case.buses.index, vars(asked)["bus"] or ()
    buses = [bus for text in typed for bus in ([text] if text in names else text.split(","))]
    with attended(asked, "buses", as_json, *given.paths) as venue:
        table = studies.hosting.with_options(given.case, replace(asked, bus=buses or None), venue)
    lines = [*hosting_sentences(dict(table.attrs), table), *hosting_details(table)]
    show_study(table, hosting_table(table), lines, as_json)
