import sys

import pandas as pd
import pytest

import uc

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
}


def raw_text(**changes):
    lines, sections = ["0, 100.00, 33, 0, 1, 60.00", "A test", ""], SECTIONS | changes
    for (name, rows), following in zip(sections.items(), [*list(sections)[1:], "GNE"], strict=True):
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


@pytest.mark.parametrize(
    ("change", "encoding"),
    [
        (lambda text: text.replace("\n", "\r\n"), "utf-8-sig"),
        (lambda text: text.replace("'A'", "'Süd'"), "cp1252"),
        (lambda text: text.replace(",", " , ").removesuffix("Q\n"), "utf-16"),
    ],
)
def test_as_editors_save_it(raw, change, encoding):
    assert uc.load(raw(change(raw_text()), encoding)) == uc.load(raw(raw_text()))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (raw_text(**{"FACTS CONTROL DEVICE": "'F',1,0,1,0,0,1.0,50"}), "FACTS CONTROL DEVICE"),
        (raw_text()[:620], "ends in the middle"),
        (raw_text().replace("80.0", "much"), '"much" is not a finite number'),
        (raw_text().replace(", 33,", ", 29,"), "29.* not a supported revision"),
    ],
    ids=["facts", "cut", "word", "old"],
)
def test_what_cannot_be_read_is_named(raw, text, message):
    with pytest.raises(uc.InputError, match=message):
        uc.load(raw(text))


def test_without_the_extra_the_message_says_how_to_install_it(raw, monkeypatch):
    monkeypatch.setitem(sys.modules, "powerio", None)
    with pytest.raises(uc.InputError, match=r'pip install "\.\[psse\]"'):
        uc.load(raw(raw_text()))
