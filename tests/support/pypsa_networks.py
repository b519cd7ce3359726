"""PyPSA networks as plain data: {component: {name: {attribute: value or series}}}."""

import random
from math import inf, nan

import pandas as pd


def write_folder(network, folder):
    """As export_to_csv_folder does. `network["snapshots"]` holds the columns of that table."""
    folder.mkdir(parents=True, exist_ok=True)
    pd.DataFrame(network["snapshots"]).to_csv(folder / "snapshots.csv")
    for component, elements in network.items():
        if component == "snapshots" or not elements:
            continue
        static, series = {}, {}
        for name, element in elements.items():
            static[name] = {k: v for k, v in element.items() if not isinstance(v, list)}
            for key in element.keys() - static[name].keys():
                series.setdefault(key, {})[name] = element[key]
        table = pd.DataFrame(list(static.values()), list(static))
        for flag in {"committable", "cyclic_state_of_charge", "e_cyclic", "active"} & set(table):
            table[flag] = [flag == "active" if cell != cell else cell for cell in table[flag]]
        table.rename_axis("name").to_csv(folder / f"{component}.csv")
        for key, columns in series.items():
            pd.DataFrame(columns).to_csv(folder / f"{component}-{key}.csv")
    return folder


def one_bus(load_mw, **generators):
    return {
        "snapshots": {"snapshot": range(len(load_mw))},
        "buses": {"bus": {"v_nom": 1}},
        "loads": {"load": {"bus": "bus", "p_set": load_mw}},
        "generators": {name: {"bus": "bus"} | unit for name, unit in generators.items()},
    }


def _dice(draw, count):
    def number(low, high):
        return round(draw.uniform(low, high), 2)

    def series(low, high):
        return [number(low, high) for _ in range(count)]

    def either(low, high):
        return series(low, high) if draw.random() < 0.4 else number(low, high)

    def some(**options):
        return {key: value for key, value in options.items() if draw.random() < 0.4}

    return number, series, either, some


def seeded(seed):
    """Six snapshots on five buses. From seed 100 on, they use every attribute that is read."""
    draw, count = random.Random(seed), 6
    number, series, either, some = _dice(draw, count)
    hours = draw.choice([1, 1, 0.5, 3])
    weights = {kind: [hours] * count for kind in ("objective", "stores", "generators")}
    if draw.random() < 0.3:
        weights["objective"] = weights["stores"] = [draw.choice([1, 2, 4]) for _ in range(count)]
    elif draw.random() < 0.2:
        weights["objective"] = [7] * count
    times = pd.date_range("2030-03-14", periods=count, freq=f"{int(60 * hours)}min")
    kv = {"a": 380, "b": 380, "c": 380, "d": 110, "island": 220}
    generators = {
        f"unit {k}": {
            "bus": draw.choice("abcd"),
            "carrier": "coal",
            "p_nom": number(60, 150),
            "committable": True,
            "p_min_pu": either(0.2, 0.5),
            "marginal_cost": either(10, 60),
            "start_up_cost": number(0, 600),
            "min_up_time": draw.randint(0, 3),
            "min_down_time": draw.randint(0, 3),
            "efficiency": number(0.3, 0.6),
            **draw.choice(
                [{}, {"up_time_before": 0}, {"up_time_before": 0, "down_time_before": 1}]
            ),
            **some(
                p_max_pu=series(0.7, 1),
                shut_down_cost=number(0, 200),
                stand_by_cost=either(0, 150),
                ramp_limit_up=number(0.3, 0.8),
                ramp_limit_down=number(0.3, 0.8),
                ramp_limit_start_up=number(0.55, 0.9),
                ramp_limit_shut_down=number(0.55, 0.9),
                p_init=number(45, 55),
                e_sum_max=number(300, 500) * hours,
            ),
        }
        for k in range(4)
    }
    generators["wind"] = {"bus": "a", "carrier": "wind", "p_nom": 220, "p_max_pu": series(0, 1)}
    generators["wind"] |= some(marginal_cost=-number(1, 30))
    generators["slow"] = {"bus": "b", "p_nom": 70, "marginal_cost": either(20, 70)}
    generators["slow"] |= some(ramp_limit_up=0.2, ramp_limit_down=0.3, p_init=30, active=False)
    for bus in kv:  # so that every day has a schedule
        generators[f"short {bus}"] = {"bus": bus, "p_nom": 4e5, "sign": 1e-3, "marginal_cost": 0.4}
        generators[f"dump {bus}"] = {"bus": bus, "p_nom": 400, "sign": -1, "marginal_cost": 90}
    typed = {"type": "Al/St 240/40 4-bundle 380.0", "length": number(50, 200), "num_parallel": 2}
    network = {
        "snapshots": {"snapshot": times} | weights,
        "carriers": {"coal": {"co2_emissions": 0.3}, "wind": {"co2_emissions": 0}},
        "buses": {bus: {"v_nom": size} for bus, size in kv.items()},
        "loads": {bus: {"bus": bus, "p_set": series(15, 110)} for bus in list(kv)[1:]},
        "generators": generators,
        "storage_units": {
            "wind": {
                "bus": draw.choice("abd"),
                "p_nom": number(20, 60),
                "max_hours": number(1, 4),
                "efficiency_store": either(0.7, 1),
                "efficiency_dispatch": number(0.7, 1),
                **some(
                    cyclic_state_of_charge=True,
                    state_of_charge_initial=number(0, 20),
                    standing_loss=either(0, 0.05),
                    marginal_cost=either(0, 5),
                    inflow=series(0, 25),
                    spill_cost=number(0, 9),
                    marginal_cost_storage=number(0, 1),
                    p_min_pu=-number(0.5, 1),
                    state_of_charge_set=[nan] * 3 + [8, nan, nan],
                ),
            }
        },
        "stores": {
            "tank": {
                "bus": "island",
                "e_nom": number(40, 120),
                **some(
                    e_cyclic=True,
                    e_initial=number(0, 40),
                    e_min_pu=series(0, 0.2),
                    e_max_pu=either(0.3, 1),
                    standing_loss=number(0, 0.05),
                    marginal_cost=either(0, 5),
                ),
            }
        },
        "links": {
            "cable": {
                "bus0": "a",
                "bus1": "island",
                "p_nom": number(40, 120),
                **some(
                    p_min_pu=either(-1, 0),
                    p_max_pu=series(0.3, 1),
                    efficiency=either(0.85, 1),
                    marginal_cost=either(0, 4),
                ),
            }
        },
        "lines": {
            "1": {"bus0": "a", "bus1": "b", "s_nom": number(60, 150)} | typed,
            "2": {"bus0": "b", "bus1": "c", "s_nom": 90, "x": number(5, 40), "r": 1},
            "3": {"bus0": "a", "bus1": "c", "s_nom": 120, "x": 20, "s_max_pu": either(0.4, 1)}
            | some(v_ang_max=number(0.3, 0.8)),
        },
        "transformers": {
            "1": {"bus0": "b", "bus1": "d", "s_nom": 80, "x": number(0.05, 0.15)}
            | some(tap_ratio=number(0.9, 1.1), tap_side=1, phase_shift=number(-2, 2)),
            "2": {"bus0": "c", "bus1": "d", "type": "160 MVA 380/110 kV"}
            | some(tap_position=draw.randint(-9, 9), num_parallel=2),
        },
    }
    if draw.random() < 0.4:
        kind = draw.choice(
            [("primary_energy", "co2_emissions", 500), ("operational_limit", "coal", 700)]
        )
        limit = {"type": kind[0], "carrier_attribute": kind[1], "constant": kind[2] * hours}
        network["global_constraints"] = {"limit": limit | {"sense": "<="}}
    if seed >= 100:
        for add in (_rarer_generators, _rarer_devices, _rarer_grid, _rarer_limits):
            add(network, draw, *_dice(draw, count))
    return network


def _once(draw, value):
    """A series that sets one snapshot only."""
    return draw.sample([value, *[nan] * 5], 6)


def _rarer_generators(network, draw, number, series, either, some):
    generators, hours = network["generators"], network["snapshots"]["generators"][0]
    generators["engines"] = {"bus": "c", "p_nom": 90, "p_nom_mod": draw.choice([30, 45, 90])}
    generators["engines"] |= {"committable": True, "p_min_pu": either(0.4, 0.9)} | some(
        marginal_cost=either(5, 40),
        carrier="coal",
        stand_by_cost=number(0, 200),
        start_up_cost=number(0, 300),
        shut_down_cost=number(0, 100),
        min_up_time=3,
        min_down_time=2,
        up_time_before=draw.choice([0, 2]),
        e_sum_max=number(100, 300) * hours,
    )
    generators["market"] = {"bus": "b", "p_nom": number(20, 60), "p_min_pu": either(-1, -0.5)}
    generators["market"] |= {"marginal_cost": series(0, 90)} | some(
        e_sum_min=number(-150, -50) * hours,
        e_sum_max=number(-40, 50) * hours,
        committable=True,
        p_max_pu=number(1, 1.5),
        ramp_limit_up=number(0.3, 1.2),
        ramp_limit_down=number(0.3, 1.2),
        ramp_limit_start_up=number(0.3, 1),
        ramp_limit_shut_down=number(0.3, 1),
        p_init=number(-10, 10),
    )
    generators["beccs"] = {"bus": "d", "p_nom": 150, "carrier": "bio", "marginal_cost": 95}
    generators["beccs"] |= some(p_set=_once(draw, 30), efficiency=0.4, p_nom_mod=50)
    generators["short b"] |= some(p_nom=draw.choice([inf, 1e10]), e_sum_min=9e3 * hours)
    generators["dump a"] |= some(p_nom=draw.choice([inf, 3e7]), e_sum_max=60 * hours)
    generators["unit 3"] |= some(p_set=_once(draw, 0))
    if draw.random() < 0.15:  # HiGHS takes a quadratic cost only without commitment
        for generator in generators.values():
            generator["committable"] = False
        generators["unit 3"].pop("p_set", None)
        generators["slow"]["marginal_cost_quadratic"] = either(0.1, 0.5)


def _rarer_devices(network, draw, number, series, either, some):
    network["storage_units"]["wind"] |= some(p_max_pu=either(0.5, 1), carrier="battery")
    network["storage_units"]["dam"] = {"bus": "c", "p_nom": 30, "state_of_charge_initial": 90}
    network["storage_units"]["dam"] |= {"max_hours": draw.choice([3, 1e5, inf])} | some(
        inflow=series(-3, 9), spill_cost=number(0, 9), p_min_pu=0, active=False
    )
    network["stores"]["tank"] |= some(e_set=_once(draw, 12), marginal_cost_storage=either(0, 1))
    size_mwh = draw.choice([500, 4e6, 1e9])
    network["stores"]["lake"] = {"bus": "d", "e_nom": size_mwh, "e_initial": size_mwh / 2 + 70}
    network["stores"]["lake"] |= {"e_min_pu": 0.5} | some(carrier="water", active=False)
    network["links"]["cable"] |= some(p_set=_once(draw, 10))
    network["links"]["spur"] = {"bus0": "island", "bus1": "c", "p_nom": draw.choice([25, inf])}
    network["links"]["spur"] |= some(active=False, ramp_limit_start_up=1, ramp_limit_shut_down=1)
    network["loads"]["roofs"] = {"bus": "a", "p_set": either(0, 300), "sign": 1}
    network["loads"]["roofs"] |= some(active=False, q_set=5)


def _rarer_grid(network, draw, number, series, either, some):
    lines, transformers = network["lines"], network["transformers"]
    network["buses"]["a"] |= {"x": 9, "y": 50, "country": "DE"}
    network["buses"]["b"] |= {"v_mag_pu_min": 0.9, "v_mag_pu_max": 1.1}
    network["shunt_impedances"] = {"bank": {"bus": "b", "b": 1e-4, "g": 1e-5}}
    network["shunt_impedances"]["bank"] |= some(sign=1, active=False)
    network["line_types"] = {"own": {"f_nom": 60, "c_per_length": 9, "r_per_length": 0.1}}
    network["line_types"]["own"]["x_per_length"] = number(0.2, 0.4)
    lines["4"] = {"bus0": "c", "bus1": "a", "type": "own", "length": 90}
    lines["4"] |= {"s_nom": draw.choice([40, inf])} | some(active=False)
    lines["2"] |= some(g=1e-6, b=1e-5, s_max_pu=0.6)
    lines["3"] |= some(carrier="overhead", v_ang_min=-9, r=3)
    own = {"s_nom": 70, "vsc": number(8, 14), "vscr": 0.4, "pfe": 30, "i0": 0.1, "tap_step": 1.5}
    network["transformer_types"] = {"own": own | some(phase_shift=1, tap_side=1, tap_neutral=2)}
    transformers["3"] = {"bus0": "a", "bus1": "d", "type": "own"} | some(active=False)
    transformers["1"] |= {"r": 0.002} | some(g=1e-3, b=-1e-3, model="pi", s_max_pu=either(0.5, 1))
    transformers["1"] |= some(v_ang_min=-9) | {"phase_shift_min": 1, "phase_shift_max": 1}
    if draw.random() < 0.3:
        for bus in network["buses"].values():
            bus["carrier"] = "AC"
        network["buses"][draw.choice("aab")]["carrier"] = draw.choice(["DC", "electricity"])
        lines["3"].pop("v_ang_max", None)
        transformers["1"].pop("phase_shift", None)
        network["transformer_types"]["own"].pop("phase_shift", None)
    else:
        transformers["1"] |= some(v_ang_max=number(3, 5))
    if draw.random() < 0.3:  # a loop without impedance
        lines |= {name: {"bus0": "b", "bus1": "c", "s_nom": number(5, 40)} for name in "56"}


def _rarer_limits(network, draw, number, series, either, some):
    hours = network["snapshots"]["generators"][0]
    network["carriers"] |= {"bio": {"co2_emissions": -0.4, "NOx": 2}}
    network["carriers"]["coal"]["NOx"], network["carriers"]["wind"]["NOx"] = 1, 0
    limits = network.setdefault("global_constraints", {})
    for kind, attribute, sense, constant in draw.sample(
        [
            ("primary_energy", "co2_emissions", "<=", -20),
            ("primary_energy", "NOx", ">=", 2500),
            ("primary_energy", "NOx", "==", 2600),
            ("operational_limit", "bio", ">=", 150),
            ("operational_limit", "wind", "==", 100),
            ("transmission_volume_expansion_limit", "AC, DC", "<=", 1),
            ("tech_capacity_expansion_limit", "coal", "<=", 1),
        ],
        draw.choice([0, 1, 1]),
    ):
        limit = {"type": kind, "carrier_attribute": attribute, "sense": sense}
        limits["rare"] = limit | {"constant": constant * hours}


def _example(load_mw, coal, gas):
    switched = {"committable": True}
    return one_bus(
        load_mw,
        coal=switched | {"p_nom": 10_000, "marginal_cost": 20, "p_min_pu": 0.3} | coal,
        gas=switched | {"p_nom": 1000, "marginal_cost": 70, "p_min_pu": 0.1} | gas,
    )


_FREE = {"committable": False, "p_min_pu": 0}
_RAMPS = {"ramp_limit_up": 0.2, "ramp_limit_down": 0.25, "ramp_limit_shut_down": 0.15}
# After the sections of the example "Unit Commitment" in PyPSA's manual.
EXAMPLE = {
    "part load": _example([4000, 6000, 5000, 800], {}, {}),
    "up time": _example(
        [4000, 800, 5000, 3000], {}, {"stand_by_cost": 50, "up_time_before": 0, "min_up_time": 3}
    ),
    "down time": _example(
        [3000, 800, 3000, 8000], {"min_down_time": 2, "down_time_before": 1}, {"p_nom": 4000}
    ),
    "switching costs": _example(
        [3000, 800, 3000, 8000],
        {"min_down_time": 2, "start_up_cost": 5000},
        {"p_nom": 4000, "shut_down_cost": 25},
    ),
    "ramps": _example(
        [4000, 7000, 7000, 7000, 7000, 3000],
        _FREE | {"ramp_limit_up": 0.1, "ramp_limit_down": 0.2},
        _FREE | {"p_nom": 4000},
    ),
    "switching ramps": _example(
        [0, 200, 7000, 7000, 7000, 2000, 0],
        _RAMPS | {"p_min_pu": 0.05, "ramp_limit_start_up": 0.1},
        _FREE | {"p_nom": 10_000},
    ),
}
