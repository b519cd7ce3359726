import cmath
import math
import re

import pandas as pd
import pytest

import uc
from cases.formats.psse.fields import FIELDS
from cases.formats.psse.layout import LAYOUTS, REVISIONS, fields

SECTIONS = {
    "BUS": """1,'A',230.0,3,1,1,1,1.0,0.0,1.1,0.9,1.15,0.85
2,'B',230.0,1,2,1,1,1.0,0.0,1.1,0.9,1.1,0.9
3,'C',115.0,2,2,1,1,1.0,0.0,1.1,0.9,1.1,0.9
4,'D',13.8,1,2,1,1,1.0,0.0,1.1,0.9,1.1,0.9
5,'E',230.0,4,2,1,1,1.0,0.0,1.1,0.9,1.1,0.9""",
    "LOAD": """1,'1',1,1,1,10.0,1.0,0,0,0,0,1,1
3,'1',1,2,1,80.0,10.0,0,0,0,0,1,1
3,'2',0,2,1,999.0,0.0,0,0,0,0,1,1
5,'1',1,2,1,7.0,0.0,0,0,0,0,1,1""",
    "FIXED SHUNT": "2,'1',1,0.0,30.0",
    "GENERATOR": """1,'1',0,0,90,-90,1.0,0,100,0,1,0,0,1,1,100,300,0,1,1.0
3,'GT',0,0,50,-50,1.0,0,100,0,1,0,0,1,1,100,100,5,1,1.0""",
    "BRANCH": "1,2,'1',0.01,0.1,0.04,60,70,0,0,0,0,0.02,1,1,0",
    # On its own 50 MVA, with windings in kV; then one whose third winding is open.
    "TRANSFORMER": """2,3,0,'T',2,2,1,0,0,2,'',1,1,1.0
0.0,0.05,50
241.5,0,0,200,0,0,1,3,253.0,207.0,1.05,0.95,9,0,0,0,0
115.0,0
2,3,4,'W',1,1,1,0,0,2,'',3,1,1.0
0,0.3,100,0,0.5,100,0,0.4,100,1.0,0
1.0,0,0,100,0,0,0,0,1.1,0.9,1.1,0.9,33,0,0,0,0
1.0,0,0,100,0,0,0,0,1.1,0.9,1.1,0.9,33,0,0,0,0
1.0,0,0,100,0,0,0,0,1.1,0.9,1.1,0.9,33,0,0,0,0""",
    **dict.fromkeys(("AREA", "TWO-TERMINAL DC", "VOLTAGE SOURCE CONVERTER"), ""),
    **dict.fromkeys(("IMPEDANCE CORRECTION", "MULTI-TERMINAL DC", "MULTI-SECTION LINE"), ""),
    "ZONE": "1,'Z'",
    **dict.fromkeys(("INTER-AREA TRANSFER", "OWNER", "FACTS CONTROL DEVICE"), ""),
    "SWITCHED SHUNT": "3,1,0,1,1.05,0.95,0,100,'',20.0,3,10.0",
    **dict.fromkeys(("GNE", "INDUCTION MACHINE"), ""),
}


def raw_text(**changes):
    lines, sections = ["0, 100.00, 33, 0, 0, 60.00", "A test", ""], SECTIONS | changes
    for (name, rows), following in zip(sections.items(), [*list(sections)[1:], "NO"], strict=True):
        lines += [*rows.splitlines(), f"0 / END OF {name} DATA, BEGIN {following} DATA"]
    return "\n".join([*lines, "Q", ""])


@pytest.fixture
def raw(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "grid.raw").write_bytes(text.encode(encoding))
        return tmp_path / "grid.raw"

    return write


def test_each_element_by_hand(raw):
    case = uc.load(raw(raw_text()))
    branches, buses = case.branches, case.buses
    assert branches.x_pu.to_dict() == pytest.approx(
        {"1-2_1": 0.1, "2-3_T": 0.1, "2-3-4_W/1": 0.1, "2-3-4_W/2": 0.2, "2-3-4_W/3": 0.3}
    )
    assert branches.in_service.tolist() == [True] * 4 + [False]
    taps = branches.loc["2-3_T", ["tap", "tap_min", "tap_max", "tap_step"]].tolist()
    assert taps == pytest.approx([1.05, 0.9, 1.1, 0.025])
    assert branches.loc["1-2_1", ["b_pu", "limit_mva", "emergency_limit_mva"]].tolist() == [
        0.04,
        60,
        70,
    ]
    assert buses.shunt_mvar["2"] == pytest.approx(30 + 2)  # with the line's own shunt
    assert buses.load_mw.tolist()[:5] == [10, 0, 80, 0, 0]
    assert buses.emergency_v_min_pu["1"] == 0.85
    assert case.shunts.iloc[0][["step_mvar", "steps", "step"]].tolist() == [10, 3, 2]
    assert "the load at an isolated bus is left out: 5" in case.warnings[0]


@pytest.mark.parametrize("network", ["dc", "ac"])
def test_a_day_from_costs_and_load_by_area(raw, network):
    costs = pd.DataFrame({"unit": ["1_1", "3_GT"], "cost_linear": [10, 30]})
    demand = pd.DataFrame({"hour": [1, 2], "area 1": [10, 20], "area 2": [50, 90]})
    result = uc.solve(uc.load(raw(raw_text()), units=costs, demand=demand), network=network)
    assert result.secure
    # The line lets 60 MW through in hour 2. Its losses and reactive power cost a little more.
    assert 0 <= result.cost - (10 * (60 + 80) + 30 * 30) <= (60 if network == "ac" else 1e-6)


@pytest.fixture
def load(raw):
    return lambda **changes: uc.load(
        raw(raw_text(**{k.replace("_", " "): v for k, v in changes.items()}))
    )


def warns(case, text):
    return any(text in warning for warning in case.warnings)


def without_comments(text):
    return re.sub(r"/.*", "", text)


@pytest.mark.parametrize(
    ("change", "encoding"),
    [
        (lambda text: text.replace("\n", "\r\n"), "utf-8-sig"),
        (lambda text: text.replace("'A'", "'Süd'"), "cp1252"),
        (lambda text: text.replace(",", " , ").removesuffix("Q\n"), "utf-16"),
        (without_comments, "ascii"),
        (lambda text: re.sub(r"/.*", "/ END OF LOAD DATA, BEGIN ZONE DATA", text), "ascii"),
        (lambda text: without_comments(text).replace("100.00, 33, 0, 0, 60.00", "100,33"), "ascii"),
        (lambda text: without_comments(text).replace(", 33, 0, 0, 60.00", ""), "ascii"),
        (lambda text: text.replace(",", " ").replace("'", '"'), "ascii"),
        (lambda text: text.replace("'A'", "'O'HARE 1/2, W'").replace("'B'", "'1'' B'"), "ascii"),
        (lambda text: text.replace("DATA\n", "DATA\n@! I, 'NAME'\n\n"), "ascii"),
        (lambda text: text.replace("1,2,'1',0.01", "1,-2,'1',1.0D-2"), "ascii"),
    ],
)
def test_as_other_programs_write_it(raw, change, encoding):
    assert uc.load(raw(change(raw_text()), encoding)) == uc.load(raw(raw_text()))


def test_omitted_and_blank_fields_take_the_defaults(load):
    case = load(
        GENERATOR="1\n3,,,,,-5,,,,,,,,,,,80,10", TRANSFORMER="2,3\n,0.1\n\n\n3,4\n,0.2\n1.1\n,"
    )
    columns = ["p_min_mw", "p_max_mw", "q_min_mvar", "q_max_mvar", "in_service"]
    assert case.units.loc["1_1", columns].tolist() == [-9999, 9999, -9999, 9999, True]
    assert case.units.loc["3_1", columns].tolist() == [10, 80, -5, 9999, True]
    assert case.branches.tap.to_dict() == {"1-2_1": 1, "2-3_1": 1, "3-4_1": 1.1}
    assert warns(case, "no lower limit PB")


def in_revision(revision):
    """One grid, typed out in each revision's layout."""
    new, more, node = revision >= 34, "0," * 9 * (revision >= 34), "0," * (revision == 35)
    buses = "1,'A',230,3,1,1,1,1.0\n2,'B',230,1,2,1,1,1.0"
    if revision == 30:
        buses = "1,'A',230,3,0,0,1,1,1.0\n2,'B',230,1,0,30,2,1,1.0"
    shunt = {
        30: "2,1,1.05,0.95,0,100,'',20,3,10",
        31: "2,1,1.05,0.95,0,100,'',20,3,10",
        35: "2,'1',1,0,1,1.05,0.95,0,0,100,'',20,0,9,5,1,3,10",
    }.get(revision, "2,1,0,1,1.05,0.95,0,100,'',20,3,10")
    sections = [
        *["GENERAL, THRSHZ=0.0001\nRATING, 1, 'RATE1', 'SET 1'"] * new,
        buses,
        "2,'1',1,1,1,90,5",
        *["2,'1',1,0,30"] * (revision > 30),
        f"1,'G',0,0,90,-80,1.0,0,{node}100,0,1,0,0,1,1,100,300,20",
        "1,2,'1',0.01,0.1,0.04," + "'L'," * new + f"60,70,80,{more}0,0,0,0,0",
        *[""] * new,
        f"1,2,0,'T'\n0,0.2\n1.05,0,3,50,0,0,{more}1,2,{node}1.1,0.9,1.1,0.9,5\n1",
        *[""] * 3,
        *[""] * 7 * (revision > 30),
        shunt,
    ]
    return f"0,100,{revision}\n\n\n" + "".join(f"{rows}\n0\n" for rows in sections) + "Q"


@pytest.mark.parametrize("revision", REVISIONS)
def test_each_revision(raw, revision):
    case = uc.load(raw(in_revision(revision)))
    assert case.buses.loc["2", ["load_mw", "shunt_mvar", "area"]].tolist() == [90, 30, "2"]
    assert case.units.loc["1_G", ["p_min_mw", "p_max_mw", "q_min_mvar"]].tolist() == [20, 300, -80]
    line, transformer = case.branches.itertuples()
    assert (line.limit_mva, line.emergency_limit_mva, line.in_service) == (60, 80, False)
    assert (transformer.shift_deg, transformer.tap_step) == pytest.approx((3, 0.05))
    assert case.shunts[["step_mvar", "steps", "step"]].to_numpy().tolist() == [[10, 3, 2]]
    assert len(case.warnings) == 1  # that it has no costs


def test_revision_30_need_not_name_itself(raw):
    case = uc.load(raw(in_revision(30).replace(",30\n", "\n", 1)))
    assert case == uc.load(raw(in_revision(30)))
    assert warns(case, "is read as revision 30")


def test_a_breaker_and_a_load_with_its_own_generation(raw):
    breaker = "1,2,'B',0.0002,80,120,130,140"
    text = in_revision(35).replace("\n0\n\n0\n1,2,0,", f"\n0\n{breaker}\n0\n1,2,0,")
    case = uc.load(raw(text.replace("90,5", "90,5,0,0,0,0,1,1,0,30,1,1")))
    row = case.branches.loc["1-2_B"]
    assert (row.x_pu, row.limit_mva, row.emergency_limit_mva) == (0.0002, 80, 130)
    assert warns(case, "only the first three ratings")
    assert case.buses.loc["2", ["load_mw", "load_mvar"]].tolist() == [60, 4]


@pytest.mark.parametrize(
    ("flags", "line", "transformer"), [("0, 1", True, False), ("1, 0", False, True)]
)
def test_ratings_may_be_currents(raw, flags, line, transformer):
    branches = uc.load(raw(raw_text().replace("33, 0, 0", f"33, {flags}", 1))).branches
    assert branches.limits_current[["1-2_1", "2-3_T"]].tolist() == [line, transformer]


def test_machines_that_their_bus_or_power_factor_limits(load):
    rest = "40,0,99,-99,1,0,100,0,1,0,0,1,1,100,50,0,,,,,,,,"
    case = load(GENERATOR=f"1,'A',{rest},2,0.8\n1,'B',{rest},3,-0.8\n2,'C',{rest},1,0.8")
    assert case.units.q_min_mvar.tolist() == pytest.approx([-30, -30, -99])
    assert case.units.q_max_mvar.tolist() == pytest.approx([30, -30, 99])
    assert case.units.in_service.tolist() == [True, True, False]
    assert warns(case, "bus of type 1 are out of service, as in PSS/E: 2_C")


def test_a_transformer_from_its_test_report(load):
    """On 50 MVA, 1.5 MW of load loss is 0.03 pu, and 0.15 MW without load is 0.003 pu."""
    case = load(TRANSFORMER="2,3,0,'T',3,3,2,150000,0.005\n1500000,0.05,50\n1.0\n1.0,126.5")
    row = case.branches.loc["2-3_T"]
    assert (row.r_pu, row.x_pu, row.tap) == pytest.approx((0.06 * 1.21, 0.08 * 1.21, 1 / 1.1))
    assert case.buses.iron_loss_mw["2"] == pytest.approx(0.15)
    assert case.buses.shunt_mvar["2"] == pytest.approx(32 - 0.004 * 50)


def test_impedance_correction_by_ratio_and_by_angle(load):
    windings = "1.05,0,0,,,,,,,,,,,1\n1,0,-15,,,,,,,,,,,2\n1"
    case = load(
        TRANSFORMER=f"2,3,4\n0,0.3,100,0,0.5,100,0,0.4,100\n{windings}",
        IMPEDANCE_CORRECTION="1,0.9,1.0,1.1,3.0\n2,-30,2.0,0,1.0,30,2.0",
    )
    assert case.branches.x_pu.tolist()[1:] == pytest.approx([0.1 * 2.5, 0.2 * 1.5, 0.3])
    assert warns(case, "impedance correction")


def test_a_correction_table_of_several_lines(raw):
    table = "1" + "".join(f",{at},1,0" for at in (0.5, 0.6, 0.7, 0.8, 0.9, 1)) + "\n1.1,3,0,0,0,0"
    text = in_revision(34).replace(
        "0.9,5\n1\n0\n" + "\n0\n" * 3, "0.9,5,1\n1\n0\n0\n0\n0\n" + table
    )
    assert uc.load(raw(text)).branches.x_pu["1-2_T"] == pytest.approx(0.2 * 2)


@pytest.mark.parametrize("order", ["1,10,102.5", "1,10,-100", "2,10,500"])
def test_a_dc_line_by_either_power_or_its_current(raw, order):
    """0.5 kA arrive at 200 kV, and 10 ohms take 2.5 MW."""
    case = uc.load(raw(raw_text(**{"TWO-TERMINAL DC": f"'DC',{order},200\n1\n3"})))
    link = case.links.loc["DC"]
    assert (link.from_bus, link.p_min_mw) == ("1", 0)
    assert (link.p_max_mw, link.loss_share) == pytest.approx((102.5, 2.5 / 102.5))


def test_a_voltage_source_line_keeps_its_power(load):
    """0.4 kA leave at 104 kV. The line takes 1.6 MW, and the converters 0.5 and 0.3."""
    case = load(
        VOLTAGE_SOURCE_CONVERTER="'V',1,10\n3,2,2,40,0.8,100,1\n1,1,1,104,1,0,0,300,,,,25,-15"
    )
    link = case.links.loc["V"]
    assert (link.from_bus, link.q_min_from_mvar, link.q_max_from_mvar) == ("1", -15, 25)
    assert (link.p_min_mw, link.p_max_mw, link.loss_mw) == pytest.approx((42.4, 42.4, 2.4))
    assert case.buses.shunt_mvar["3"] == pytest.approx(30)
    assert warns(case, "fixed at their recorded power: V")


def test_a_multi_terminal_line_and_a_motor(raw):
    terminals = "\n".join(f"{bus}{',' * 12}{order}" for bus, order in ((1, 30), (2, 500), (3, -20)))
    changes = {"MULTI-TERMINAL DC": f"'M',3,1,1,1,2\n{terminals}\n1\n1,2"}
    case = uc.load(raw(raw_text(**changes, **{"INDUCTION MACHINE": "4,'1',1,,,,,,,,,,2,6.5"})))
    assert case.links.p_min_mw.to_dict() == {"M/1": 30, "M/3": -20}
    assert set(case.links.to_bus) == {"2"}
    assert case.buses.load_mw["4"] == 6.5


def test_facts_devices_at_their_set_points(raw):
    devices = "'OFF',1,3,0,50\n'SVC',2,0,1,0,0,1,40\n'FLOW',1,3,1,15,0,1,0\n'TCSC',2,4,3,,,,0"
    text = raw_text(**{"FACTS CONTROL DEVICE": devices + ",,,,,,,,,0,-0.02"})
    case = uc.load(
        raw(text), units=pd.DataFrame({"unit": ["1_1", "3_GT"], "cost_linear": [10, 30]})
    )
    assert case.units.loc["SVC", ["p_max_mw", "q_min_mvar", "q_max_mvar"]].tolist() == [0, -40, 40]
    assert case.branches.x_pu["TCSC"] == -0.02
    assert warns(case, "recorded flow: FLOW")
    assert not warns(case, "OFF")
    # Of bus 3's 80 MW, the line brings 60 and the device 15.
    assert uc.solve(case, network="dc").cost == pytest.approx(10 * 85 + 30 * 5)


@pytest.mark.parametrize(("x_pu", "message"), [(0.2, None), (0.3, "(bus 2)"), (9, "not converge")])
def test_saved_voltages_are_held_against_a_power_flow(raw, x_pu, message):
    voltage = cmath.rect(0.96, math.radians(-8))
    drawn = 100 * voltage * ((1 - voltage) / 0.2j).conjugate()
    text = (
        f"0,100,33\n\n\n1,'A',230,3\n2,'B',230,1,1,1,1,0.96,-8\n0\n2,,,,,{drawn.real},{drawn.imag}"
    )
    case = uc.load(raw(f"{text}\n0\n0\n1\n0\n1,2,,0,{x_pu}\nQ"))
    assert warns(case, "saved voltages") == bool(message)
    assert warns(case, message or "")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (raw_text(GNE="'G','MODEL',1,2,1,0,0\n1,1,1\n0.5"), "row 45, column MODEL: 'G': a GNE"),
        (raw_text().split("2,3,4")[0], "ends in the middle of its transformer data"),
        (raw_text().split("115.0,0")[0], "ends in the middle of its transformer data"),
        (raw_text().replace("80.0", "much"), 'row 11, column PL: "much" is not a finite number'),
        (raw_text(BRANCH="1,7,'1',0,0.1"), "row 20, column J: there is no bus 7"),
        (raw_text(BRANCH="1,2,'1',0"), "row 20, column X: is missing"),
        (raw_text().replace("'T',2", "'T',7"), "column CW: 7 is not one of the codes 1 to 3"),
        (raw_text().replace("2,'B'", "1,'B'"), "row 5, column I: bus 1 is repeated"),
        (raw_text().replace(", 33,", ", 29,"), "29.* not a supported revision"),
    ],
    ids=["gne", "cut", "cut record", "word", "bus", "required", "code", "repeated", "old"],
)
def test_what_cannot_be_read_is_named(raw, text, message):
    with pytest.raises(uc.InputError, match=message):
        uc.load(raw(text))


def test_what_is_left_out_is_named(load, raw):
    assert warns(load(FIXED_SHUNT="2,'1',1,0,30,7"), "column field 6: '2_1': is not known")
    assert warns(load(GENERATOR="1,'1',,,,,,,,,,0,0.1"), "column XT: '1_1': a step-up transformer")
    assert warns(uc.load(raw(raw_text().split("1,'Z'")[0])), "ends without a Q, before its zone")
    assert warns(load(TRANSFORMER="2,3,0,'T',1,3\n2e7,0.1\n1\n1"), "all loss")
    assert not warns(load(GNE="'G','MODEL',1,2,1,0,0\n0,1,1\n0"), "GNE")


def test_every_field_has_a_row_in_the_table():
    named = {(kind, f.name) for kind in LAYOUTS for r in REVISIONS for f in fields(kind, r)}
    assert [pair for pair in named if not FIELDS.row(*pair)] == []
