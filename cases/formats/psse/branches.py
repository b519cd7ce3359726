"""Lines, switching devices and transformers, in the case's branch model."""

import math
from typing import Any

import numpy as np

from cases.formats.psse.grid import Bus, Grid
from cases.formats.psse.records import Record
from cases.formats.snapshot import MIN_REACTANCE_PU

_PAIRS = "1-2", "2-3", "3-1"
_OPEN_WINDING = {4: 0, 2: 1, 3: 2}  # by a three-winding transformer's STAT
_HOLDS_VOLTAGE_OR_MVAR, _SHIFTS_PHASE = (1, 2), (3, 5)  # a winding's COD


def add_branches(grid: Grid) -> None:
    for line in (*grid.records["branch"], *grid.records["switching_device"]):
        _add_line(grid, line)
    for record in grid.records["transformer"]:
        transformer = _Transformer(grid, record)
        if not record["K"]:
            transformer.add_branch()
        elif record["STAT"]:
            transformer.add_star()


def add_branch(grid: Grid, name: str, start: Bus, end: Bus, z_pu: complex, **columns: Any) -> None:
    x_pu = z_pu.imag if abs(z_pu) > MIN_REACTANCE_PU else MIN_REACTANCE_PU
    columns |= {"from_bus": start, "to_bus": end, "r_pu": z_pu.real, "x_pu": x_pu}
    grid.add("branches", "branch", name, **columns)


def _ratings(record: Record, are_currents: bool) -> dict[str, Any]:
    normal, emergency = record["RATE1"] or None, record["RATE3"] or record["RATE2"] or None
    return {
        "limit_mva": normal,
        "emergency_limit_mva": emergency,
        "limits_current": are_currents and bool(normal or emergency),
    }


def _add_admittance(grid: Grid, bus: Bus, y_pu: complex) -> None:
    grid.shunt_mva[bus] += 1j * y_pu.imag * grid.base_mva
    grid.iron_loss_mw[bus] += y_pu.real * grid.base_mva


def _add_line(grid: Grid, line: Record) -> None:
    """What differs between its ends' admittances becomes a shunt at those buses."""
    start, end = line["I"], line["J"]
    name = f"{start}-{end}_{line['CKT']}"
    half_pu = line.get("B", 0) / 2
    ends_pu = [complex(line.get(f"G{k}", 0), line.get(f"B{k}", 0) + half_pu) for k in "IJ"]
    common_pu = min((y_pu.imag for y_pu in ends_pu), key=abs)
    if in_service := bool(line["STAT"]) and grid.is_energised(start, end):
        grid.use(name, line)
        for bus, y_pu in zip((start, end), ends_pu, strict=True):
            _add_admittance(grid, bus, y_pu - 1j * common_pu)
    z_pu, ratings = complex(line.get("R", 0), line["X"]), _ratings(line, grid.header["NXFRAT"] > 0)
    add_branch(grid, name, start, end, z_pu, b_pu=2 * common_pu, in_service=in_service, **ratings)


class _Transformer:
    """In PSS/E, each winding has an ideal ratio at its bus, and the impedance lies between."""

    def __init__(self, grid: Grid, record: Record) -> None:
        self._grid, self._record = grid, record
        self._impedances, *self._windings = record.parts
        self._buses = [record[key] for key in "IJK" if record[key]]
        self._name = f"{'-'.join(map(str, self._buses))}_{record['CKT']}"

    def add_branch(self) -> None:
        """The case has its one ratio at the from-end, so the impedance is referred to the other."""
        second = self._ratio(1)
        z_pu = self._impedance_pu("1-2") * self._correction(0) * second**2
        in_service = bool(self._record["STAT"]) and self._grid.is_energised(*self._buses)
        self._add_winding(0, self._name, self._buses[1], z_pu, in_service, second)

    def add_star(self) -> None:
        star = f"star {self._name}"
        self._grid.stars.append(star)
        factors = np.array([self._correction(k) for k in range(3)])
        between = np.array([self._impedance_pu(pair) for pair in _PAIRS])
        if self._record["ZCOD"]:  # the tables correct the impedances between buses
            between, factors = between * factors, np.ones(3)
        for k, bus in enumerate(self._buses):
            z_pu = complex(factors[k] * (between[k] + between[k - 1] - between[k - 2]) / 2)
            in_service = _OPEN_WINDING.get(self._record["STAT"]) != k
            in_service &= self._grid.is_energised(bus)
            self._add_winding(k, f"{self._name}/{k + 1}", star, z_pu, in_service)

    def _add_winding(
        self, k: int, name: str, end: Bus, z_pu: complex, in_service: bool, far_ratio: float = 1
    ) -> None:
        grid, winding = self._grid, self._windings[k]
        if in_service:
            grid.use(self._name, self._record)
            if k == 0:
                _add_admittance(grid, self._buses[0], self._magnetising_pu())
        add_branch(
            grid,
            name,
            self._buses[k],
            end,
            z_pu,
            tap=self._ratio(k) / far_ratio,
            shift_deg=winding["ANG"],
            in_service=in_service,
            **_ratings(winding, grid.header["XFRRAT"] > 0),
            **self._tap_changer(k, name, far_ratio),
        )

    def _tap_changer(self, k: int, name: str, far_ratio: float) -> dict[str, float]:
        winding = self._windings[k]
        if winding["COD"] <= 0:
            return {}
        if winding["COD"] in _HOLDS_VOLTAGE_OR_MVAR and winding["NTP"] > 1:
            low, high = (winding[key] * self._pu_per_unit(k) for key in ("RMI", "RMA"))
            if 0 < low < high and low - 1e-9 <= self._ratio(k) <= high + 1e-9:
                low, high = low / far_ratio, high / far_ratio
                step = (high - low) / (winding["NTP"] - 1)
                return {"tap_min": low, "tap_max": high, "tap_step": step}
        self._grid.remark("these transformers' controls stay where they are", name)
        return {}

    def _ratio(self, k: int) -> float:
        """In per unit of its bus's base voltage."""
        winding = self._windings[k]
        if not winding["WINDV"]:  # MATPOWER writes 0 for a ratio that it leaves nominal
            return self._nominal_pu(k) if self._record["CW"] == 3 else 1.0
        if winding["WINDV"] < 0:
            raise self._grid.fault(winding, "WINDV", "must be above 0")
        return winding["WINDV"] * self._pu_per_unit(k)

    def _pu_per_unit(self, k: int) -> float:
        """CW 1 gives ratios on the bus's base voltage, 2 in kV, and 3 on the winding's own."""
        if self._record["CW"] == 2:
            return 1 / self._base_kv(k)
        return self._nominal_pu(k) if self._record["CW"] == 3 else 1.0

    def _nominal_pu(self, k: int) -> float:
        nominal_kv = self._windings[k]["NOMV"]
        return nominal_kv / self._base_kv(k) if nominal_kv else 1.0

    def _base_kv(self, k: int) -> float:
        bus = self._grid.buses[self._buses[k]]
        if bus["BASKV"] <= 0:
            cause = f"must be above 0, since transformer {self._name} is given in kV"
            raise self._grid.fault(bus, "BASKV", cause)
        return bus["BASKV"]

    def _own_mva(self, pair: str) -> float:
        return self._impedances[f"SBASE{pair}"] or self._grid.base_mva

    def _impedance_pu(self, pair: str) -> complex:
        """CZ 1 is on the system's base, 2 on its own, and 3 a load loss in W and a magnitude."""
        line = self._impedances
        r, x = line[f"R{pair}"], line[f"X{pair}"]
        if x is None:
            raise self._grid.fault(line, f"X{pair}", "is missing, and has no default")
        if self._record["CZ"] == 1:
            return complex(r, x)
        if self._record["CZ"] == 3:
            r /= 1e6 * self._own_mva(pair)
            x = math.copysign(self._other_part(x, r, line, f"X{pair}"), x)
        return complex(r, x) * self._grid.base_mva / self._own_mva(pair)

    def _magnetising_pu(self) -> complex:
        """CM 1 is on the system's base, and 2 a no-load loss in W and an exciting current."""
        record = self._record
        if record["CM"] == 1 or not (record["MAG1"] or record["MAG2"]):
            return complex(record["MAG1"], record["MAG2"])
        own_mva = self._own_mva("1-2")
        g = record["MAG1"] / 1e6 / own_mva
        b = -self._other_part(record["MAG2"] or g, g, record, "MAG2")
        return complex(g, b) * own_mva / self._grid.base_mva / self._nominal_pu(0) ** 2

    def _other_part(self, size_pu: float, loss_pu: float, line: Record, column: str) -> float:
        if abs(size_pu) < abs(loss_pu):
            cause = f"{size_pu:g} pu is less than the loss alone accounts for, so it is all loss"
            self._grid.built.warn(cause, line.row, column)
        return math.sqrt(max(size_pu**2 - loss_pu**2, 0))

    def _correction(self, k: int) -> complex:
        """The factor of its impedance correction table, at the recorded ratio or angle."""
        winding, tables = self._windings[k], self._grid.records["impedance_correction"]
        if not winding["TAB"]:
            return 1
        table = next((table for table in tables if table["I"] == winding["TAB"]), None)
        points = _points(table) if table else []
        if not points:
            cause = "impedance correction tables that the file lacks are not applied"
            self._grid.remark(cause, self._name)
            return 1
        cause = "impedance correction is taken at the recorded ratio or angle, and is not applied"
        self._grid.remark(f"{cause} anew if that moves", self._name)
        at, factors = zip(*sorted(points, key=lambda point: point[0]), strict=True)
        is_angle = abs(winding["COD"]) in _SHIFTS_PHASE or at[0] < 0.5 or at[-1] > 1.5
        return complex(np.interp(winding["ANG"] if is_angle else self._ratio(k), at, factors))


def _points(table: Record) -> list[tuple[float, complex]]:
    """Ratios or angles, with their factors. From revision 34, a factor has two parts."""
    width = 2 if len(table["POINTS"]) % 3 else 3
    cells = [cell for line in (table, *table.parts) for cell in line["POINTS"]]
    points = ((cells[k], complex(*cells[k + 1 : k + width])) for k in range(0, len(cells), width))
    return [(at, factor) for at, factor in points if factor]
