"""The tables of a PyPSA network from a CSV folder, a netCDF file or the live object."""

import io
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cases.errors import Findings, refuse, refusing
from cases.formats.pypsa.tables import COMPONENTS, Block, NetworkTables, heading
from cases.parsing import layout
from cases.parsing.cells import as_text, decimal_marks
from cases.parsing.delimited import read_csv
from cases.parsing.limits import check_bytes
from cases.parsing.sheets import cells_at
from cases.parsing.time_columns import looks_like_time
from cases.parsing.times import BadTime, read_times
from cases.saving import SETTINGS_FILE

PIECEWISE = "_piecewise"  # how the name of such a curve ends among the series
_WITHOUT_EFFECT = ("network", "investment_periods", "sub_networks", "shapes", "snapshots")
_ONE_SNAPSHOT = ["now"]
_NOT_KNOWN = "is no table of a PyPSA 1.4 network, so it is not used"


def _title(path: Path) -> str:
    return re.sub(r"(?i)\.csv(\.gz)?$", "", path.name)


def _csv_files(folder: Path) -> dict[str, Path]:
    paths = (path for path in sorted(folder.iterdir()) if not path.name.startswith((".", "~$")))
    return {_title(path).lower(): path for path in paths if _title(path) != path.name}


def is_folder(folder: Path) -> bool:
    try:
        titles = _csv_files(folder).keys()
    except OSError:
        return False
    is_own = titles & {"units", "demand", "bus_demand"} or (folder / SETTINGS_FILE).exists()
    is_marked = titles & {"network", "snapshots", "loads-p_set"} or titles >= {"loads", "buses"}
    return bool(is_marked and not is_own)


def from_folder(folder: Path, findings: Findings) -> NetworkTables:
    paths = _csv_files(folder)
    snapshots = Block(str(folder), _ONE_SNAPSHOT, {})
    if "snapshots" in paths:
        snapshots = _block(paths["snapshots"], ("", "unnamed: 0", "snapshot", "name"), findings)
    if not (keys := list(snapshots.labels)):
        raise refuse(snapshots.source, "has no snapshots")
    if (times := snapshots.columns.get("snapshot")) is not None:
        columns = {name: cells for name, cells in snapshots.columns.items() if name != "snapshot"}
        snapshots = replace(snapshots, labels=times, columns=columns)
    tables = NetworkTables(str(folder), folder.resolve().name, snapshots)
    for title, path in paths.items():
        component, _, attribute = title.partition("-")
        if component not in COMPONENTS:
            if component not in _WITHOUT_EFFECT:
                findings.warn(str(path), _NOT_KNOWN)
        elif not attribute:
            tables.static[component] = _block(path, ("name", "scenario", ""), findings)
        elif attribute.endswith(("-pw", "_pw", PIECEWISE)):
            curve = Block(str(path), [], {})
            tables.series.setdefault(component, {})[attribute[:-3] + PIECEWISE] = curve
        else:
            block = _block(path, ("", "unnamed: 0", "snapshot"), findings, is_series=True)
            block = _in_order(block, keys, snapshots.labels, findings)
            tables.series.setdefault(component, {})[attribute] = block
    for component, series in tables.series.items():
        for attribute, block in series.items():
            series[attribute] = _respelt(block, tables.names(component), findings)
    return tables


def _respelt(block: Block, names: list[str], findings: Findings) -> Block:
    """A heading that differs from one element's name only by its capitals is that name."""
    free, columns = set(names) - block.columns.keys(), dict(block.columns)
    for title in sorted(block.columns.keys() - set(names)):
        if len(alike := [name for name in free if name.lower() == title.lower()]) == 1:
            findings.warn(block.source, f"is taken for '{alike[0]}', unlike in PyPSA", None, title)
            columns[alike[0]] = columns.pop(title)
            free -= set(alike)
    return replace(block, columns=columns)


def _in_order(block: Block, keys: list[Any], times: Sequence[Any], findings: Findings) -> Block:
    """A series with a row for each snapshot, matched by its key, its time or its position."""
    count, own = len(block.labels), _comparable(block.labels)
    rows, positions = {label: k for k, label in enumerate(own)}, list(range(len(keys)))
    if own in (_comparable(keys), _comparable(times)):
        return block
    for labels in (keys, times, positions):
        if own == (wanted := _comparable(labels)):
            return block
        is_whole = count == len(keys) or not isinstance(wanted[0], str)  # times may be more
        if is_whole and len(rows) == count and rows.keys() >= set(wanted):
            order = [rows[label] for label in wanted]
            cause = "its rows are matched to the snapshots by label; PyPSA takes them as they come"
            findings.warn(block.source, cause)
            columns = {name: [cells[k] for k in order] for name, cells in block.columns.items()}
            numbers = [block.row(k) for k in order]
            return replace(block, labels=labels, columns=columns, row_numbers=numbers)
    if count != len(keys):
        raise refuse(block.source, f"has {count} rows for the {len(keys)} snapshots")
    cause = (
        f"its labels, from '{block.labels[0]}' on, are not the times or keys of snapshots.csv, so "
        "its rows are taken as they come, as in PyPSA"
    )
    findings.warn(block.source, cause)
    return block


def _comparable(labels: Sequence[Any]) -> list[Any]:
    """As times, however they are spelt, or else as text."""
    if len(labels) and looks_like_time(labels[0]):
        with suppress(BadTime):
            return read_times(list(labels), None)
    return list(map(as_text, labels))


def _block(
    path: Path, labels: tuple[str, ...], findings: Findings, is_series: bool = False
) -> Block:
    """`labels` are the headings that its index may have."""
    sheet = read_csv(path, findings)
    rows = layout.filled_rows(sheet)
    top = ([cell.lower() for cell in row] for _, row in rows[: layout.HEADER_SEARCH_ROWS])
    is_header = (set(row[:1]) & set(labels) or set(filter(None, row)) & set(labels) for row in top)
    (number, header), *body = rows[next((k for k, found in enumerate(is_header) if found), 0) :]
    layout.ragged_rows(sheet.source, [c or "-" for c in header], body, findings)
    lowered = [title.lower() for title in header]
    if "name" in labels[:1] and not set(labels) & {*lowered[:1], *filter(None, lowered)}:
        raise refuse(path, "has no column of names", number)
    titled = lowered[:1] + [title or "-" for title in lowered[1:]]  # only the first may have none
    index = next((titled.index(label) for label in labels if label in titled), 0)
    columns: dict[str, list[Any]] = {}
    for at, title in enumerate(header):
        if (name := title if is_series else heading(title)) in columns:
            findings.error(sheet.source, "is a heading that is repeated", number, title)
        if is_series and re.fullmatch(r"(?i)remarks?|notes?|comments?", title):
            findings.warn(sheet.source, "holds notes, so it is not used", number, title)
        elif title and at != index:
            columns[name] = cells_at(body, at)
    marks = decimal_marks(cell for _, row in body[:200] for cell in row[:200])
    mark = marks.pop() if len(marks) == 1 else sheet.usual_decimal_mark
    return Block(sheet.source, cells_at(body, index), columns, [n for n, _ in body], mark)


def from_netcdf(data: bytes, source: str, name: str, findings: Findings) -> NetworkTables:
    # HDF5 raises many kinds on a damaged file
    with refusing(source, "is not a readable netCDF file: {}"):
        arrays = _arrays(data, source)
    if "buses_i" not in arrays:
        cause = "is a netCDF or HDF5 file, but no PyPSA network as export_to_netcdf writes one"
        raise refuse(source, cause)
    if "scenario" in arrays:
        raise refuse(source, "is a stochastic network, which is not modelled")
    own = _below("snapshots_", arrays)
    labels = own.pop("snapshot", arrays.get("snapshots", _ONE_SNAPSHOT))
    tables = NetworkTables(source, name, Block(f"{source} (snapshots)", labels, own))
    known = tuple(f"{table}_" for table in (*COMPONENTS, *_WITHOUT_EFFECT))
    for key in arrays:
        if key.endswith("_i") and not key.startswith(known) and "_t_" not in key:
            findings.warn(f"{source} ({key[:-2]})", _NOT_KNOWN)
    for component in COMPONENTS:
        parts, where = _below(f"{component}_", arrays), f"{source} ({component})"
        if (names := parts.pop("i", None)) is None:
            continue
        static, series = {}, tables.series.setdefault(component, {})
        for key, values in parts.items():
            elements = parts.get(f"{key}_i")
            if key.startswith("pw_") or "_pw" in key or PIECEWISE in key:
                series[re.sub(r"^pw_|_(pw|piecewise).*|_i$", "", key) + PIECEWISE] = Block(
                    where, [], {}
                )
            elif not key.startswith("t_") and values.shape == names.shape:
                static[key] = values
            elif elements is not None and values.shape == (len(labels), len(elements)):
                columns = dict(zip(map(as_text, elements), values.T, strict=True))
                series[key[2:]] = Block(f"{source} ({component}-{key[2:]})", labels, columns)
            elif not key.endswith("_i"):
                raise refuse(
                    source, f"{component}_{key} has the shape {values.shape}, which fits no table"
                )
        tables.static[component] = Block(where, names, static)
    return tables


def _below(prefix: str, arrays: Mapping[str, Any]) -> dict[str, Any]:
    return {
        key.removeprefix(prefix): part for key, part in arrays.items() if key.startswith(prefix)
    }


def _arrays(data: bytes, source: str) -> dict[str, np.ndarray]:
    """Nothing is followed out of the file, and nothing is unpacked beyond the limit."""
    import h5py

    with h5py.File(io.BytesIO(data)) as file:
        own = {k: file[k] for k in file if isinstance(file.get(k, getlink=True), h5py.HardLink)}
        sets = {key: part for key, part in own.items() if isinstance(part, h5py.Dataset)}
        if len(own) < len(file) or any(part.external or part.is_virtual for part in sets.values()):
            raise refuse(source, "refers to data in other places, which are not read")
        check_bytes(source, sum((part.size or 0) * part.dtype.itemsize for part in sets.values()))
        return {
            key: np.asarray(
                part.asstr()[()] if h5py.check_string_dtype(part.dtype) else _decoded(part)
            )
            for key, part in sets.items()
        }


def _decoded(part: Any) -> Any:
    """Times are stored as a count of some unit since a date."""
    units = part.attrs.get("units", "")
    since = re.fullmatch(r"(\w+) since (.+)", units.decode() if isinstance(units, bytes) else units)
    if since is None:
        return part[()]
    return (pd.Timestamp(since[2]) + pd.to_timedelta(part[()], since[1])).to_pydatetime()


def is_network(source: object) -> bool:
    kinds = type(source).__mro__
    return any(k.__name__ == "Network" and k.__module__.startswith("pypsa") for k in kinds)


def from_network(network: Any, findings: Findings) -> NetworkTables:
    source = "PyPSA network"
    if getattr(network, "has_scenarios", False):
        raise refuse(source, "is a stochastic network, which is not modelled")

    def block(what: str, frame: pd.DataFrame) -> Block:
        columns = {as_text(name): cells.to_numpy() for name, cells in frame.items()}
        return Block(f"{source} ({what})", list(frame.index), columns)

    def in_order(frame: pd.DataFrame) -> pd.DataFrame:
        return frame if frame.index.equals(network.snapshots) else frame.reindex(network.snapshots)

    weights = network.snapshot_weightings
    if weights.index.nlevels > 1:
        weights = weights.reset_index(level=0)
    name = network.name if network.name not in ("", "Unnamed Network") else source
    tables = NetworkTables(source, name, block("snapshots", weights))
    parts = network.components.values() if hasattr(network, "c") else network.iterate_components()
    for part in parts:
        if (component := part.list_name) in COMPONENTS:
            is_new = hasattr(part, "static")
            static, series = (part.static, part.dynamic) if is_new else (part.df, part.pnl)
            tables.static[component] = block(component, static)
            tables.series[component] = {
                key: block(f"{component}-{key}", in_order(frame)) for key, frame in series.items()
            }
            for key, curves in getattr(part, "piecewise", {}).items():
                if not curves.empty:
                    tables.series[component][key + PIECEWISE] = Block(source, [], {})
        elif component not in _WITHOUT_EFFECT and len(getattr(network, component, ())):
            findings.warn(f"{source} ({component})", _NOT_KNOWN)
    return tables
