"""What becomes of each key of a UnitCommitment.jl instance."""

from cases.formats.field_table import FieldTable, harmless, read, refused, warned

_CANDIDATE = refused("Investment cost ($)", "capacity expansion is not modelled")
_REACTIVE = read("Minimum reactive power (MVAr), Maximum reactive power (MVAr)")
_BRANCH = [
    read("Source bus, Target bus, Flow limit penalty ($/MW)"),
    _CANDIDATE,
    harmless("Max number of parallel circuits"),  # only for candidates
]

FIELDS = FieldTable({
    "": [
        read("""Parameters, Buses, Generators, Storage units, Price-sensitive loads,
            Virtual transactions, Transmission lines, Branches, Shunt devices, Interfaces,
            Contingencies, Reserves"""),
        harmless("SOURCE, LICENSE"),
    ],
    "Parameters": [
        read("""Time horizon (h), Time horizon (min), Time (h), Time step (min), Base MVA,
            Power balance penalty ($/MW), Reserve shortfall penalty ($/MW)"""),
        harmless("Version, Scenario name, Scenario weight, Investment cost weight"),
    ],
    "Buses": [
        read("Load (MW), Load (MVAr), Minimum voltage (p.u.), Maximum voltage (p.u.), Bus type"),
    ],
    "thermal units": [
        read("""Type, Bus, Production cost curve (MW), Production cost curve ($),
            Startup delays (h), Startup costs ($), Shutdown cost ($), Minimum uptime (h),
            Minimum downtime (h), Ramp up limit (MW), Ramp down limit (MW), Startup limit (MW),
            Shutdown limit (MW), Initial status (h), Initial power (MW), Must run?,
            Commitment status, Reserve eligibility, Provides spinning reserves?,
            Non-spinning reserve capacity (MW)"""),
        _REACTIVE,
        _CANDIDATE,
        warned("Maximum daily energy (MWh), Maximum daily starts", default=None),
    ],
    "profiled units": [
        read("Type, Bus, Cost ($/MW), Minimum power (MW), Maximum power (MW)"),
        _REACTIVE,
        _CANDIDATE,
    ],
    "Storage units": [
        read("""Bus, Minimum level (MWh), Maximum level (MWh), Initial level (MWh),
            Last period minimum level (MWh), Last period maximum level (MWh), Loss factor,
            Minimum charge rate (MW), Maximum charge rate (MW), Minimum discharge rate (MW),
            Maximum discharge rate (MW), Charge efficiency, Discharge efficiency,
            Charge cost ($/MW), Discharge cost ($/MW),
            Allow simultaneous charging and discharging"""),
        _REACTIVE,
        _CANDIDATE,
    ],
    "Price-sensitive loads": [read("Bus, Demand (MW), Revenue ($/MW)")],
    "INC transactions": [read("Type, Bus, Maximum quantity (MW), Offer price ($/MW)")],
    "DEC transactions": [read("Type, Bus, Maximum quantity (MW), Bid price ($/MW)")],
    "UTC transactions": [
        read("Type, Source bus, Sink bus, Maximum quantity (MW), Bid price ($/MW)"),
    ],
    "Transmission lines": [
        read("Susceptance (S), Normal flow limit (MW), Emergency flow limit (MW)"),
        harmless("Reactance (ohms)"),  # its flows follow the susceptance alone
        *_BRANCH,
    ],
    "Branches": [
        read("""Resistance (p.u.), Reactance (p.u.), Shunt conductance (p.u.),
            Shunt susceptance (p.u.), Tap ratio (p.u.), Phase shift (rad),
            Angle difference min (rad), Angle difference max (rad), Normal flow limit (MVA),
            Emergency flow limit (MVA)"""),
        *_BRANCH,
    ],
    "Shunt devices": [read("Bus, Status, Conductance (p.u.), Susceptance (p.u.)")],
    "Interfaces": [
        read("""Branches, Net flow lower limit (MW), Net flow upper limit (MW),
            Flow limit penalty ($/MW)"""),
    ],
    "Contingencies": [
        read("Affected lines, Affected branches"),
        warned("Affected generators, Affected units", "a unit's outage is left out", default=None),
    ],
    "Reserves": [read("Type, Amount (MW), Shortfall penalty ($/MW), Parent")],
    "Reserves before version 0.3": [read("Spinning (MW)")],
})  # fmt: skip
