"""What becomes of each column in the layout of RTS-GMLC, by the name of its file."""

from cases.formats.field_table import FieldTable, harmless, read, warned

FIELDS = FieldTable({
    "bus": [
        read("""Bus ID, BaseKV, Bus Type, MW Load, MVAR Load, MW Shunt G, MVAR Shunt B, Area, lat,
            lng"""),
        harmless("Bus Name, V Mag, V Angle, Sub Area, Zone"),
    ],
    "branch": [
        read("UID, From Bus, To Bus, R, X, B, Cont Rating, STE Rating, Tr Ratio"),
        harmless("LTE Rating, Perm OutRate, Duration, Tran OutRate, Length"),
    ],
    "dc_branch": [
        read("UID, From Bus, To Bus, MW Load"),
        # The data set's own models take the line as a link without losses.
        harmless("""Control Mode, R Line, V Mag kV, R Compound, Margin, Metered end, Line FOR *,
            MTTR Line Hours, Line Outage *, * Station *, * Switching Time Hours, * Series Bridges,
            * Firing Angle, * Commutating, * baseKV, * Tr Ratio, From Tap *, To Tap *"""),
    ],
    "gen": [
        read("""GEN UID, Bus ID, Unit Type, Category, PMax MW, PMin MW, QMax MVAR, QMin MVAR,
            Min Down Time Hr, Min Up Time Hr, Ramp Rate MW/Min, Start Time Cold Hr,
            Start Time Warm Hr, Start Time Hot Hr, Start Heat Cold MBTU, Start Heat Warm MBTU,
            Start Heat Hot MBTU, Non Fuel Start Cost $, Non Fuel Shutdown Cost $,
            Fuel Price $/MMBTU, Output_pct_*, HR_avg_0, HR_incr_*, VOM, Pump Load MW,
            Storage Roundtrip Efficiency"""),
        warned("Emissions CO2 Lbs/MMBTU", "emission rates are not read, of any pollutant"),
        harmless("""Gen ID, Unit Group, Fuel, MW Inj, MVAR Inj, V Setpoint p.u., FOR, MTTF Hr,
            MTTR Hr, Scheduled Maint Weeks, Fuel Sulfur Content %, Emissions *, Damping Ratio,
            Inertia MJ/MW, Base MVA, Transformer X p.u., Unit X p.u."""),
    ],
    "storage": [
        read("GEN UID, Storage, Max Volume GWh, Initial Volume GWh, position"),
        harmless("Start Energy, Inflow Limit GWh, Rating MVA"),  # gen.csv has a battery's rates
    ],
    "reserves": [
        read("""Reserve Product, Timeframe (sec), Requirement (MW), Eligible Regions,
            Eligible Device SubCategories, Direction"""),
        harmless("Eligible Device Categories"),
    ],
    "timeseries_pointers": [
        read("Simulation, Object, Parameter, Data File"),
        harmless("Category, Scaling Factor"),  # the series are in MW already
    ],
    "simulation_objects": [
        read("Simulation_Parameters, DAY_AHEAD"),
        harmless("Description, REAL_TIME"),
    ],
})  # fmt: skip
