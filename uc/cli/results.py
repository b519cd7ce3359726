"""uc compare and uc report"""

from pathlib import Path
from typing import Annotated

import typer

from cases.errors import refuse
from uc.cli.shared import AsJson, print_json


def compare(
    before: Annotated[Path, typer.Argument(metavar="A", help="A result folder.")],
    after: Annotated[Path, typer.Argument(metavar="B", help="Another one.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write tables and a report.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Say what changed from one result to another."""
    from uc.report.pages import comparison_page
    from uc.store import check_destination, save_tables
    from uc.studies.comparison import compare as compare_results

    found = compare_results(before, after)
    if out:
        check_destination(out.expanduser(), (before, after))
        tables = {name: getattr(found, name) for name in ("units", "branches", "buses", "periods")}
        save_tables(out, found.after.case, found.summary, tables, comparison_page(found))
    if as_json:
        print_json(found.summary)
    else:
        print(found)


def report(
    folder: Annotated[Path, typer.Argument(metavar="RESULT_DIR", help="What --out wrote.")],
    excel: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write a workbook.")
    ] = None,
) -> None:
    """Write the report of a saved result or study again."""
    from cases.formats.workbook import write_sheets
    from uc.report.pages import result_page, study_page, wind_study_page
    from uc.result import Result
    from uc.store import REPORT_FILE, load_tables, write_file
    from uc.studies.wind_study import WindStudy

    case, summary, tables = load_tables(folder)
    if "status" in summary:
        result = Result(case, summary, tables)
        page = result_page(result)
        if excel:
            result.to_excel(excel)
    elif tables.keys() & {"sweep", "pareto"}:
        page = study_page(case, *tables.values())
        if excel:
            write_file(excel, lambda file: write_sheets(tables, file))
    elif "replays" in tables:
        page = wind_study_page(WindStudy(case, tables["replays"], tables["scenario_wind"], summary))
        if excel:
            write_file(excel, lambda file: write_sheets(tables, file))
    else:
        raise refuse(folder, "holds no result, finished sweep, wind study or trade-off curve")
    write_file(
        folder / REPORT_FILE, lambda file: file.write_text(page, encoding="utf-8"), replace=True
    )
    print(f"Wrote {folder / REPORT_FILE}" + (f" and {excel}" if excel else ""))
