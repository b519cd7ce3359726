from pathlib import Path
from typing import Annotated

import typer

from uc.api.options import ScenarioOptions
from uc.cli.options.case_changes import Given
from uc.cli.printing import print_warnings


def scenarios(
    given: Given,
    destination: Annotated[Path, typer.Argument(metavar="DEST.csv", help="A new file.")],
    asked: ScenarioOptions,
) -> None:
    """Write wind scenarios around the forecast, or reduce a table of them."""
    import numpy as np

    from cases.parsing.delimited import write_csv
    from uc.results.storage.destination import check_new_file
    from uc.results.storage.folder import write_file
    from uc.studies.wind.source import scenarios_from, wind_errors

    check_new_file(destination.expanduser())
    model = wind_errors(given.case, asked.errors, asked.history, asked.scenarios)
    found = scenarios_from(given.case, asked.scenarios, asked.seed, model, asked.keep)
    print_warnings(found.warnings)
    write_file(destination.expanduser(), lambda file: write_csv(found.table(), file))
    for name, value in vars(model).items() if asked.history else ():
        print(
            f"{name}:\n{value.round(3).to_string()}" if np.ndim(value) else f"{name}: {value:.3f}"
        )
    print(f"Wrote {len(found.names)} scenarios to {destination}")
