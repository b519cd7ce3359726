"""CSV files, with any usual separator."""

import csv
import io
import re
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

from cases.errors import Findings, refuse
from cases.parsing.cells import escape_text, unescape_text
from cases.parsing.sheets import Sheet
from cases.parsing.text import read_text

# Semicolons are used where the comma is the decimal mark, but not only there.
_USUAL_DECIMAL_MARK = {",": ".", ";": None, "\t": None, "|": "."}
_EXCEL_TEXT = re.compile(r'="([^"]*)"')


def read_csv(path: Path, findings: Findings) -> Sheet:
    return split_csv(read_text(path, findings), str(path))


def split_csv(text: str, source: str) -> Sheet:
    separator = _separator(text)
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    rows: list[list[str]] = []
    numbers: list[int] = []
    line = 1
    try:
        for row in reader:
            spans = reader.line_num > line and any(separator in c and "\n" in c[:-1] for c in row)
            if spans and text.count('"') % 2:
                raise refuse(source, "a quotation mark is opened and never closed", line)
            rows.append([_unwrap(cell.strip()) for cell in row])
            numbers.append(line)
            line = reader.line_num + 1
    except csv.Error as error:
        raise refuse(source, f"is not valid CSV: {error}", line) from None
    if not any(map(any, rows)):
        raise refuse(source, "is empty; no header row found")
    has_commas = any("," in cell for row in rows for cell in row)
    mark = "." if separator == "\t" and not has_commas else _USUAL_DECIMAL_MARK[separator]
    return Sheet(source, rows, numbers, mark)


def _unwrap(cell: str) -> str:
    forced = _EXCEL_TEXT.fullmatch(cell) if cell.startswith("=") else None
    return forced[1] if forced else unescape_text(cell)


def _separator(text: str) -> str:
    """The separator that cuts most lines into the same number of cells."""
    lines = [line[:20000] for line in text[:400_000].splitlines() if line.strip()][:60]
    if lines and (declared := re.fullmatch(r'"?sep=([,;\t|])"?', lines[0], re.IGNORECASE)):
        return declared[1]

    def regularity(separator: str) -> tuple[int, bool]:
        widths = Counter(len(next(csv.reader([line], delimiter=separator))) for line in lines)
        del widths[1]
        return max(widths.values(), default=0), separator != ","

    best = max(_USUAL_DECIMAL_MARK, key=regularity)
    return best if regularity(best)[0] else ","


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Write the columns, not the index. Names stay text when a spreadsheet opens the file."""
    frame = frame.rename(columns=lambda name: escape_text(str(name)))
    for name in frame.columns:
        if frame[name].dtype == bool:
            frame[name] = frame[name].map({True: "true", False: "false"})
        elif frame[name].dtype == float:  # most of a result's cells repeat an earlier one
            codes, values = pd.factorize(frame[name])
            frame[name] = np.array([*map(_shortest, values.tolist()), ""], dtype=object)[codes]
        elif not pd.api.types.is_numeric_dtype(frame[name]):
            texts = {c: escape_text(c) for c in frame[name].unique() if isinstance(c, str)}
            if any(cell != text for cell, text in texts.items()):
                frame[name] = frame[name].map(lambda cell, texts=texts: texts.get(cell, cell))
    text = frame.to_csv(index=False, lineterminator="\n", float_format=_shortest)
    # Excel needs the byte-order mark to read anything beyond ASCII.
    path.write_text(text, encoding="utf-8" if text.isascii() else "utf-8-sig")


def _shortest(value: float) -> str:
    return repr(float(value) + 0.0).removesuffix(".0")
