"""An Excel workbook with a sheet for each table, and the settings on the sheet `case`."""

import io
import re
import warnings
import zipfile
from collections.abc import Mapping
from typing import Any

from cases.case import Case
from cases.errors import Findings, listed, refuse, refusing
from cases.formats.native.folder import match_tables
from cases.parsing.cells import Percent, as_text, is_blank
from cases.parsing.limits import check_bytes, check_horizon
from cases.parsing.names import find_field, squash
from cases.parsing.sheets import Sheet
from cases.schema.fields import SETTINGS
from cases.timeseries.preparing import ReadOptions


def read_sheets(data: bytes, source: str, findings: Findings) -> dict[str, Sheet]:
    """By title. A formula gives the value that was saved with it, and is never evaluated."""
    import openpyxl

    # openpyxl raises many kinds on a damaged file
    with refusing(source, "is not a readable .xlsx workbook: {}"):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            check_bytes(source, sum(member.file_size for member in archive.infolist()))
        with warnings.catch_warnings(action="ignore"):
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=saved)
                for saved in (True, False)
            )
            sheets = {
                page.title: _read_sheet(
                    page, formulas[page.title], f"{source} (sheet {page.title})", findings
                )
                for page in values.worksheets
            }
    return {title: sheet for title, sheet in sheets.items() if sheet.rows}


def _read_sheet(page: Any, with_formulas: Any, source: str, findings: Findings) -> Sheet:
    page.reset_dimensions()  # some writers state them wrongly
    with_formulas.reset_dimensions()
    rows, numbers, cell_count = [], [], 0
    for number, (cells, written) in enumerate(
        zip(page.iter_rows(), with_formulas.iter_rows(), strict=True), 1
    ):
        cell_count += len(cells) + 1
        check_horizon(source, 1, cell_count)
        for cell, formula in zip(cells, written, strict=True):
            if (
                formula.data_type == "f"
                and cell.value is None
                and cell.data_type not in ("s", "str")
            ):
                cause = "holds a formula with no saved value; open the workbook and save it again"
                findings.error(source, cause, number, formula.column_letter)
        if any(cell.value is not None for cell in cells):
            rows.append(list(map(_value, cells)))
            numbers.append(number)
    has_commas = any(isinstance(cell, str) and "," in cell for row in rows for cell in row)
    return Sheet(source, rows, numbers, None if has_commas else ".")


def _value(cell: Any) -> Any:
    is_number = type(cell.value) in (int, float)
    if is_number and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or ""):
        return Percent(cell.value)
    return cell.value


def read_workbook(
    data: bytes, source: str, name: str, findings: Findings, options: ReadOptions
) -> Case:
    sheets = read_sheets(data, source, findings)
    settings = {"name": name}
    for title in [title for title in sheets if squash(title) in ("case", "settings")]:
        settings |= _settings(sheets.pop(title))
    tables = tables_of(sheets, findings)
    if not tables and not findings.problems:
        found = f"its sheets are {listed(sheets)}" if sheets else "it is empty"
        raise refuse(source, f"is not a case: that needs the sheets units and demand, but {found}")
    return Case(tables, settings, f"{source} (sheet case)", findings, options)


def tables_of(sheets: Mapping[str, Sheet], findings: Findings) -> dict[str, Sheet]:
    by_source = {sheet.source: sheet for sheet in sheets.values()}
    found = match_tables({sheet.source: title for title, sheet in sheets.items()}, findings)
    return {table: by_source[source] for table, source in found.items()}


def _settings(sheet: Sheet) -> dict[str, Any]:
    rows = [[cell for cell in row if not is_blank(cell)] for row in sheet.rows]
    if any(len(row) > 1 and squash(row[0]) == "value" for row in rows):  # the columns are swapped
        rows = [row[1::-1] for row in rows]
    pairs = [row for row in rows if len(row) > 1 and squash(row[1]) != "value"]
    if len(pairs) == 2 and all(find_field(SETTINGS, cell) for cell in pairs[0]):  # set out as a row
        return {as_text(key): value for key, value in zip(*sheet.rows[-2:], strict=False) if key}
    return {as_text(key): value for key, value, *_ in pairs}
