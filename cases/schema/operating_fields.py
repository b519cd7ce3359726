"""The tables of reserve products, fuels, offers, interfaces, budgets and trajectories."""

from dataclasses import replace

from cases.schema import Field, Table
from cases.schema.field_kinds import (
    PERIOD,
    PROVIDERS,
    UNIT,
    amount,
    by_period,
    identifier,
    link,
    number,
    text,
)

# fmt: off
_UNIT = replace(UNIT, since=3)


def _name(name: str) -> Field:
    return replace(identifier(name), since=3)


def _choice(name: str, meaning: str, *choices: str, required: bool = False) -> Field:
    default = None if required else choices[0]
    return text(name, meaning, default=default, choices=choices, required=required)


def _period(name: str, meaning: str) -> Field:
    return Field(name, "integer", "", meaning, 0, at_least=0)


RESERVE_PRODUCTS = Table("reserve_products", "Kinds of reserve", ("product",), (
    _name("product"),
    _choice("direction", "`up` or `down`", "up", "down"),
    _choice("kind", "`spinning`; `regulation`, which keeps a unit within its regulating band; "
            "`non_spinning`, which units that are off may hold too; or `ramping`",
            "spinning", "regulation", "non_spinning", "ramping"),
    number("response_minutes", "min", "A running unit holds no more than it ramps in this time, "
           "with the products that stand in for this one", positive=True),
    link("stands_in_for", "reserve_products", "A lesser product, whose requirement in the same "
         "zone a surplus of this one may meet", required=False),
    amount("sustain_h", "h", "A store needs the energy, or the room, to give it this long", 1),
    _choice("ramp_rule", "`within`: output and upward reserve keep the ramp, start-up and "
            "shut-down limits. `apart`: they need not. `shared`: deploying it takes its response "
            "time out of the ramp", "within", "apart", "shared"),
))

_OFFERED = (
    link("product", "reserve_products", "The product", since=3),
    replace(UNIT, refers_to=PROVIDERS, meaning="A unit, plant or store"),
)
_OFFER = (
    amount("max_mw", "MW", "Most while it runs, with the products that stand in for this one"),
    amount("offline_mw", "MW", "The same while a unit is off; only if `non_spinning`", 0),
    amount("cost", "$/MWh", "Price of holding one MW for an hour", 0),
)
RESERVE_OFFERS = Table(
    "reserve_offers", "Who holds each product. One without any rows is offered at no cost by all "
    "units, and if `non_spinning` by fast starters that are off", ("product", "unit"), (
    *_OFFERED,
    *_OFFER,
    amount("initial_mw", "MW", "Held before period 1; only the ramp rule `shared` reads it"),
))
RESERVE_OFFER_PERIODS = Table(
    "reserve_offer_periods", "Values of `reserve_offers` that differ by period",
    ("product", "unit", "period"), (
    *_OFFERED,
    PERIOD,
    *(replace(field, default=None, meaning="As in `reserve_offers`") for field in _OFFER),
))

OFFERS = Table(
    "offers", "Piecewise-linear running costs that replace a unit's own curve in a period",
    ("unit", "period", "p_mw"), (
    _UNIT,
    PERIOD,
    number("p_mw", "MW", "Output; the points must span that period's range", required=True),
    number("cost", "$/h", "Running cost at that output, but for `fuels`", required=True),
))

FUELS = Table("fuels", "Fuel prices, in any unit of fuel such as MMBtu", ("fuel",), (
    _name("fuel"),
    amount("price", "$/fuel", "Times the fuel burnt while running; adds to the unit's curve", 0),
))
UNIT_FUELS = Table("unit_fuels", "What each unit burns", ("unit",), (
    _UNIT,
    link("fuel", "fuels", "The fuel"),
    amount("no_load_fuel", "fuel/h", "While on", 0),
    amount("heat_rate", "fuel/MWh", "Times output", 0),
    amount("startup_fuel", "fuel", "Counts for budgets only; its cost is in `startup_cost`", 0),
))
FUEL_POINTS = Table("fuel_points", "Piecewise-linear fuel use", ("unit", "p_mw"), (
    link("unit", "unit_fuels", "The unit", since=3),
    number("p_mw", "MW", "Output; the points must span the unit's range", required=True),
    amount("fuel_use", "fuel/h", "Adds to that of `unit_fuels`", required=True),
))

INTERFACES = Table("interfaces", "Limits on a weighted sum of flows and outputs", ("interface",), (
    _name("interface"),
    number("min_mw", "MW", "Least; negative for a limit in the other direction"),
    number("max_mw", "MW", "Greatest", aliases=("limit_mw",)),
    number("overload_cost", "$/MWh", "Replaces the setting of that name", positive=True),
))
INTERFACE_BRANCHES = Table(
    "interface_branches", "The flows in each interface", ("interface", "branch"), (
    link("interface", "interfaces", "The interface", since=3),
    link("branch", "branches", "The branch", aliases=("line",)),
    number("weight", "", "Times the flow from its from-bus; -1 counts it the other way", 1),
))
INTERFACE_UNITS = Table("interface_units", "The outputs in each interface", ("interface", "unit"), (
    link("interface", "interfaces", "The interface", since=3),
    replace(UNIT, refers_to=PROVIDERS, meaning="A unit, plant or store"),
    number("weight", "", "Times its output", 1),
))

BUDGETS = Table("budgets", "Limits on what a group of units uses while it runs", ("budget",), (
    _name("budget"),
    _choice("counts", "`energy` in MWh, `fuel` or `starts`", "energy", "fuel", "starts"),
    _period("first_period", "Of the span for the totals; 0 is the first of the horizon"),
    _period("last_period", "Of that span; 0 is the last of the horizon"),
    number("max_total", "", "Most over the span"),
    number("min_total", "MWh", "Least over the span; only for energy"),
    number("used", "", "Already counted against both totals", 0),
    amount("max_per_period", "", "Most in any one period of the horizon"),
))
BUDGET_UNITS = Table("budget_units", "The units in each budget", ("budget", "unit"), (
    link("budget", "budgets", "The budget", since=3),
    UNIT,
))

TRAJECTORIES = Table(
    "trajectories", "What a unit gives while it counts as off, on its way up or down",
    ("unit", "phase", "step"), (
    _UNIT,
    _choice("phase", "`start` or `stop`", "start", "stop", required=True),
    Field("step", "integer", "", "1 is the period just before the first one on, or just after the "
          "last; at most the minimum down time", required=True, at_least=1),
    amount("p_mw", "MW", "Output in that period", required=True),
    number("cost_linear", "$/MWh", "Price of that energy; blank makes it free, with a warning",
           since=4),
))

BY_PERIOD = {
    "fuels": by_period("fuel_periods", FUELS, ["price"], since=3),
    "interfaces": by_period("interface_periods", INTERFACES, ["min_mw", "max_mw"], since=3),
    "budgets": by_period("budget_periods", BUDGETS, ["max_per_period"], since=3),
}
TABLES = (
    RESERVE_PRODUCTS, RESERVE_OFFERS, RESERVE_OFFER_PERIODS, OFFERS, FUELS, UNIT_FUELS, FUEL_POINTS,
    INTERFACES, INTERFACE_BRANCHES, INTERFACE_UNITS, BUDGETS, BUDGET_UNITS, TRAJECTORIES,
)
# fmt: on
