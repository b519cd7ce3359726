"""A folder with `case.toml` and one CSV file per table."""

import tomllib
from pathlib import Path
from typing import Any

from cases.case import Case
from cases.errors import Findings, InputError, nearest, refuse
from cases.formats.foreign import refuse_foreign_folder
from cases.parsing.delimited import read_csv
from cases.parsing.names import squash
from cases.parsing.sheets import Parsed, Sheet
from cases.parsing.tables import empty_table
from cases.parsing.text import read_text
from cases.saving import SETTINGS_FILE
from cases.schema.fields import TABLES
from cases.timeseries.preparing import ReadOptions

_USUAL_TITLES = {"lines": "branches", "generators": "units", "nodes": "buses"}


def read_folder(folder: Path, options: ReadOptions | None = None) -> Case:
    findings = Findings()
    try:
        files = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    except OSError as error:
        raise refuse(folder, f"cannot be read: {error.strerror}") from None
    refuse_foreign_folder(folder, files)
    paths = {str(path): path for path in files if path.name.lower().endswith((".csv", ".csv.gz"))}
    titles = {
        source: path.name[: path.name.lower().rindex(".csv")] for source, path in paths.items()
    }
    sources = match_tables(titles, findings)
    by_period = any("period" in TABLES[name].key for name in sources)
    sheets: dict[str, Sheet | Parsed] = {}
    for name, table in TABLES.items():
        expected, blank = str(folder / f"{name}.csv"), empty_table(table).frame
        sheets[name] = Parsed(expected, blank, [], name not in sources and not table.required)
        try:
            if name in sources:
                sheets[name] = read_csv(paths[sources[name]], findings)
            elif name == "demand" and "bus_demand" in sources:
                del sheets[name]
            elif name == "demand" and options and options.demand_follows and not by_period:
                sheets[name] = Sheet(expected, [["period", "demand_mw"], [1, 0]], [None, None])
            elif table.required:
                findings.error(expected, "this required file is missing")
        except InputError as error:
            findings.problems += error.problems
            sheets[name] = Parsed(sources[name], blank, [], readable=False)
    settings_path = next((path for path in files if path.name.lower() == SETTINGS_FILE), None)
    settings = _read_settings(settings_path, findings) if settings_path else {}
    settings = {"name": folder.resolve().name} | settings
    return Case(sheets, settings, str(folder / SETTINGS_FILE), findings, options)


def match_tables(titles: dict[str, str], findings: Findings) -> dict[str, str]:
    """Which source holds each table, given each source's title. Reports those left over."""
    names = {squash(name): name for name in TABLES} | _USUAL_TITLES
    found: dict[str, str] = {}
    for source, title in titles.items():
        if name := names.get(squash(title)):
            if name in found:
                findings.error(source, f"{found[name]} already holds the table {name}")
            found.setdefault(name, source)
    for source, title in titles.items():
        if squash(title) not in names:
            if meant := nearest(title, TABLES.keys() - found.keys(), cutoff=0.75):
                findings.error(source, f"unknown table; did you mean '{meant}'?")
            else:
                findings.warn(source, "not a table of the case format, so not used")
    return found


def _read_settings(path: Path, findings: Findings) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path, findings).replace("\r\n", "\n").replace("\r", "\n"))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        findings.error(str(path), f"is not valid TOML: {error}")
    except InputError as error:
        findings.problems += error.problems
    return {}
