"""Small files in other tools' formats, written for these tests."""

PGLIB_UC = {
    "time_periods": 3,
    "demand": [60, 110, 70],
    "reserves": [0, 5, 0],
    "thermal_generators": {
        name: {
            "name": name,
            "must_run": 0,
            "power_output_minimum": 10,
            "power_output_maximum": 100,
            "ramp_up_limit": ramp,
            "ramp_down_limit": 90,
            "ramp_startup_limit": 100,
            "ramp_shutdown_limit": 100,
            "time_up_minimum": 1,
            "time_down_minimum": 1,
            "power_output_t0": 50 * on,
            "unit_on_t0": on,
            "time_up_t0": on,
            "time_down_t0": 2 * (1 - on),
            "startup": [{"lag": 1, "cost": 11}, {"lag": 3, "cost": 33}],
            "piecewise_production": [
                {"mw": 10, "cost": 10 * slope},
                {"mw": 100, "cost": 100 * slope},
            ],
        }
        for name, slope, ramp, on in (("base", 10, 20, 1), ("peak", 30, 90, 0))
    },
    "renewable_generators": {
        "sun": {"power_output_minimum": [0, 0, 5], "power_output_maximum": [0, 0, 5]}
    },
}

UCJL = {
    "Parameters": {"Version": "0.4", "Time horizon (h)": 1, "Time step (min)": 30},
    "Buses": {"n": {"Load (MW)": 0}, "s": {"Load (MW)": [50, 90]}},
    "Generators": {
        "g": {
            "Bus": "n",
            "Type": "Thermal",
            "Production cost curve (MW)": [0, 100],
            "Production cost curve ($)": [0, 1000],
            "Ramp up limit (MW)": 25,
            "Initial status (h)": 2,
            "Initial power (MW)": 50,
            "Reserve eligibility": ["r"],
        },
        "p": {"Bus": "s", "Type": "Profiled", "Cost ($/MW)": 40, "Maximum power (MW)": [0, 12]},
    },
    "Transmission lines": {
        name: {
            "Source bus": "n",
            "Target bus": "s",
            "Susceptance (S)": 10,
            "Normal flow limit (MW)": 36,
            "Flow limit penalty ($/MW)": 7,
        }
        for name in ("l1", "l2")
    },
    "Contingencies": {"c": {"Affected lines": ["l1"]}},
    "Reserves": {"r": {"Type": "spinning", "Amount (MW)": [4, 0]}},
    "Price-sensitive loads": {"f": {"Bus": "n", "Revenue ($/MW)": 1, "Demand (MW)": 5}},
    "Storage units": {
        "b": {
            "Bus": "s",
            "Maximum level (MWh)": 1,
            "Charge cost ($/MW)": 2000,
            "Discharge cost ($/MW)": 0,
            "Maximum charge rate (MW)": 1,
            "Maximum discharge rate (MW)": 1,
        }
    },
}

_HOURS = "Year,Month,Day,Period,{}\n" + "".join(
    f"2020,1,{day},{hour},{{{{0}}}}\n" for day in (1, 2) for hour in range(1, 25)
)
RTS_GMLC = {
    "SourceData/bus.csv": "Bus ID,BaseKV,Bus Type,MW Load,MVAR Load,MW Shunt G,MVAR Shunt B,Area\n"
    "1,138,Ref,10,2,0,0,1\n2,138,PQ,30,6,0,0,1\n",
    "SourceData/branch.csv": "UID,From Bus,To Bus,R,X,B,Cont Rating,STE Rating,Tr Ratio\n"
    "A1,1,2,0.01,0.1,0,100,120,0\n",
    "SourceData/gen.csv": "GEN UID,Bus ID,Unit Type,Category,PMax MW,PMin MW,QMax MVAR,QMin MVAR,"
    "Min Down Time Hr,Min Up Time Hr,Ramp Rate MW/Min,Start Time Cold Hr,Start Time Warm Hr,"
    "Start Time Hot Hr,Start Heat Cold MBTU,Start Heat Warm MBTU,Start Heat Hot MBTU,"
    "Non Fuel Start Cost $,Non Fuel Shutdown Cost $,Fuel Price $/MMBTU,Output_pct_0,Output_pct_1,"
    "HR_avg_0,HR_incr_1,VOM\n"
    "C,1,STEAM,Coal,100,20,50,-50,2,2,2,10,5,1,300,200,100,7,0,2,0.2,1,12000,9000,1\n"
    "W,2,WIND,Wind,30,0,0,0\n",
    "SourceData/storage.csv": "GEN UID,Storage,position\n",
    "SourceData/reserves.csv": "Reserve Product,Timeframe (sec),Requirement (MW),Eligible Regions,"
    'Eligible Device SubCategories,Direction\nSpin_Up_R1,600,5,1,"(Coal,Wind)",Up\n'
    "Reg_Up,300,5,1,(Coal),Up\n",
    "SourceData/timeseries_pointers.csv": "Simulation,Object,Parameter,Data File\n"
    "DAY_AHEAD,1,MW Load,../series/LOAD.csv\nDAY_AHEAD,W,PMax MW,../series/wind.csv\n",
    "series/load.csv": _HOURS.format("1").replace("{0}", "80"),
    "series/wind.csv": _HOURS.format("W").replace("{0}", "10"),
}
