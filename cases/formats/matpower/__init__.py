"""MATPOWER cases, as `.m` text or `.mat` data (MATPOWER manual, appendix B). No code is run."""

import io
import zlib
from collections.abc import Sequence
from contextlib import suppress
from itertools import zip_longest
from typing import Any, Literal

import numpy as np

from cases.case import Case
from cases.errors import Findings, refuse
from cases.formats.builder import Builder
from cases.formats.matpower.fields import COLUMNS, FIELDS, column_name, needs_number
from cases.formats.matpower.matlab import read_assignments
from cases.formats.matpower.matlab_values import Matrix
from cases.formats.snapshot import add_demand, bounded_mw, converter_range
from cases.parsing.cells import as_text
from cases.parsing.limits import MAX_BYTES, check_bytes
from cases.schema.fields import UNLIMITED_MVA

_MIN_COLUMNS = {"bus": 13, "gen": 10, "branch": 11}
_TITLES = {"buses": "mpc.bus", "branches": "mpc.branch", "links": "mpc.dcline", "units": "mpc.gen"}
_TITLES |= {"cost_points": "mpc.gencost", "demand": "total load"}
_ISOLATED, _REFERENCE, _PIECEWISE, _POLYNOMIAL = 4, 3, 1, 2
_VERSION_1_COLUMNS = {"gen": 10, "branch": 11}  # results follow, where version 2 has more data


def read_m(text: str, source: str, name: str, findings: Findings) -> Case:
    return _convert(read_assignments(text, source), source, name, findings)


def read_mat(data: bytes, source: str, name: str, findings: Findings) -> Case:
    from scipy.io import loadmat

    _check_unpacked_size(data, source)
    try:
        found = loadmat(io.BytesIO(data), simplify_cells=True)
        structs = (value for value in found.values() if isinstance(value, dict) and "bus" in value)
        fields = {k: v for k, v in next(structs, found).items() if not k.startswith("__")}
        parts = {key: _as_matrix(key, value) for key, value in fields.items()}
    except NotImplementedError:
        raise refuse(source, "is a version 7.3 MAT-file; save it with the option -v7") from None
    except Exception as error:  # SciPy raises many kinds on a damaged file
        raise refuse(source, f"is not a readable MAT-file: {error}") from None
    return _convert(parts, source, name, findings)


def _as_matrix(key: str, value: Any) -> Matrix:
    if not np.size(value):
        return Matrix([])
    if key in COLUMNS or key == "baseMVA":
        return Matrix(np.atleast_2d(np.asarray(value, dtype=float)).tolist())
    if key == "gen_name" and np.ndim(value) == 2:
        value = value[:, 0]
    return Matrix([[item] for item in np.atleast_1d(value)])


def _check_unpacked_size(data: bytes, source: str) -> None:
    """A version 5 file is a header and then tagged elements, of which type 15 is compressed."""
    order: Literal["little", "big"] = "little" if data[126:128] == b"IM" else "big"
    position, total = 128, 0
    while position + 8 <= len(data):
        kind, size = (int.from_bytes(data[at : at + 4], order) for at in (position, position + 4))
        if kind == 15:
            with suppress(zlib.error):
                packed = data[position + 8 : position + 8 + size]
                total += len(zlib.decompressobj().decompress(packed, MAX_BYTES + 1))
            check_bytes(source, total)
        position += 8 + size


def _convert(parts: dict[str, Matrix], source: str, name: str, findings: Findings) -> Case:
    parts = _as_version_2(parts, source, findings)
    _check_shapes(parts, source, findings)
    _check_fields(parts, source, findings)
    isolated = {row[0] for row in parts["bus"].rows if row[1] == _ISOLATED}
    built = Builder(source, findings)
    built.titles = _TITLES
    _add_buses(built, parts["bus"])
    _add_branches(built, parts["branch"], isolated)
    _add_units(built, parts, isolated)
    _add_links(built, parts.get("dcline", Matrix([])), isolated)
    add_demand(built)
    return built.case(name=name, base_mva=parts["baseMVA"].rows[0][0])


def _as_version_2(parts: dict[str, Matrix], source: str, findings: Findings) -> dict[str, Matrix]:
    """As in MATPOWER's loadcase, a case that states no version has one by the width of mpc.gen."""
    stated = [str(row[0]) for row in parts.get("version", Matrix([])).rows]
    widths = {key: len(parts[key].rows[0]) for key in COLUMNS if key in parts and parts[key].rows}
    if not (stated[0].startswith("1") if stated else widths.get("gen", 21) < 21):
        return parts
    if not stated and widths.get("branch") == 13:
        angles = (angle for row in parts["branch"].rows for angle in row[11:13])
        if not set(angles) <= {0, 360, -360}:
            cause = "with no mpc.version = '2' this is version 1, whose angle limits are not read"
            findings.warn(source, cause)
    return parts | {
        key: Matrix([row[:width] for row in parts[key].rows], parts[key].lines)
        for key, width in _VERSION_1_COLUMNS.items()
        if key in parts
    }


def _check_shapes(parts: dict[str, Matrix], source: str, findings: Findings) -> None:
    for key in ("baseMVA", *_MIN_COLUMNS):
        if key not in parts or not (parts[key].rows or key == "branch"):
            findings.error(source, f"mpc.{key} is missing or empty")
    for key, least in (_MIN_COLUMNS | {"gencost": 4, "dcline": 17}).items():
        for line, row in parts.get(key, Matrix([])).numbered():
            if len(row) < least:
                findings.error(
                    source, f"a row of mpc.{key} needs {least} values, not {len(row)}", line
                )
                continue
            for at, value in enumerate(row, 1):
                if isinstance(value, str) or (
                    value != value and needs_number(key, column_name(key, at))
                ):
                    cause = f"{value!r} in mpc.{key} is not a number"
                    findings.error(source, cause, line, column_name(key, at))
    findings.raise_if_any()


def _check_fields(parts: dict[str, Matrix], source: str, findings: Findings) -> None:
    given = {f"mpc.{key.split('.')[0]}": {"": True} for key, part in parts.items() if part.rows}
    FIELDS.check("mpc", given, source, findings)
    for key in COLUMNS:
        columns = enumerate(zip_longest(*parts.get(key, Matrix([])).rows), 1)
        used = {
            column_name(key, at): {"": [cell for cell in cells if cell]} for at, cells in columns
        }
        FIELDS.check(key, used, f"{source} (mpc.{key})", findings)


def _limit(value: float, unlimited: Sequence[float] = ()) -> float | None:
    return None if np.isinf(value) or value in unlimited else value


def _add_buses(built: Builder, matrix: Matrix) -> None:
    has_areas, has_zones = (len({row[at] for row in matrix.rows}) > 1 for at in (6, 10))
    for line, row in matrix.numbered():
        bus, kind, mw, mvar, gs, bs, area, _, _, kv, zone, v_max, v_min, *_ = row
        if kind == _ISOLATED and (mw or mvar):
            built.warn(f"bus {bus:g} is marked isolated, so its load is left out", line)
        served = kind != _ISOLATED
        built.add(
            "buses",
            line,
            bus=bus,
            load_mw=mw * served,
            load_mvar=mvar * served,
            base_kv=kv if kv > 0 else None,
            v_min_pu=_limit(v_min),
            v_max_pu=_limit(v_max),
            shunt_mw=gs,
            shunt_mvar=bs,
            slack=kind == _REFERENCE,
            area=area if has_areas and area == area else None,
            zone=zone if has_zones and zone == zone else None,
        )


def _add_branches(built: Builder, matrix: Matrix, isolated: set[float]) -> None:
    for number, (line, row) in enumerate(matrix.numbered(), 1):
        start, end, r, x, b, rate_a, _, rate_c, tap, shift, status, low, high, *_ = *row, 0, 0
        unbounded = low == high == 0
        built.add(
            "branches",
            line,
            branch=number,
            from_bus=start,
            to_bus=end,
            r_pu=r,
            x_pu=x,
            b_pu=b,
            tap=tap or 1,
            shift_deg=shift,
            limit_mva=_limit(rate_a, [0]),
            # Here a blank would be the normal limit.
            emergency_limit_mva=_limit(rate_c, [0]) or (_limit(rate_a, [0]) and UNLIMITED_MVA),
            angle_min_deg=None if unbounded or low <= -360 else low,
            angle_max_deg=None if unbounded or high >= 360 else high,
            in_service=status > 0 and not isolated & {start, end},
        )


def _add_links(built: Builder, matrix: Matrix, isolated: set[float]) -> None:
    for number, (line, row) in enumerate(matrix.numbered(), 1):
        start, end, status, *_ = row
        if status <= 0 or isolated & {start, end}:
            continue
        limits_mw, (loss_mw, share) = row[9:11], row[15:17]
        # MATPOWER holds a negative limit against the flow at the to-end, which then sends.
        low, high = ((mw + loss_mw) / (1 - share) if mw < 0 < 1 - share else mw for mw in limits_mw)
        ranges: dict[str, float] = {}
        for side, (least, most) in (("_from", row[11:13]), ("_to", row[13:15])):
            ranges |= converter_range(side, min(least, 0), max(most, 0))
            if not least <= 0 <= most:
                built.warn("this DC line's reactive range is widened to hold 0", line)
        built.add(
            "links",
            line,
            link=f"DC{number}",
            from_bus=start,
            to_bus=end,
            p_min_mw=bounded_mw(low),
            p_max_mw=bounded_mw(high),
            loss_mw=loss_mw,
            loss_share=share,
            **ranges,
        )


def _unit_names(built: Builder, parts: dict[str, Matrix]) -> list[str]:
    count, rows = len(parts["gen"].rows), parts.get("gen_name", Matrix([])).rows
    cells = rows[0] if len(rows) == 1 and len(rows[0]) == count else [row[0] for row in rows]
    names = [as_text(cell).strip() for cell in cells]
    if len(names) == len(set(names)) == count and all(names):
        return names
    if names:
        cause = "mpc.gen_name does not give each generator a name of its own, so they are numbered"
        built.warn(cause)
    return [f"G{number}" for number in range(1, count + 1)]


def _add_units(built: Builder, parts: dict[str, Matrix], isolated: set[float]) -> None:
    generators = list(parts["gen"].numbered())
    costs = list(parts.get("gencost", Matrix([])).numbered())
    if len(costs) == 2 * len(generators):
        built.warn("the costs of reactive power in mpc.gencost are not modelled")
    elif costs and len(costs) != len(generators):
        cause = f"mpc.gencost has {len(costs)} rows for {len(generators)} generators"
        raise refuse(built.source, cause)
    names = _unit_names(built, parts)
    if any(abs(row[10] - row[11]) > 0 for _, row in generators if len(row) > 15):
        built.warn("the capability curves in mpc.gen (PC1 to QC2MAX) are not modelled")

    for position, (line, row) in enumerate(generators):
        bus, _, _, q_max, q_min, _, _, status, p_max, p_min = row[:10]
        p_min = p_min if status > 0 else min(p_min, p_max)  # idle rows often hold stale limits
        p_min, p_max = bounded_mw(p_min), bounded_mw(p_max)
        ramp = 2 * row[18] if len(row) > 18 and row[18] > 0 else None  # RAMP_30
        record = {"unit": names[position], "bus": bus, "p_min_mw": p_min, "p_max_mw": p_max}
        if costs:
            record |= _cost(built, record, *costs[position])
        if p_min < 0 == p_max and (q_min or q_max):
            built.warn("this dispatchable load's fixed power factor is not modelled", line)
        built.add(
            "units",
            line,
            **record,
            q_min_mvar=_limit(q_min),
            q_max_mvar=_limit(q_max),
            ramp_up_mw_per_h=ramp and _limit(ramp),
            ramp_down_mw_per_h=ramp and _limit(ramp),
            in_service=status > 0 and bus not in isolated,
        )


def _cost(built: Builder, unit: dict[str, Any], line: int, row: list[float]) -> dict[str, float]:
    model, startup, shutdown, count, *data = row
    cost = {"startup_cost": startup, "shutdown_cost": shutdown}
    source = built.place("cost_points")
    needed = count * (2 if model == _PIECEWISE else 1)
    if model not in (_PIECEWISE, _POLYNOMIAL) or needed not in range(len(data) + 1):
        built.findings.error(source, "needs model 1 or 2, and as many values as it announces", line)
    elif np.isnan(data[: int(needed)]).any():
        built.findings.error(source, "holds NaN among its coefficients", line)
    elif model == _POLYNOMIAL:
        *higher, quadratic, linear, fixed = 0, 0, 0, *data[: int(needed)]
        if any(higher):
            built.findings.error(source, "costs above the second degree are not modelled", line)
        cost |= {"cost_fixed": fixed, "cost_linear": linear, "cost_quadratic": quadratic}
    else:
        curve = dict(zip(data[0 : int(needed) : 2], data[1 : int(needed) : 2], strict=True))
        for p_mw, value in _extended(curve, unit["p_min_mw"], unit["p_max_mw"]).items():
            built.add("cost_points", line, unit=unit["unit"], p_mw=p_mw, cost=value)
    return cost


def _extended(curve: dict[float, float], p_min_mw: float, p_max_mw: float) -> dict[float, float]:
    """MATPOWER continues a curve's first and last segments to the unit's limits."""
    xs = sorted(curve)
    if len(xs) < 2:
        return curve
    for p_mw, near, far in ((p_min_mw, xs[0], xs[1]), (p_max_mw, xs[-1], xs[-2])):
        if (p_mw - near) * (near - far) > 0:
            curve[p_mw] = curve[near] + (p_mw - near) * (curve[near] - curve[far]) / (near - far)
    return dict(sorted(curve.items()))
