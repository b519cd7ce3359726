"""The layout of RTS-GMLC, as that data set has it and as Prescient's users write it."""

from pathlib import Path

from cases.case import Case
from cases.errors import refuse, refusing
from cases.formats.rts_gmlc.data_set import POINTERS, DataSet
from cases.formats.rts_gmlc.files import as_hourly_sheet
from cases.formats.rts_gmlc.generators import add_generators
from cases.formats.rts_gmlc.grid import add_grid
from cases.formats.rts_gmlc.reserves import add_reserves
from cases.timeseries.spans import Span

__all__ = ["as_hourly_sheet", "read_rts_gmlc", "source_folder"]


def source_folder(folder: Path) -> Path | None:
    options = folder, folder / "SourceData", folder / "RTS_Data" / "SourceData"
    return next((path for path in options if (path / f"{POINTERS}.csv").is_file()), None)


def read_rts_gmlc(folder: Path, span: Span | None) -> Case:
    if span and span.day:
        raise refuse("date", f"'{span.day}' is not a date such as 2020-07-06")
    day = span.start.date() if span and span.start else None
    misfits = ValueError, TypeError, IndexError, ZeroDivisionError
    with (
        refusing(folder, "the column or entry {} is missing", KeyError),
        refusing(folder, "does not follow the RTS-GMLC format: {}", *misfits),
    ):
        data = DataSet(folder, day, (span and span.hours) or 24)
        areas, generators = add_grid(data), data.rows("gen")
        add_reserves(data, generators, add_generators(data, generators), areas)
        data.warn_of_unused_series()
        data.built.columns["demand"] = {"timestamp": data.times}
        return data.built.case(
            name=f"RTS-GMLC, {data.hours} h from {data.day}",
            source="RTS-GMLC (DOE, NREL, Alliance for Sustainable Energy)",
            step_minutes=data.step_minutes,
        )
