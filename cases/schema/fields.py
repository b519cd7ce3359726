"""Every table, column and setting of a case. Reading, validation and the manual come from here.

`operating_fields` has the tables of the operating rules.
"""

from dataclasses import replace

from cases.schema import Field, Table
from cases.schema import operating_fields as operating
from cases.schema.field_kinds import (
    BUS,
    PERIOD,
    PROVIDERS,
    UNIT,
    amount,
    by_period,
    flag,
    identifier,
    link,
    number,
    text,
)

FORMAT = 4  # the newest. A case is stored in the oldest that holds all it says.
SYSTEM_BUS = "system"  # the one bus of a solve without a network
ALL_WIND = "all wind"  # in the column `follows`: the wind farms that follow no other
PANDAPOWER = "pandapower"  # the setting `source` of a case that was read from its net
# What stands for "no limit" where a blank cell is not allowed, or means something else.
UNLIMITED_MW = 1e6
UNLIMITED_MVA = 1e8


# fmt: off
# The tables that give a unit its running cost in another way than by its own columns.
COST_TABLES = ("cost_points", "cost_segments", "offers", "unit_fuels")
POLYNOMIAL_COST = (
    number("cost_fixed", "$/h", "Cost of being on", 0, aliases=("no_load_cost", "fixed_cost")),
    number("cost_linear", "$/MWh", "Times output", 0, aliases=("marginal_cost", "linear_cost")),
    amount("cost_quadratic", "$/MW²h", "Times output squared", 0, aliases=("quadratic_cost",)),
)
VALVE_COST = (
    number("valve_amplitude", "$/h",
           "Adds abs(this * sin(frequency * MW above the low end))", 0),
    number("valve_frequency_rad_per_mw", "rad/MW", "Frequency of the valve-point term", 0),
)

POWER_FACTOR = number("power_factor", "", "Least, leading or lagging, at its rated MW",
                      positive=True, at_most=1, aliases=("cos_phi",), since=2)


def reactive_range(end: str = "", where: str = "") -> tuple[Field, Field]:
    blank = "blank is 0, or what `power_factor` allows"
    return (
        number(f"q_min{end}_mvar", "Mvar", f"Least reactive output{where}; {blank}",
               at_most=0, since=2),
        amount(f"q_max{end}_mvar", "Mvar", f"Greatest reactive output{where}; {blank}", since=2),
    )


SETTINGS = (
    Field("format", "integer", "", "Version of the case format", 1, at_least=1),
    text("name", "Shown in summaries; by default the name of the file or folder", default="case"),
    text("source", "Where the figures come from"),
    number("step_minutes", "min", "Length of a period", 60, positive=True),
    text("timezone", "Such as Europe/Berlin, for timestamps that have no offset"),
    text("columns", "Your own headings, as `--columns` takes them; it is applied in reading"),
    number("base_mva", "MVA", "Base of the per-unit impedances", 100, positive=True),
    number("lost_load_cost", "$/MWh", "Price of shed load; blank forbids shedding", positive=True),
    number("overload_cost", "$/MWh", "Price of an overload; blank forbids one", positive=True),
    number("reserve_shortfall_cost", "$/MWh", "Price of missing reserve; blank forbids it",
           positive=True),
    flag("ramps_through_starts",
         "Ramps also limit output above the minimum in a start and before a stop", False),
    flag("reserve_ignores_shutdown_limit",
         "Before a stop, the shut-down limit caps output only; blank: output and reserve", None),
    flag("reserve_covers_largest_unit",
         "The other units' reserve must also cover each running unit's output", False),
    flag("reserve_covers_trajectories",
         "Where `reserve_mw` is required, it rises by the output of units that are off", None),
    flag("reserve_ignores_availability", "A unit that is off holds non-spinning reserve even if "
         "it is fixed off, must still rest or is on a trajectory", None, since=4),
    number("loss_b00_mw", "MW", "Constant term of the loss formula", 0),
    number("loss_cap_mwh", "MWh", "Most losses over the horizon"),
    flag("n_1", "Guard against outages even without `--n-1`", False),
)

UNITS = Table("units", "Units that can be switched on and off", ("unit",), (
    identifier("unit", "generator", "gen"),
    BUS,
    number("p_min_mw", "MW", "Least output while on", required=True, aliases=("min_mw",)),
    number("p_max_mw", "MW", "Greatest output", required=True, aliases=("max_mw", "capacity_mw")),
    *POLYNOMIAL_COST,
    *VALVE_COST,
    amount("startup_cost", "$", "Cost of a start", 0, aliases=("start_cost",)),
    amount("startup_cooling_cost", "$",
           "A start after t hours off adds this times 1 - exp(-t / `startup_cooling_h`)", 0),
    amount("startup_cooling_h", "h", "Time constant of cooling"),
    amount("shutdown_cost", "$", "Cost of a stop", 0),
    amount("min_up_h", "h", "Shortest run", 0, aliases=("min_up_time",)),
    amount("min_down_h", "h", "Shortest rest", 0, aliases=("min_down_time",)),
    amount("ramp_up_mw_per_h", "MW/h", "Fastest rise between two periods on",
           aliases=("ramp_up_mw",)),
    amount("ramp_down_mw_per_h", "MW/h", "Fastest fall between two periods on",
           aliases=("ramp_down_mw",)),
    amount("startup_limit_mw", "MW", "Greatest output in the first period on"),
    amount("shutdown_limit_mw", "MW", "Greatest output in the last period on"),
    number("startup_min_mw", "MW", "Least output in the first period on", since=3),
    number("shutdown_min_mw", "MW", "Least output in the last period on", since=3),
    number("initial_status_h", "h", "Hours on (+) or off (-) before period 1; blank is no history",
           aliases=("initial_state_h",)),
    number("initial_p_mw", "MW", "Output before period 1; blank means no ramp into period 1",
           aliases=("initial_output_mw",)),
    flag("must_run", "On in every period, unless `unit_periods` takes it out", False),
    flag("in_service", "False keeps the unit off throughout", True),
    flag("fast_start", "Can be switched once the wind is known; blank means so if neither "
         "minimum time is above 1 h", None),
    number("q_min_mvar", "Mvar", "Least reactive output while on"),
    number("q_max_mvar", "Mvar", "Greatest reactive output while on"),
    number("loss_b0", "", "Linear term of the loss formula", 0),
    number("regulation_min_mw", "MW", "Least output while it holds regulation, deployed", since=3),
    number("regulation_max_mw", "MW", "Greatest such output", since=3),
    flag("loss_covered", "If it trips, the other units' reserve must replace it through the grid",
         False, since=3),
), required=True)

DEMAND = Table("demand", "One row per period; it sets the horizon", ("period",), (
    PERIOD,
    amount("demand_mw", "MW", "System load; may be left out if `bus_demand` gives it",
           required=True, aliases=("load", "load_mw")),
    amount("reserve_mw", "MW", "Spinning reserve required", 0),
    text("timestamp", "Start of the period. Any table may give times in place of period numbers"),
), required=True)

BUSES = Table("buses", "The grid's buses", ("bus",), (
    identifier("bus", "node", "bus_id"),
    number("load_mw", "MW", "Demand is spread over the buses in proportion to this", 0,
           aliases=("pd",)),
    number("load_mvar", "Mvar", "Reactive load when the bus draws `load_mw`; scales with it", 0,
           aliases=("qd",)),
    number("base_kv", "kV", "Nominal voltage", positive=True),
    amount("v_min_pu", "pu", "Lowest voltage"),
    number("v_max_pu", "pu", "Highest voltage", positive=True),
    amount("emergency_v_min_pu", "pu", "Lowest after an outage; blank equals `v_min_pu`", since=2),
    number("emergency_v_max_pu", "pu", "Highest after an outage; blank equals `v_max_pu`",
           positive=True, since=2),
    number("shunt_mw", "MW", "Drawn at 1 pu", 0, aliases=("gs",)),
    number("iron_loss_mw", "MW", "Drawn at 1 pu like `shunt_mw`, but left out in DC", 0),
    number("shunt_mvar", "Mvar", "Injected at 1 pu; a reactor is negative", 0, aliases=("bs",)),
    flag("slack", "Angle reference of its island; by default the bus with most capacity", False),
    text("area", "A label, by which `--demand` can give the load"),
    text("zone", "A second such label"),
    text("reserve_zone", "For `reserves`", since=3),
    number("x", "", "Position on the map", aliases=("longitude", "lng", "lon")),
    number("y", "", "Position on the map", aliases=("latitude", "lat")),
))

BRANCHES = Table("branches", "Lines and transformers, as in MATPOWER's branch model", ("branch",), (
    identifier("branch", "line"),
    link("from_bus", "buses", "The end with the tap", aliases=("from", "fbus")),
    link("to_bus", "buses", "The other end", aliases=("to", "tbus")),
    number("r_pu", "pu", "Series resistance", 0),
    number("x_pu", "pu", "Series reactance; may be negative. 0 counts as 1e-6", required=True),
    number("b_pu", "pu", "Total charging susceptance", 0),
    number("tap", "", "Off-nominal turns ratio", 1, positive=True, aliases=("ratio",)),
    number("tap_min", "", "Lowest ratio of a tap changer, which the AC network then sets",
           positive=True, since=2),
    number("tap_max", "", "Its highest ratio", positive=True, since=2),
    number("tap_step", "", "Change of the ratio from one position to the next",
           positive=True, since=2),
    number("shift_deg", "degree", "Phase shift; positive delays the to-end", 0),
    number("limit_mva", "MVA", "Limit at both ends; read as MW in DC", positive=True,
           aliases=("rate_a", "rating", "limit_mw")),
    number("emergency_limit_mva", "MVA", "Limit after an outage; blank equals `limit_mva`",
           positive=True),
    flag("limits_current", "In AC, both limits are currents: their MVA at the rated voltage", False,
         since=2),
    number("rated_from_pu", "pu", "That voltage at the from-end", 1, positive=True, since=2),
    number("rated_to_pu", "pu", "That voltage at the to-end", 1, positive=True, since=2),
    number("overload_cost", "$/MWh", "Replaces the setting of that name", positive=True),
    number("angle_min_deg", "degree", "Least from-end angle less to-end angle"),
    number("angle_max_deg", "degree", "Greatest from-end angle less to-end angle"),
    flag("in_service", "False takes the branch out", True, aliases=("status",)),
))

SHUNTS = Table("shunts", "Capacitors and reactors that the AC network switches", ("shunt",), (
    replace(identifier("shunt"), since=2),
    link("bus", "buses", "Where it connects", aliases=("node", "bus_id")),
    number("step_mvar", "Mvar", "Injected at 1 pu by each step; a reactor is negative",
           required=True),
    amount("step_mw", "MW", "Drawn at 1 pu by each step; left out in DC", 0),
    Field("steps", "integer", "", "How many there are", 1, at_least=1, at_most=1000,
          aliases=("max_step",)),
    Field("step", "integer", "", "How many are in, for a schedule that does not say", 0,
          at_least=0),
))

RENEWABLES = Table("renewables", "Curtailable plants", ("plant",), (
    identifier("plant", "farm"),
    BUS,
    text("kind", "A label such as wind or solar", default="wind", aliases=("type",)),
    amount("capacity_mw", "MW", "Installed capacity", required=True),
    number("curtailment_cost", "$/MWh", "Price of available energy left unused", 0),
    number("cost_linear", "$/MWh", "Price of energy used", 0),
    amount("p_min_mw", "MW", "Output that cannot be curtailed, as far as it is available", 0),
    *reactive_range(),
    replace(POWER_FACTOR, meaning="Least, leading or lagging, at its output in each period"),
    text("follows", f"A plant, or `{ALL_WIND}`. Where scenarios leave this plant out, it has that "
         "one's forecast error, as a share of capacity", since=4),
))

AVAILABILITY = Table("availability", "What each plant could give", ("period",), (PERIOD,),
    wide=amount("each plant", "MW", "Available output", required=True, refers_to="renewables"))

STARTUP_COSTS = Table("startup_costs", "Steps for warm and cold starts", ("unit", "after_off_h"), (
    UNIT,
    amount("after_off_h", "h", "Applies after at least this long off", required=True),
    amount("cost", "$", "Replaces the unit's `startup_cost`; must not fall with time off",
           required=True),
    amount("startup_fuel", "fuel", "Replaces that of `unit_fuels`; must not fall either", since=3),
))

COST_POINTS = Table("cost_points", "Piecewise-linear running costs", ("unit", "p_mw"), (
    UNIT,
    number("p_mw", "MW", "Output; the points must span the unit's range", required=True),
    number("cost", "$/h", "Whole running cost at that output", required=True),
))

COST_SEGMENTS = Table("cost_segments", "Piecewise-quadratic costs and fuels", ("unit", "from_mw"), (
    UNIT,
    number("from_mw", "MW", "Start of the segment; segments must span the unit's range",
           required=True, aliases=("p_min_mw",)),
    number("to_mw", "MW", "End of the segment; where two meet, the cheaper applies",
           required=True, aliases=("p_max_mw",)),
    *POLYNOMIAL_COST,
    *VALVE_COST,
    text("fuel", "Reported for the periods in which the unit runs on this segment"),
))

UNIT_PERIODS = Table("unit_periods", "Fixed states, derated limits and costs", ("unit", "period"), (
    UNIT,
    PERIOD,
    flag("on", "Fixes the unit on, or takes it out; blank leaves it free", None,
         aliases=("status",)),
    flag("standby", "With `on` false: it is only left off, and may hold non-spinning reserve",
         False, since=4),
    number("p_min_mw", "MW", "A higher minimum"),
    number("p_max_mw", "MW", "A lower maximum; below the unit's minimum, it keeps the unit off"),
    *(replace(field, default=None, meaning="As in `units`", since=3) for field in POLYNOMIAL_COST),
))

CONTINGENCIES = Table(
    "contingencies", "The outages for `--n-1`; without it, each single branch",
    ("contingency", "branch"), (
    text("contingency", "Rows with the same name fail together", required=True,
         aliases=("outage", "name", "id")),
    link("branch", "branches", "A branch that trips", aliases=("line",)),
))

ZONES = Table("zones", "Prohibited operating zones; their ends are allowed", ("unit", "low_mw"), (
    UNIT,
    number("low_mw", "MW", "Start of the zone", required=True, aliases=("zone_low_mw",)),
    number("high_mw", "MW", "End of the zone", required=True, aliases=("zone_high_mw",)),
))

LOSS_B = Table(
    "loss_b", "Losses are P'BP + b0'P + b00, with P in MW. B may be indefinite", ("unit",), (UNIT,),
    wide=number("each unit", "1/MW", "An entry of B", 0, refers_to="units"))

EMISSIONS = Table("emissions", "Emission curves, in any unit of mass", ("unit", "pollutant"), (
    UNIT,
    text("pollutant", "Any name, such as CO2", required=True),
    number("fixed", "mass/h", "While on", 0, aliases=("emission_fixed",)),
    number("linear", "mass/MWh", "Times output", 0, aliases=("emission_linear",)),
    amount("quadratic", "mass/MW²h", "Times output squared", 0, aliases=("emission_quadratic",)),
))

POLLUTANTS = Table("pollutants", "Prices and caps on emissions", ("pollutant",), (
    identifier("pollutant"),
    amount("price", "$/mass", "Added to the cost", 0),
    flag("price_penalty_factor",
         "Price each unit's emission at its cost over its emission at full output", False),
    number("cap_per_period", "mass", "Most in any one period"),
    number("cap_total", "mass", "Most over the horizon; below 0, it asks for a net removal"),
))

BUS_DEMAND = Table(
    "bus_demand", "Load by bus, in place of the shares in `buses`", ("period",), (PERIOD,),
    wide=number("any bus", "MW", "Load, at the bus's power factor", 0, refers_to="buses"))

STORAGE = Table("storage", "Stores", ("storage",), (
    identifier("storage"),
    BUS,
    amount("energy_mwh", "MWh", "Highest level", required=True, aliases=("capacity_mwh",)),
    amount("energy_min_mwh", "MWh", "Lowest level", 0),
    amount("charge_mw", "MW", "Most power drawn", required=True),
    amount("discharge_mw", "MW", "Most power given", required=True),
    amount("charge_min_mw", "MW", "Least power drawn while charging", 0),
    amount("discharge_min_mw", "MW", "Least power given while discharging", 0),
    number("charge_efficiency", "", "Share that is stored", 1, positive=True, at_most=1),
    number("discharge_efficiency", "", "Share that is delivered", 1, positive=True, at_most=1),
    amount("leak_per_h", "1/h", "Share of the level lost in an hour", 0, at_most=1),
    number("charge_cost", "$/MWh", "Price of energy drawn", 0),
    number("discharge_cost", "$/MWh", "Price of energy given", 0),
    number("inflow_mw", "MWh/h", "Adds to the level, or is spilt; below 0, it lowers the level", 0,
           since=3),
    number("spill_cost", "$/MWh", "Price of inflow that is spilt", 0, since=3),
    number("level_cost", "$/MWh/h", "Price of holding energy, by the level at a period's end", 0,
           since=3),
    amount("level_weight", "", "Factor on a period's length in the balance of the level", 1,
           since=3),
    amount("initial_mwh", "MWh", "Level before period 1", 0),
    amount("end_min_mwh", "MWh", "Lowest level after the last period"),
    amount("end_max_mwh", "MWh", "Highest level after the last period"),
    flag("cyclic", "Ends at the level at which it began, and that is free; with windows it is "
         "the nearest allowed to `initial_mwh`", False, since=3),
    flag("simultaneous", "May charge and discharge at once, and so lose energy on purpose", False,
         since=3),
    *reactive_range(),
    POWER_FACTOR,
))

LINKS = Table("links", "DC links", ("link",), (
    identifier("link"),
    link("from_bus", "buses", "Where the flow is measured", aliases=("from",)),
    link("to_bus", "buses", "The other end", aliases=("to",)),
    number("p_min_mw", "MW", "Least flow; negative allows the other direction", required=True),
    number("p_max_mw", "MW", "Greatest flow", required=True),
    amount("loss_mw", "MW", "Constant loss", 0),
    amount("loss_share", "", "Share of the flow that is lost; a reverse flow gains it", 0,
           at_most=1),
    number("cost_linear", "$/MWh", "Times the flow; a reverse flow earns it", 0, since=3),
    *reactive_range("_from", " at the from-end"),
    *reactive_range("_to", " at the to-end"),
    POWER_FACTOR,
))

FLEXIBLE_LOADS = Table("flexible_loads", "Load that is served only if it pays", ("load",), (
    identifier("load"),
    BUS,
    amount("demand_mw", "MW", "Most that it draws", required=True),
    number("value", "$/MWh", "Taken off the cost for each MWh served", required=True),
    flag("takes_surplus", "It stands for power that nothing can use, at a `value` below 0. A "
         "schedule that feeds it is not secure", False, since=3),
))

RESERVES = Table(
    "reserves", "Further requirements. Without a `product`, one is spinning reserve whose MW count "
    "for no other", ("reserve",), (
    identifier("reserve", "zone"),
    amount("required_mw", "MW", "The requirement", 0),
    amount("shortfall_cost", "$/MWh", "Price of a shortfall; blank forbids one"),
    number("response_minutes", "min",
           "Without a product: a unit holds no more than it ramps in this time", positive=True),
    link("product", "reserve_products", "What is required", required=False, since=3),
    text("reserve_zone", "Only the product held at its buses counts; blank is everywhere", since=3),
))

RESERVE_UNITS = Table(
    "reserve_units", "Which units may hold each reserve. With a product, they take the place of a "
    "zone", ("reserve", "unit"), (
    link("reserve", "reserves", "The reserve", aliases=("zone",)),
    replace(UNIT, refers_to=PROVIDERS, meaning="The unit; with a product, also a plant or store"),
))

BY_PERIOD = {
    "renewables": by_period("renewable_periods", RENEWABLES, ["cost_linear", "p_min_mw"]),
    "storage": by_period("storage_periods", STORAGE, [f.name for f in STORAGE.fields[2:-8]]),
    "links": by_period(
        "link_periods", LINKS, ["p_min_mw", "p_max_mw", "loss_share", "cost_linear"], since=3),
    "flexible_loads": by_period("flexible_load_periods", FLEXIBLE_LOADS, ["demand_mw", "value"]),
    "reserves": by_period("reserve_periods", RESERVES, ["required_mw"]),
    "branches": by_period(
        "branch_periods", BRANCHES, ["limit_mva", "emergency_limit_mva", "in_service"], since=3),
    **operating.BY_PERIOD,
}
# fmt: on

# By the `kind` of their rows in a schedule, and in that order. Stores must stay first, since they
# follow the plants as providers of reserve.
DEVICES = {"storage": STORAGE, "flexible_load": FLEXIBLE_LOADS, "link": LINKS}

TABLES = {
    table.name: table
    for table in (
        UNITS,
        DEMAND,
        BUSES,
        BRANCHES,
        SHUNTS,
        RENEWABLES,
        AVAILABILITY,
        STARTUP_COSTS,
        COST_POINTS,
        COST_SEGMENTS,
        UNIT_PERIODS,
        CONTINGENCIES,
        ZONES,
        LOSS_B,
        EMISSIONS,
        POLLUTANTS,
        BUS_DEMAND,
        STORAGE,
        LINKS,
        FLEXIBLE_LOADS,
        RESERVES,
        RESERVE_UNITS,
        *operating.TABLES,
        *BY_PERIOD.values(),
    )
}
