"""uc convert and uc new"""

from pathlib import Path
from typing import Annotated

import typer

from uc.cli.case_options import Given, takes_case

Destination = Annotated[
    Path, typer.Argument(metavar="DEST", help="A new folder, .xlsx or .json file.")
]


@takes_case
def convert(given: Given, destination: Destination) -> None:
    """Write a case as a folder, a workbook or JSON."""
    given.case.save(destination)
    print(f"Wrote {destination}")


def new(destination: Destination) -> None:
    """Write a small working case to edit."""
    from cases.loading import BUNDLED, load

    load(BUNDLED / "example").save(destination)
    print(f"Wrote {destination}. Solve it with: uc solve {destination}")
