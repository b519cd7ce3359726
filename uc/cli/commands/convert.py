from uc.cli.options.case_changes import Given
from uc.cli.printing import Destination


def convert(given: Given, destination: Destination) -> None:
    """Write a case as a folder, a workbook or JSON."""
    given.case.save(destination)
    print(f"Wrote {destination}")
