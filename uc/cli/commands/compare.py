from pathlib import Path
from typing import Annotated

import typer

from uc.cli.printing import AsJson, print_json


def compare(
    before: Annotated[Path, typer.Argument(metavar="A", help="A result folder.")],
    after: Annotated[Path, typer.Argument(metavar="B", help="Another one.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write tables and a report.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Say what changed from one result to another."""
    from uc.results.storage.destination import reserved
    from uc.studies.comparison import compare as compare_results

    with reserved(out, "compare", before, after):
        found = compare_results(before, after)
        if out:
            found.save(out)
    if as_json:
        print_json(found.summary)
    else:
        print(found)
