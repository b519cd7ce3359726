"""Formats that are not read, recognised only so that a message can name them."""

import io
import re
import zipfile
from collections.abc import Collection, Sequence
from pathlib import Path

from cases.errors import InputError, refuse

READ_HERE = (
    "Cases are read from a folder of CSV tables, .xlsx, and the files of MATPOWER, pandapower "
    "(JSON), PyPSA, PSS/E (RAW), PGLib-UC, UnitCommitment.jl, Egret and RTS-GMLC"
)
_APART = r"([ \t]*,[ \t]*|[ \t]+)"
_RAW = (
    r"""\A(?=[\s\S]*?([\s,]'|[\r\n] *0\s*[/\r\n]))"""  # a name, or a section's end
    rf"\s*(@![^\r\n]*+\s++)*([01]{_APART}|,\s*)(\d+\.?\d*([Ee]\+?\d+)?)?"  # a flag, the base
    rf"({_APART}[23]\d({_APART}(-?\d+\.?\d*)?){{0,3}})?[ \t,]*[/\r\n]"  # the revision and the rest
    r"|(?i:END OF BUS DATA)"
)
_SIGNATURES = (
    (rb"\x89HDF", "a netCDF or HDF5 file; give a PyPSA network as the case, not as a table"),
    (rb"CDF[\x01\x02\x05]", "a classic netCDF file; save it as netCDF-4, as PyPSA does"),
    (rb"PAR1", "a Parquet file"),
    (rb"ARROW1|FEA1", "an Arrow file"),
    (rb"SQLite format", "an SQLite database"),
    (rb"%PDF", "a PDF document"),
    (rb"\x80[\x02-\x05]", "a Python pickle, which is never opened since it can run code"),
    (rb"\x89PNG|\xff\xd8\xff", "a picture"),
    (rb"7z\xbc\xaf|Rar!|BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd", "an archive; unpack it first"),
    (rb"\xd0\xcf\x11\xe0", "an old or password-protected workbook; save it as plain .xlsx"),
)
_TEXTS = (
    (r"(?s)\A\s*<.*(iec\.ch/TC57|<cim:)", "a CIM or CGMES file"),
    (r"(?i)\A\s*<(\?xml|!doctype|html)", "an XML or HTML file"),
    (_RAW, "a PSS/E RAW file; give it as the case, not as a table"),
    (r"BUS DATA FOLLOWS", "an IEEE Common Data Format file"),
    (r"(?im)^\s*new\s+(object=)?circuit\.", "an OpenDSS file"),
    (r"(?m)^\$\$General;", "a PowerFactory DGS file"),
    (r"(?m)^##C \d{4}\.", "a UCTE file"),
    (r"(?im)^(DATA|Bus)\s*\(.*(BusNum|Number)", "a PowerWorld auxiliary file"),
    (r"(?im)^title\s*$[\s\S]*^solution parameters", "a PSLF EPC file"),
    (r"(?im)^\s*(param|set)\s+\w+\s*:=", "an AMPL or Pyomo data file"),
    (r"(?im)^\s*(sets?|equations?)\b[\s\S]*^\s*solve\b", "a GAMS model"),
)
_JSON_KEYS = (
    ({"bus", "branch", "gen", "baseMVA"}, "a PowerModels.jl network"),
    ({"data_format_version", "data"}, "a PowerSystems.jl (Sienna) system"),
    ({"network", "time_series_input"}, "a GO Competition file"),
    ({"cells", "nbformat"}, "a Jupyter notebook"),
)
_MEMBERS = (
    (r"mimetype|content\.xml", "an OpenDocument file; save it as .xlsx"),
    (r"xl/workbook\.bin", "a binary workbook; save it as .xlsx"),
    (r"word/document\.xml", "a Word document"),
    (r"Index/.*\.iwa", "a Numbers file; export it as .xlsx"),
)


def _named(source: object, what: str) -> InputError:
    if ";" in what:
        return refuse(source, f"is {what}")
    return refuse(source, f"is {what}. That format is not read. {READ_HERE}")


def refuse_foreign_bytes(source: object, data: bytes) -> None:
    """Raises `InputError` for a binary format other than .xlsx and MAT."""
    for signature, what in _SIGNATURES:
        if re.match(signature, data):
            raise _named(source, what)
    if data.startswith(b"PK"):
        try:
            names = zipfile.ZipFile(io.BytesIO(data)).namelist()
        except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
            return  # the workbook's reader says what is damaged
        for pattern, what in _MEMBERS:
            if any(re.fullmatch(pattern, name) for name in names):
                raise _named(source, what)
        if "[Content_Types].xml" not in names:
            raise _named(source, "a zip archive; unpack it, and give the folder or file in it")


def is_raw(text: str) -> bool:
    return bool(re.search(_RAW, text[:20_000]))


def refuse_foreign_text(source: object, text: str) -> None:
    for pattern, what in _TEXTS:
        if re.search(pattern, text[:20_000]):
            raise _named(source, what)


def refuse_foreign_json(source: object, keys: Collection[str]) -> None:
    for needed, what in _JSON_KEYS:
        if needed <= set(keys):
            raise _named(source, what)


def refuse_foreign_folder(folder: Path, files: Sequence[Path]) -> None:
    names = {path.name.lower() for path in files}
    if not any(".csv" in name or name == "case.toml" for name in names):
        found = ", ".join(path.name for path in files[:5])
        holds = f"holds no CSV tables; if the case is one file, name that: {found}"
        raise refuse(folder, holds if files else "is empty; a case needs units.csv and demand.csv")
