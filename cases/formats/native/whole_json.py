"""A whole case as one JSON object: its settings, and a list of rows for each table."""

from typing import Any

from cases.case import Case
from cases.errors import Findings, listed, refuse
from cases.formats.foreign import READ_HERE
from cases.formats.native.folder import match_tables
from cases.parsing.sheets import Sheet
from cases.timeseries.preparing import ReadOptions


def read_whole_json(
    data: dict[str, Any], source: str, name: str, findings: Findings, options: ReadOptions
) -> Case:
    settings = {
        key: value
        for key, value in data.items()
        if key == "columns" or not isinstance(value, list | dict)
    }
    places = {f"{source} ({key})": key for key in data if key not in settings}
    sheets = {}
    found = match_tables(places, findings)
    if not found.keys() & {"units", "demand", "bus_demand"} and not findings.problems:
        keys = f"its keys are {listed(data)}" if data else "it is empty"
        raise refuse(source, f"is JSON, but in no format that is read here; {keys}. {READ_HERE}")
    for table, place in found.items():
        rows = data[places[place]]
        if isinstance(rows, dict) and all(isinstance(column, list) for column in rows.values()):
            if len(set(map(len, rows.values()))) > 1:
                findings.error(place, "its columns differ in length")
            rows = [
                dict(zip(rows, cells, strict=True)) for cells in zip(*rows.values(), strict=False)
            ]
        if isinstance(rows, list) and all(isinstance(row, dict) for row in rows):
            sheets[table] = Sheet.from_records(place, rows)
        else:
            findings.error(place, "must be a list of rows, each an object, or an object of columns")
    return Case(sheets, {"name": name} | settings, source, findings, options)
