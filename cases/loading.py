"""Find a case by name or path, and tell its format from its content."""

import datetime as dt
import os
import re
from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Any

from cases.case import Case
from cases.combining import TableSource, combine, with_farms_of
from cases.errors import Findings, refuse, suggestion
from cases.formats import foreign, matpower, pandapower_json, pandapower_net, rts_gmlc
from cases.formats.documents import Entry, parse_json
from cases.formats.egret import read_egret
from cases.formats.folder import SETTINGS_FILE, read_folder
from cases.formats.pglib_uc import read_pglib_uc
from cases.formats.text import decode, read_bytes
from cases.formats.ucjl import read_ucjl
from cases.formats.whole_json import read_whole_json
from cases.formats.workbook import read_workbook

BUNDLED = Path(__file__).parent / "data"


def bundled_names() -> list[str]:
    return sorted(path.parent.name for path in BUNDLED.glob(f"*/{SETTINGS_FILE}"))


def load(
    source: str | os.PathLike[str] | Case | Mapping[str, Any],
    *,
    demand: TableSource | None = None,
    units: TableSource | None = None,
    wind: TableSource | float | None = None,
    add_wind: TableSource | None = None,
    renewables: TableSource | None = None,
    date: str | dt.date | None = None,
    hours: int | None = None,
) -> Case:
    """Read a case, and lay your own tables over it. docs/formats.md describes each format.

    Args:
        source: A bundled name, a file or folder in any format, a pandapower net, a dict of tables
            and settings, or a `Case`.
        demand: A file or DataFrame of load by period, for the system or by bus.
        units: Another fleet, or further columns for the case's units.
        wind: Available MW by period, with a column per plant, in place of the case's plants. Or a
            number, which scales the case's own wind.
        add_wind: Such a table of further farms. The case's own stay.
        renewables: The plants that `wind` names, where their names give no bus.
        date, hours: The first day and the length of the horizon, for an RTS-GMLC folder.

    Returns:
        A validated `Case`. Its `warnings` name whatever was left out or assumed.

    Raises:
        InputError: With every fault that was found, and where it is.

    Example:
        >>> import pandas as pd
        >>> uc.load("example", demand=pd.DataFrame({"period": [1, 2], "load": [200, 250]})).periods
        range(1, 3)
    """
    folder = (
        rts_gmlc.source_folder(Path(source).expanduser())
        if isinstance(source, str | os.PathLike)
        else None
    )
    if folder:
        case = rts_gmlc.read_rts_gmlc(folder, date, hours)
    elif date is not None or hours is not None:
        raise refuse("date and hours", "apply to an RTS-GMLC folder only")
    else:
        case = _read(source)
    series: Any = None if isinstance(wind, Real) else wind
    given = {"demand": demand, "units": units, "renewables": renewables, "availability": series}
    if tables := {name: table for name, table in given.items() if table is not None}:
        case = combine(case, tables)
    if isinstance(wind, Real):
        case = case.with_wind_scale(float(wind))
    return case if add_wind is None else with_farms_of(case, add_wind)


def _read(source: Any) -> Case:
    if isinstance(source, Case):
        return source
    if type(source).__name__ == "pandapowerNet":
        return pandapower_net.read_pandapower(
            source, "pandapower net", "pandapower net", Findings()
        )
    if isinstance(source, Mapping):
        return Case.from_tables(**source)
    if not isinstance(source, str | os.PathLike):
        raise refuse(type(source).__name__, "is not a case, a name, a path or a pandapower net")
    if isinstance(source, str) and source in bundled_names():
        case = read_folder(BUNDLED / source)
        if (Path(source) / "units.csv").exists() and read_folder(Path(source)) != case:
            cause = f"is both a bundled case and a folder here; write ./{source} for the folder"
            raise refuse(source, cause + ", or rename the folder")
        return case
    path = Path(source).expanduser()
    if (path / "summary.json").is_file() and (path / "case" / SETTINGS_FILE).is_file():
        raise refuse(path, f"is a result; its case is {path / 'case'}")
    if path.is_dir():
        return read_folder(path)
    if path.exists():
        return _read_file(path)
    hint = suggestion(str(source), bundled_names()) or "; `uc cases` lists the bundled ones"
    raise refuse(source, f"is neither a path nor a bundled case{hint}")


def _read_file(path: Path) -> Case:
    findings, data, source = Findings(), read_bytes(path), str(path)
    name = Path(path.name.removesuffix(".gz")).stem
    if data.startswith(b"MATLAB "):
        return matpower.read_mat(data, source, name, findings)
    foreign.refuse_foreign_bytes(source, data)
    if data.startswith(b"PK"):
        return read_workbook(data, source, name, findings)
    text = decode(data, source, findings)
    if not text.strip():
        raise refuse(source, "is empty")
    if text.lstrip().startswith(("{", "[")):
        return _read_json(Entry(parse_json(text, source), source), name, findings)
    if re.search(r"\bbaseMVA\s*=(?!=)", text):
        return matpower.read_m(text, source, name, findings)
    foreign.refuse_foreign_text(source, text)
    if path.suffix == ".m":
        raise refuse(source, "is a MATLAB file, but no MATPOWER case, since it sets no baseMVA")
    raise refuse(
        source, "is not a workbook, JSON or MATPOWER case; for CSV tables, give their folder"
    )


def _read_json(root: Entry, name: str, findings: Findings) -> Case:
    keys = root.data.keys()
    foreign.refuse_foreign_json(root.source, keys)
    if keys & {"thermal_generators", "time_periods"}:
        return read_pglib_uc(root, name, findings)
    if keys & {"Parameters", "Generators"}:
        return read_ucjl(root, name, findings)
    if keys >= {"elements", "system"}:
        return read_egret(root, name, findings)
    if keys & {"_class", "ext_grid"}:
        return pandapower_json.read_pandapower_json(root.data, root.source, name, findings)
    return read_whole_json(root.data, root.source, name, findings)
