from pathlib import Path
from typing import Annotated, Any

import typer

from cases.errors import refuse


def report(
    folder: Annotated[Path, typer.Argument(metavar="RESULT_DIR", help="What --out wrote.")],
    excel: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write a workbook.")
    ] = None,
) -> None:
    """Write the report of a saved result or study again."""
    from uc.results.storage.destination import REPORT_FILE, check_new_file, locked, read_summary
    from uc.results.storage.folder import load_tables, save_workbook, write_file

    read_summary(folder := folder.expanduser())  # so that no other folder is locked
    if excel:
        check_new_file(excel.expanduser())
    with locked(folder):
        case, summary, tables = load_tables(folder)
        page = _page(folder, case, summary, tables)
        if excel:
            save_workbook(excel.expanduser(), tables, page)
        html = page.html()
        write_file(folder / REPORT_FILE, lambda file: file.write_text(html, "utf-8"), replace=True)
    print(f"Wrote {folder / REPORT_FILE}" + (f" and {excel}" if excel else ""))


def _page(folder: Path, case: Any, summary: dict[str, Any], tables: dict[str, Any]) -> Any:
    from uc.report.pages.hosting import hosting_page
    from uc.report.pages.result import result_page
    from uc.report.pages.sweep import sweep_page
    from uc.report.pages.upgrades import upgrades_page
    from uc.report.pages.wind_study import wind_study_page
    from uc.results.result import Result

    if "status" in summary:
        return result_page(Result(case, summary, tables))
    if tables.keys() & {"sweep", "pareto"}:
        return sweep_page(summary, *tables.values())
    if "upgrades" in tables:
        return upgrades_page(summary, tables["upgrades"])
    if "hosting" in tables:
        return hosting_page(summary, tables["hosting"], case)
    if "replays" in tables:
        return wind_study_page(summary, tables, case)
    raise refuse(folder, "holds no result or finished study; uc compare writes its own report")
