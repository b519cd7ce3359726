"""PyPSA networks as plain data: {component: {name: {attribute: value or series}}}."""

import random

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


def seeded(seed):
    """Six snapshots on five buses, with a little of everything that is read."""
    draw, count = random.Random(seed), 6

    def number(low, high):
        return round(draw.uniform(low, high), 2)

    def series(low, high):
        return [number(low, high) for _ in range(count)]

    def either(low, high):
        return series(low, high) if draw.random() < 0.4 else number(low, high)

    def some(**options):
        return {key: value for key, value in options.items() if draw.random() < 0.4}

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
                    state_of_charge_set=[float("nan")] * 3 + [8, float("nan"), float("nan")],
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
    return network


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
