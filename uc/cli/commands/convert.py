"""uc convert"""

from uc.cli.options.case_changes import Given, takes_case
from uc.cli.shared import Destination


@takes_case
def convert(given: Given, destination: Destination) -> None:
    """Write a case as a folder, a workbook or JSON."""
    given.case.save(destination)
    print(f"Wrote {destination}")
