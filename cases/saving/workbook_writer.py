"""Write tables as the sheets of a workbook."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from cases.errors import refuse

_MAX_ROWS, _MAX_COLUMNS = 2**20, 2**14  # Excel's own


def write_sheets(tables: Mapping[str, pd.DataFrame], path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.utils import get_column_letter

    def typed(page: Any, value: Any) -> Any:
        if isinstance(value, float) and math.isfinite(value):
            cell = WriteOnlyCell(page, repr(value))  # openpyxl would round to 16 digits
            cell.data_type = "n"
        elif isinstance(value, str) and value:
            if ILLEGAL_CHARACTERS_RE.search(value):
                raise refuse(
                    path.name, f"a workbook cannot hold the control character in {value!r}"
                )
            cell = WriteOnlyCell(page, value)
            cell.data_type = "s"  # never a formula
        else:
            return value if isinstance(value, int) else None
        return cell

    if path.suffix.lower() != ".xlsx":
        raise refuse(path.name, "a workbook's name must end in .xlsx")
    book = Workbook(write_only=True)
    for title, frame in tables.items():
        if len(frame) >= _MAX_ROWS or frame.shape[1] > _MAX_COLUMNS:
            raise refuse(path.name, f"the table {title} is too large for a sheet")
        page = book.create_sheet(title)
        page.freeze_panes = "B2"
        for number, heading in enumerate(frame.columns, 1):
            page.column_dimensions[get_column_letter(number)].width = max(10, len(heading) + 2)
        for row in (frame.columns, *frame.astype(object).to_numpy().tolist()):
            page.append([typed(page, value) for value in row])
    book.save(path)
