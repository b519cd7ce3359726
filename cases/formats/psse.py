"""PSS/E RAW files, revisions 32 to 35. The library powerio parses them; see docs/formats.md."""

import cmath
import io
import json
import re
from collections import Counter, defaultdict
from typing import Any

from cases.case import Case
from cases.errors import Findings, refuse
from cases.formats.builder import Builder
from cases.formats.snapshot import LEAST_REACTANCE_PU, bounded_mw, take_out_injections
from cases.validate.structure import listed

_INSTALL = 'in a clone of uc-scheduler, run: pip install ".[psse]"'
# Sections that powerio passes over, and that change no flow.
_LABELS = re.compile(r"OWNER|ZONE|INTER-AREA|MULTI-SECTION|SUBSTATION|SYSTEM.WIDE", re.IGNORECASE)
_SECTIONS_TO_TRANSFORMERS = 6

Record = dict[str, Any]


def read_raw(text: str, source: str, name: str, findings: Findings) -> Case:
    return _Reader(_parse(text, source, findings), Builder(source, findings)).read(name)


def _parse(text: str, source: str, findings: Findings) -> Record:
    try:
        import powerio
    except ImportError:
        raise refuse(source, f"is a PSS/E RAW file, which needs an extra; {_INSTALL}") from None
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    ends = re.findall(r"(?m)^\s*(0\s*(?:/.*)?|[Qq]\s*)$", text)
    if not any(end[0] in "Qq" for end in ends) and not (
        len(ends) >= _SECTIONS_TO_TRANSFORMERS and text.rstrip().endswith(ends[-1].rstrip())
    ):
        raise refuse(source, "is a PSS/E RAW file that ends in the middle of its data")
    try:
        module = powerio.parse(io.StringIO(text), format="psse")
        network = json.loads(powerio.serialize(module).text)["value"]["data"]
    except powerio.PowerIOError as error:
        cause = re.sub(r"^[A-Z_.]+: (PSS/E .raw read error: )?", "", str(error))
        raise refuse(source, f"is not a readable PSS/E RAW file: {cause}") from None
    for note in module.diagnostics:
        section = re.match(r"PSS/E (.+) section \((\d+) record", note.message)
        if section is None:
            findings.warn(source, note.message.removeprefix("PSS/E "))
        elif not _LABELS.search(section[1]):
            findings.error(source, f"its {section[1]} data ({section[2]} lines) are not modelled")
    for key in ("storage", "static_var_compensators"):
        if network.get(key):
            findings.error(source, f"its {key.replace('_', ' ')} are not modelled")
    findings.raise_if_any()
    return network


def _id(record: Record) -> str:
    return str(record.get("extras", {}).get("id", "1")).strip() or "1"


class _Reader:
    def __init__(self, network: Record, built: Builder) -> None:
        self._network, self._built, self._base_mva = network, built, network["base_mva"]
        self._isolated = {bus["id"] for bus in network["buses"] if bus["kind"] == "ISOLATED"}
        self._load: dict[Any, complex] = defaultdict(complex)
        self._shunt: dict[Any, complex] = defaultdict(complex)
        self._iron_loss_mw: dict[Any, float] = defaultdict(float)
        self._remarks: dict[str, list[str]] = defaultdict(list)
        self._stars: list[Record] = []
        self._names = Counter[str]()

    def read(self, name: str) -> Case:
        network, built = self._network, self._built
        for load in filter(self._is_live, network["loads"]):
            self._load[load["bus"]] += complex(load["p"], load["q"])
            if load.get("voltage_model"):
                self._remarks["loads that follow the voltage are taken at 1 pu"].append(load["uid"])
        for shunt in filter(self._is_live, network["shunts"]):
            self._add_shunt(shunt)
        for branch in network["branches"]:
            self._add_branch(f"{branch['from']}-{branch['to']}_{_id(branch)}", branch)
        for switch in network["switches"]:
            ends = {"r": 0, "x": 0, "in_service": switch["closed"]}
            rating = {"rate_a": switch.get("thermal_rating")}
            name_ = f"{switch['from']}-{switch['to']}_{_id(switch)}"
            self._add_branch(name_, switch | ends | rating)
        for transformer in (row.get("value", row) for row in network["transformers_3w"]):
            if transformer["in_service"]:
                self._add_three_windings(transformer)
        for line in filter(self._is_live, network["hvdc"]):
            self._add_link(line)
        self._add_units()
        self._add_buses()
        for remark, names in self._remarks.items():
            built.warn(f"{remark}: {listed(names)}")
        total_mw = sum(bus["load_mw"] for bus in built.records["buses"])
        built.add("demand", period=1, demand_mw=total_mw)
        return built.case(name=name, base_mva=self._base_mva)

    def _is_live(self, record: Record) -> bool:
        buses = {record.get(key) for key in ("bus", "from", "to")}
        if record["in_service"] and "p" in record and buses & self._isolated:
            self._remarks["the load at an isolated bus is left out"].append(str(record["bus"]))
        return record["in_service"] and not buses & self._isolated

    def _unique(self, name: str) -> str:
        self._names[name] += 1
        return name if self._names[name] == 1 else f"{name} ({self._names[name]})"

    def _add_buses(self) -> None:
        buses = self._network["buses"]
        labels = [key for key in ("area", "zone") if len({bus[key] for bus in buses}) > 1]
        for bus in (*buses, *self._stars):
            load, shunt = self._load[bus["id"]], self._shunt[bus["id"]]
            low, high = bus.get("vmin"), bus.get("vmax")
            self._built.add(
                "buses",
                bus=bus["id"],
                load_mw=load.real,
                load_mvar=load.imag,
                base_kv=bus.get("base_kv") or None,
                v_min_pu=low,
                v_max_pu=high,
                emergency_v_min_pu=bus["evlo"] if bus.get("evlo") and bus["evlo"] < low else None,
                emergency_v_max_pu=bus["evhi"] if bus.get("evhi") and bus["evhi"] > high else None,
                shunt_mw=shunt.real,
                shunt_mvar=shunt.imag,
                iron_loss_mw=self._iron_loss_mw[bus["id"]],
                slack=bus.get("kind") == "REF",
                **{key: bus.get(key) for key in labels},
            )
        for unit in take_out_injections(self._built.records["buses"]):
            self._built.add("units", **unit)

    def _add_units(self) -> None:
        notes = (self._network.get("detailed_connectivity") or {}).get("component_metadata", [])
        properties = {
            note["component"]["local_id"]: note.get("properties", {})
            for note in notes
            if note["component"]["component_type"] == "generator"
        }
        for machine in self._network["generators"]:
            own = properties.get(machine["uid"], {})
            name = self._unique(f"{machine['bus']}_{own.get('psse_eqid', '1').strip()}")
            in_service = self._is_live(machine)
            if in_service and any(float(own.get(key, 0)) for key in ("psse_rt", "psse_xt")):
                self._remarks["a step-up transformer in a generator's record is left out"].append(
                    name
                )
            p_min_mw = machine["pmin"] if in_service else min(machine["pmin"], machine["pmax"])
            self._built.add(
                "units",
                unit=name,
                bus=machine["bus"],
                p_min_mw=bounded_mw(p_min_mw),
                p_max_mw=bounded_mw(machine["pmax"]),
                q_min_mvar=machine["qmin"],
                q_max_mvar=machine["qmax"],
                in_service=in_service,
            )

    def _add_shunt(self, shunt: Record) -> None:
        """A switched one becomes a control, if its blocks add up to where it stands."""
        bus, control = shunt["bus"], shunt.get("control") or {}
        blocks, rest_mvar, steps = control.get("blocks", []), shunt["b"], []
        for block in blocks:
            fitting = int(rest_mvar / block["b"] + 1e-3) if block["b"] else 0
            steps.append(min(max(fitting, 0), block["steps"]))
            rest_mvar -= steps[-1] * block["b"]
        if control.get("mode") == "discrete" and blocks and abs(rest_mvar) < 0.01:
            for block, step in zip(blocks, steps, strict=True):
                if block["b"] and block["steps"]:
                    sizes = {"step_mvar": block["b"], "steps": block["steps"], "step": step}
                    self._built.add("shunts", shunt=self._unique(f"shunt {bus}"), bus=bus, **sizes)
            return
        if control and control["mode"] != "locked":
            self._remarks["switched shunts without whole steps stay as they are"].append(str(bus))
        self._shunt[bus] += complex(shunt["g"], shunt["b"])

    def _add_branch(self, name: str, branch: Record) -> None:
        """What differs between its ends' admittances becomes a shunt at those buses."""
        name, in_service = self._unique(name), self._is_live(branch)
        tap, ends = branch.get("tap") or 1.0, branch.get("charging") or {}
        half = branch.get("b", 0) / 2
        common = min(ends.get("b_fr", half), ends.get("b_to", half), key=abs)
        for side, bus, scale in (("fr", branch["from"], tap**-2), ("to", branch["to"], 1)):
            scale *= self._base_mva * in_service
            self._shunt[bus] += 1j * (ends.get(f"b_{side}", half) - common) * scale
            self._iron_loss_mw[bus] += ends.get(f"g_{side}", 0) * scale
        if "impedance_correction" in branch.get("extras", {}):
            self._remarks["impedance correction tables are not applied"].append(name)
        limit_mva = branch.get("rate_a") or None
        emergency_mva = branch.get("rate_c") or branch.get("rate_b") or None
        self._built.add(
            "branches",
            branch=name,
            from_bus=branch["from"],
            to_bus=branch["to"],
            r_pu=branch["r"],
            x_pu=branch["x"] if branch["x"] or branch["r"] else LEAST_REACTANCE_PU,
            b_pu=2 * common,
            tap=tap,
            shift_deg=branch.get("shift", 0),
            limit_mva=limit_mva,
            emergency_limit_mva=emergency_mva,
            in_service=in_service,
            **self._tap_changer(name, branch.get("control") or {}, tap),
        )

    def _tap_changer(self, name: str, control: Record, tap: float) -> Record:
        if not control.get("enabled") or control["mode"] == "fixed":
            return {}
        low, high, positions = control["tap_min"], control["tap_max"], control["ntp"]
        is_ratio = control["mode"] in ("voltage", "reactive_flow") and positions > 1
        if is_ratio and 0 < low < high and low - 1e-9 <= tap <= high + 1e-9:
            return {"tap_min": low, "tap_max": high, "tap_step": (high - low) / (positions - 1)}
        self._remarks["these transformers' controls stay where they are"].append(name)
        return {}

    def _add_three_windings(self, transformer: Record) -> None:
        """As a star. The impedances are those between windings 1-2, 2-3 and 3-1."""
        windings, extras = transformer["windings"], transformer.get("extras", {})
        name = "-".join(str(winding["bus"]) for winding in windings) + f"_{_id(transformer)}"
        star, between = f"star {name}", [complex(z["r"], z["x"]) for z in transformer["z"]]
        closed = extras.get("winding_in_service", [True] * 3)
        self._stars.append({"id": star})
        self._iron_loss_mw[star] += transformer["mag_g"] * self._base_mva
        self._shunt[star] += 1j * transformer["mag_b"] * self._base_mva
        for k, winding in enumerate(windings):
            own = (between[k] + between[k - 1] - between[(k + 1) % 3]) / 2
            own = 0j if cmath.isclose(own, 0, abs_tol=1e-12) else own
            ends = {"from": winding["bus"], "to": star, "in_service": closed[k]}
            self._add_branch(f"{name}/{k + 1}", winding | ends | {"r": own.real, "x": own.imag})

    def _add_link(self, line: Record) -> None:
        name = self._unique(line.get("extras", {}).get("psse_dc_name") or line["uid"])
        remark = "DC lines carry up to their scheduled power, and draw no reactive power"
        self._remarks[remark].append(name)
        self._built.add(
            "links",
            link=name,
            from_bus=line["from"],
            to_bus=line["to"],
            p_min_mw=line["pmin"],
            p_max_mw=line["pmax"],
            loss_share=min(max(1 - line["pt"] / line["pf"], 0), 1) if line["pf"] else 0,
        )
