"""uc scenarios"""

from pathlib import Path
from typing import Annotated

import typer

from uc.cli.options.case_changes import Given, takes_case
from uc.cli.options.wind import Errors, History, Keep, Seed, Source, scenarios_of, wind_errors
from uc.cli.shared import print_warnings


@takes_case
def scenarios(
    given: Given,
    destination: Annotated[Path, typer.Argument(metavar="DEST.csv", help="A new file.")],
    scenarios: Source = "200",
    keep: Keep = None,
    seed: Seed = 0,
    errors: Errors = None,
    history: History = None,
) -> None:
    """Write wind scenarios around the forecast, or reduce a table of them."""
    import numpy as np

    from cases.parsing.delimited import write_csv
    from uc.results.storage.destination import check_new_file
    from uc.results.storage.folder import write_file

    check_new_file(destination.expanduser())
    model = wind_errors(given.case, errors, history, scenarios)
    found = scenarios_of(given.case, scenarios, seed, model, keep)
    print_warnings(found.warnings)
    write_file(destination.expanduser(), lambda file: write_csv(found.table(), file))
    for name, value in vars(model).items() if history else ():
        print(
            f"{name}:\n{value.round(3).to_string()}" if np.ndim(value) else f"{name}: {value:.3f}"
        )
    print(f"Wrote {len(found.names)} scenarios to {destination}")
