"""Find a case by name or path, and tell its format from its content."""

import copy
import datetime as dt
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from numbers import Real
from pathlib import Path
from typing import Any

from cases.case import Case, split_parts
from cases.combining import TableSource, combine, with_farms_of
from cases.cutting import cut
from cases.errors import Findings, InputError, refuse, suggestion
from cases.formats import foreign, matpower, psse, pypsa, rts_gmlc
from cases.formats.documents import Entry, parse_json
from cases.formats.egret import read_egret
from cases.formats.native.folder import SETTINGS_FILE, read_folder
from cases.formats.native.whole_json import read_whole_json
from cases.formats.native.workbook import read_workbook
from cases.formats.pandapower.json_file import read_pandapower_json
from cases.formats.pandapower.net import read_pandapower
from cases.formats.pglib_uc import read_pglib_uc
from cases.formats.ucjl import read_ucjl
from cases.parsing.column_map import parse_rules
from cases.parsing.text import decode, read_bytes
from cases.timeseries.preparing import ReadOptions
from cases.timeseries.spans import NotCovered, Span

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
    date: str | int | dt.date | None = None,
    hours: int | None = None,
    columns: str | Mapping[str, str] | None = None,
) -> Case:
    """Read a case, and lay your own tables over it. docs/formats.md describes each format.

    Args:
        source: A bundled name, a file or folder in any format, a pandapower net, a PyPSA
            network, a dict of tables and settings, or a `Case`.
        demand: A file or DataFrame of load by period, for the system, by area or by bus.
        units: Another fleet, or further columns for the case's units.
        wind: Available MW by period, with a column per plant, in place of the case's plants. Or a
            number, which scales the case's own wind.
        add_wind: Such a table of further farms. The case's own stay.
        renewables: The plants that `wind` names, where their names give no bus.
        date, hours: The first day and the length of the horizon, to be picked from longer series.
            `date` may have a time, or be the number of a day. By default, that one day is taken.
        columns: Your own headings with ours for each, as a dict or as "THEIRS=OURS,...".

    Returns:
        A validated `Case`. Its `warnings` name whatever was left out or assumed.

    Raises:
        InputError: With every fault that was found, and where it is.

    Example:
        >>> import pandas as pd
        >>> uc.load("example", demand=pd.DataFrame({"period": [1, 2], "load": [200, 250]})).periods
        range(1, 3)
    """
    options = ReadOptions(parse_rules(columns), Span.of(date, hours))
    series: Any = None if isinstance(wind, Real) else wind
    with rules_applied(options):
        case = load_with(
            source, options, demand=demand, units=units, renewables=renewables, availability=series
        )
        if isinstance(wind, Real):
            case = case.with_wind_scale(float(wind))
        return case if add_wind is None else with_farms_of(case, add_wind)


@contextmanager
def rules_applied(options: ReadOptions) -> Iterator[None]:
    """Around the reading of all files: a rule of `columns` that applies to none is an error."""
    try:
        yield
    except InputError as error:
        raise InputError(*options.unused(only_explained=True), *error.problems) from None
    if problems := options.unused():
        raise InputError(*problems)


def load_with(source: Any, options: ReadOptions, **given: TableSource | None) -> Case:
    """The case keeps `options`, for the files that are added to it later."""
    tables = {name: table for name, table in given.items() if table is not None}
    options.span_is_optional = options.demand_follows = "demand" in tables
    case = _read(source, options)
    if options.span and not options.is_cut:
        try:
            case, options.is_cut = cut(case, options.span), True
        except NotCovered:
            if not options.span_is_optional:
                raise
    options.span_is_optional = options.is_cut
    if case is source:
        if not (options.span or options.rules or tables):
            return case
        case = copy.copy(case)
        vars(case)["_origin"] = source._origin
    vars(case)["_options"] = options
    return combine(case, tables) if tables else case


def _read(source: Any, options: ReadOptions) -> Case:
    if isinstance(source, Case):
        return source
    if type(source).__name__ == "pandapowerNet":
        return read_pandapower(source, "pandapower net", "pandapower net", Findings())
    if pypsa.is_network(source):
        return pypsa.read_network(source, options)
    if isinstance(source, Mapping):
        return Case(*split_parts(source), options=options)
    if not isinstance(source, str | os.PathLike):
        cause = "is not a case, a name, a path, a pandapower net or a PyPSA network"
        raise refuse(type(source).__name__, cause)
    if isinstance(source, str) and source in bundled_names():
        case = read_folder(BUNDLED / source)
        if (Path(source) / "units.csv").exists() and read_folder(Path(source)) != case:
            cause = f"is both a bundled case and a folder here; write ./{source} for the folder"
            raise refuse(source, cause + ", or rename the folder")
        return case
    path = Path(source).expanduser()
    if (path / "summary.json").is_file() and (path / "case" / SETTINGS_FILE).is_file():
        raise refuse(path, f"is a result; its case is {path / 'case'}")
    if folder := rts_gmlc.source_folder(path):
        options.is_cut = True
        return rts_gmlc.read_rts_gmlc(folder, options.span)
    if path.is_dir():
        return (pypsa.read_folder if pypsa.is_folder(path) else read_folder)(path, options)
    if path.exists():
        return _read_file(path, options)
    hint = suggestion(str(source), bundled_names()) or "; `uc cases` lists the bundled ones"
    raise refuse(source, f"is neither a path nor a bundled case{hint}")


def _read_file(path: Path, options: ReadOptions) -> Case:
    findings, data, source = Findings(), read_bytes(path), str(path)
    name = Path(path.name.removesuffix(".gz")).stem
    if data.startswith(b"MATLAB "):
        return matpower.read_mat(data, source, name, findings)
    if data.startswith(b"\x89HDF"):
        return pypsa.read_netcdf(data, source, name, options)
    foreign.refuse_foreign_bytes(source, data)
    if data.startswith(b"PK"):
        return read_workbook(data, source, name, findings, options)
    text = decode(data, source, findings)
    if not text.strip():
        raise refuse(source, "is empty")
    if text.lstrip().startswith(("{", "[")):
        return _read_json(Entry(parse_json(text, source), source), name, findings, options)
    if re.search(r"\bbaseMVA\s*=(?!=)", text):
        return matpower.read_m(text, source, name, findings)
    if foreign.is_raw(text):
        return psse.read_raw(text, source, name, findings)
    foreign.refuse_foreign_text(source, text)
    if path.suffix == ".m":
        raise refuse(source, "is a MATLAB file, but no MATPOWER case, since it sets no baseMVA")
    raise refuse(
        source, "is not a workbook, JSON or MATPOWER case; for CSV tables, give their folder"
    )


def _read_json(root: Entry, name: str, findings: Findings, options: ReadOptions) -> Case:
    keys = root.data.keys()
    foreign.refuse_foreign_json(root.source, keys)
    if keys & {"thermal_generators", "time_periods"}:
        return read_pglib_uc(root, name, findings)
    if keys & {"Parameters", "Generators"}:
        return read_ucjl(root, name, findings)
    if keys >= {"elements", "system"}:
        return read_egret(root, name, findings)
    if keys & {"_class", "ext_grid"}:
        return read_pandapower_json(root.data, root.source, name, findings)
    return read_whole_json(root.data, root.source, name, findings, options)
