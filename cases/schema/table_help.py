"""What `help()` says about each table of a case. The columns come from `fields`."""

from cases.schema.fields import TABLES

_UNITS = "case.units.assign(cost_fixed=0, cost_linear=0, cost_quadratic=0)"
_STORE = '{"storage": "S", "bus": "city", "energy_mwh": 40, "charge_mw": 10, "discharge_mw": 10}'
_LOAD = '{"load": "F", "bus": "city", "demand_mw": 5, "value": 60}'
_CO2 = '{"unit": "coal", "pollutant": "CO2", "linear": 0.9}'
_RESERVE = '{"reserve": "city", "required_mw": 10}'
_HOLDER = '{"reserve": "city", "unit": "peaker"}'
_PRODUCT = {"reserve_products": '[{"product": "down", "direction": "down"}]'}
_OFFER = _PRODUCT | {"reserve_offers": '[{"product": "down", "unit": "gas", "cost": 3}]'}
_FUEL = {
    "fuels": '[{"fuel": "NG", "price": 4}]',
    "unit_fuels": '[{"unit": "gas", "fuel": "NG", "heat_rate": 7.5}]',
}
_INTERFACE = {
    "interfaces": '[{"interface": "out", "max_mw": 250}]',
    "interface_branches": '{"interface": "out", "branch": ["L1", "L2"]}',
}
_BUDGET = {
    "budgets": '[{"budget": "stock", "max_total": 1200}]',
    "budget_units": '[{"budget": "stock", "unit": "coal"}]',
}
# For each table: the parts that give the example case some rows of it, a column, and its values.
_EXAMPLES: dict[str, tuple[dict[str, str], str, list[object]]] = {
    "units": ({}, "p_max_mw", [300.0, 150.0, 60.0]),
    "demand": ({}, "demand_mw", [180.0, 220.0, 320.0, 400.0, 340.0, 210.0]),
    "buses": ({}, "load_mw", [0.0, 100.0, 300.0]),
    "branches": ({}, "limit_mva", [200.0, 160.0, 200.0]),
    "shunts": (
        {"shunts": '[{"shunt": "C1", "bus": "city", "step_mvar": 20}]'}, "step_mvar", [20.0]),
    "renewables": ({}, "capacity_mw", [80.0]),
    "availability": ({}, "wind", [60.0, 50.0, 30.0, 15.0, 25.0, 55.0]),
    "startup_costs": (
        {"startup_costs": '[{"unit": "coal", "after_off_h": 8, "cost": 5000}]'}, "cost", [5000.0]),
    "cost_points": (
        {"units": _UNITS, "cost_points": '{"unit": "gas", "p_mw": [30, 150], "cost": [900, 5400]}'},
        "cost", [900.0, 5400.0]),
    "cost_segments": (
        {"units": _UNITS,
         "cost_segments": '[{"unit": "gas", "from_mw": 30, "to_mw": 150, "cost_linear": 35}]'},
        "cost_linear", [35.0]),
    "unit_periods": (
        {"unit_periods": '[{"unit": "coal", "period": 2, "p_max_mw": 200}]'}, "p_max_mw", [200.0]),
    "contingencies": (
        {"contingencies": '{"contingency": "storm", "branch": ["L1", "L2"]}'},
        "branch", ["L1", "L2"]),
    "zones": ({"zones": '[{"unit": "coal", "low_mw": 100, "high_mw": 120}]'}, "high_mw", [120.0]),
    "loss_b": (
        {"loss_b": '{"unit": ["coal", "gas"], "coal": [0.001, 0], "gas": [0, 0.002]}'},
        "gas", [0.0, 0.002]),
    "emissions": ({"emissions": f"[{_CO2}]"}, "linear", [0.9]),
    "pollutants": (
        {"emissions": f"[{_CO2}]", "pollutants": '[{"pollutant": "CO2", "price": 30}]'},
        "price", [30.0]),
    "bus_demand": (
        {"bus_demand": '{"period": case.periods, "city": case.demand.demand_mw}'},
        "city", [180.0, 220.0, 320.0, 400.0, 340.0, 210.0]),
    "storage": ({"storage": f"[{_STORE}]"}, "energy_mwh", [40.0]),
    "links": (
        {"links": '[{"link": "D", "from": "north", "to": "city", "p_min_mw": 0, "p_max_mw": 50}]'},
        "p_max_mw", [50.0]),
    "flexible_loads": ({"flexible_loads": f"[{_LOAD}]"}, "value", [60.0]),
    "reserves": (
        {"reserves": f"[{_RESERVE}]", "reserve_units": f"[{_HOLDER}]"}, "required_mw", [10.0]),
    "reserve_units": (
        {"reserves": f"[{_RESERVE}]", "reserve_units": f"[{_HOLDER}]"}, "unit", ["peaker"]),
    "renewable_periods": (
        {"renewable_periods": '[{"plant": "wind", "period": 1, "p_min_mw": 20}]'},
        "p_min_mw", [20.0]),
    "storage_periods": (
        {"storage": f"[{_STORE}]",
         "storage_periods": '[{"storage": "S", "period": 4, "charge_mw": 0}]'},
        "charge_mw", [0.0]),
    "flexible_load_periods": (
        {"flexible_loads": f"[{_LOAD}]",
         "flexible_load_periods": '[{"load": "F", "period": 4, "value": 90}]'},
        "value", [90.0]),
    "reserve_periods": (
        {"reserves": f"[{_RESERVE}]", "reserve_units": f"[{_HOLDER}]",
         "reserve_periods": '[{"reserve": "city", "period": 4, "required_mw": 25}]'},
        "required_mw", [25.0]),
    "reserve_products": (_PRODUCT, "kind", ["spinning"]),
    "reserve_offers": (_OFFER, "cost", [3.0]),
    "reserve_offer_periods": (
        _OFFER | {"reserve_offer_periods":
                  '[{"product": "down", "unit": "gas", "period": 4, "cost": 5}]'},
        "cost", [5.0]),
    "offers": (
        {"offers": '{"unit": "peaker", "period": 4, "p_mw": [0, 60], "cost": [0, 6000]}'},
        "cost", [0.0, 6000.0]),
    "fuels": (_FUEL, "price", [4.0]),
    "unit_fuels": (_FUEL, "heat_rate", [7.5]),
    "fuel_points": (
        _FUEL | {"fuel_points": '{"unit": "gas", "p_mw": [0, 90, 150], "fuel_use": [0, 0, 30]}'},
        "fuel_use", [0.0, 0.0, 30.0]),
    "fuel_periods": (
        _FUEL | {"fuel_periods": '[{"fuel": "NG", "period": 4, "price": 9}]'}, "price", [9.0]),
    "interfaces": (_INTERFACE, "max_mw", [250.0]),
    "interface_branches": (_INTERFACE, "weight", [1.0, 1.0]),
    "interface_units": (
        _INTERFACE | {"interface_units": '[{"interface": "out", "unit": "gas", "weight": -0.2}]'},
        "weight", [-0.2]),
    "interface_periods": (
        _INTERFACE | {"interface_periods": '[{"interface": "out", "period": 4, "max_mw": 230}]'},
        "max_mw", [230.0]),
    "budgets": (_BUDGET, "counts", ["energy"]),
    "budget_units": (_BUDGET, "unit", ["coal"]),
    "budget_periods": (
        _BUDGET | {"budget_periods": '[{"budget": "stock", "period": 4, "max_per_period": 200}]'},
        "max_per_period", [200.0]),
    "trajectories": (
        {"trajectories": '[{"unit": "coal", "phase": "start", "step": 1, "p_mw": 40}]'},
        "p_mw", [40.0]),
    "link_periods": (
        {"links": '[dict(link="D", from_bus="north", to_bus="city", p_min_mw=0, p_max_mw=9)]',
         "link_periods": '[{"link": "D", "period": 4, "p_max_mw": 5}]'},
        "p_max_mw", [5.0]),
    "branch_periods": (
        {"branch_periods": '[{"branch": "L2", "period": 4, "limit_mva": 190}]'},
        "limit_mva", [190.0]),
}  # fmt: skip


def table_help(name: str) -> str:
    table, (parts, column, values) = TABLES[name], _EXAMPLES[name]
    index = f", indexed by {table.index}" if table.index else ""
    lines = [f"{table.meaning}. A DataFrame{index}; editing it changes nothing.", "", "Columns:"]
    for field in (*table.fields, *filter(None, [table.wide])):
        unit = f" ({field.unit})" if field.unit else ""
        lines.append(f"    {field.name}{unit}: {field.meaning}")
    lines += ["", "Example:", '    >>> case = uc.load("example")']
    if parts:
        given = (f"    ...     {part}={rows}," for part, rows in parts.items())
        lines += ["    >>> case = case.replace(", *given, "    ... )"]
    return "\n".join([*lines, f"    >>> case.{name}.{column}.tolist()", f"    {values}", ""])
