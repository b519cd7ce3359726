import json
from typing import Annotated

import typer

from uc.cli.printing import AsJson, print_json


def published(
    systems: Annotated[list[str] | None, typer.Argument(help="By default, all of them.")] = None,
    as_json: AsJson = False,
) -> None:
    """Solve the classic dispatch systems, and compare with the published figures."""

    from uc.report.text.terminal import show_table
    from uc.studies.published import compare_with_published

    table = compare_with_published(systems or [])
    if as_json:
        print_json(json.loads(table.to_json(orient="records", double_precision=6)))
    else:
        show_table(table.drop(columns="note"))
