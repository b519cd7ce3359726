"""PyPSA networks, with the meaning that `optimize` gives them in 1.4. PyPSA is not imported."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cases.case import Case
from cases.errors import Findings, refuse
from cases.formats.pypsa import devices, files
from cases.formats.pypsa.files import is_folder, is_network
from cases.formats.pypsa.generators import add_generators
from cases.formats.pypsa.grid import BASE_MVA, Grid
from cases.formats.pypsa.network import Network
from cases.formats.pypsa.tables import NetworkTables
from cases.timeseries.preparing import ReadOptions

__all__ = ["Origin", "is_folder", "is_network", "read_folder", "read_netcdf", "read_network"]


class Origin(NamedTuple):
    """Where a case came from, so that its result can be handed back."""

    network: Any  # the live one, or a path
    snapshots: list[int]  # the positions of those that the case has


def read_folder(folder: Path, options: ReadOptions) -> Case:
    findings = Findings()
    return _convert(files.from_folder(folder, findings), folder.resolve(), options, findings)


def read_netcdf(data: bytes, source: str, name: str, options: ReadOptions) -> Case:
    findings = Findings()
    tables = files.from_netcdf(data, source, name, findings)
    return _convert(tables, Path(source).resolve(), options, findings)


def read_network(network: Any, options: ReadOptions) -> Case:
    findings = Findings()
    return _convert(files.from_network(network, findings), network, options, findings)


def _convert(tables: NetworkTables, origin: Any, options: ReadOptions, findings: Findings) -> Case:
    for needed in ("buses", "generators"):
        if not tables.names(needed):
            raise refuse(tables.source, f"is a PyPSA network without {needed}")
    network = Network(tables, options, findings)
    grid = Grid(network)
    findings.raise_if_any()
    with np.errstate(all="ignore"):  # a value that is refused may be divided by first
        add_generators(network)
        devices.add_storage_units(network)
        devices.add_stores(network)
        devices.add_links(network)
        grid.add()
    findings.raise_if_any()
    network.warn_of_unread_series()
    for period, moment in enumerate(network.moments, 1):
        network.built.add("demand", period=period, timestamp=moment)
    case = network.built.case(name=tables.name, step_minutes=60 * network.step_h, base_mva=BASE_MVA)
    vars(case)["_origin"] = Origin(origin, network.positions)
    return case
