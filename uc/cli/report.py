"""uc report"""

from pathlib import Path
from typing import Annotated

import typer

from cases.errors import refuse


def report(
    folder: Annotated[Path, typer.Argument(metavar="RESULT_DIR", help="What --out wrote.")],
    excel: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write a workbook.")
    ] = None,
) -> None:
    """Write the report of a saved result or study again."""
    from uc.report.hosting import hosting_page
    from uc.report.pages import result_page
    from uc.report.sweep import sweep_page
    from uc.report.upgrades import upgrades_page
    from uc.report.wind_study import wind_study_page
    from uc.results.result import Result
    from uc.results.store import REPORT_FILE, load_tables, save_workbook, write_file
    from uc.studies.wind.study import WindStudy

    case, summary, tables = load_tables(folder)
    if "status" in summary:
        page = result_page(Result(case, summary, tables))
    elif tables.keys() & {"sweep", "pareto"}:
        page = sweep_page(summary, *tables.values())
    elif "upgrades" in tables:
        page = upgrades_page(summary, tables["upgrades"])
    elif "hosting" in tables:
        page = hosting_page(summary, tables["hosting"], case)
    elif "replays" in tables:
        page = wind_study_page(WindStudy(case, tables["replays"], tables["scenario_wind"], summary))
    else:
        raise refuse(folder, "holds no result or finished study; uc compare writes its own report")
    if excel:
        save_workbook(excel.expanduser(), tables, page)
    html = page.html()
    write_file(folder / REPORT_FILE, lambda file: file.write_text(html, "utf-8"), replace=True)
    print(f"Wrote {folder / REPORT_FILE}" + (f" and {excel}" if excel else ""))
