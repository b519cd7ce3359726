"""Files as people save them give the clean file's case."""

import pytest

import uc
from cases.loading import bundled_names
from tests.support.builders import make_case, unit, wind

CLEAN = """unit,p_min_mw,p_max_mw,cost_linear,must_run
007,0,1200,10.5,true
NA,5,80,2.125,false
Süd,0,9,1,false
"""
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def load(folder, units):
    (folder / "demand.csv").write_text("period,demand_mw\n1,50\n")
    (folder / "units.csv").write_bytes(units if isinstance(units, bytes) else units.encode())
    return uc.load(folder)


@pytest.mark.parametrize(
    "variant",
    [
        *(
            CLEAN.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
        ),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace(",", ";"),
        CLEAN.replace("\n", ",,\n\n,,,,\n"),
        CLEAN.replace("1200", '"1,200"'),
        CLEAN.replace("1200", "1 200"),
        CLEAN.replace("1200", "1.2E+03"),
        CLEAN.replace("007", '="007"'),
        CLEAN.replace("true", "Yes").replace("false", "0"),
        CLEAN.replace("unit,p_min_mw,p_max_mw", " Unit ,Pmin,P max (MW)"),
        "Our units, March\n\n" + CLEAN,
        "unit\n" + CLEAN,
        EUROPEAN,
        "sep=;\n" + EUROPEAN.replace("1200", "1.200"),
    ],
)
def test_variants(tmp_path, variant):
    expected = load(tmp_path, CLEAN)
    assert list(expected.units.index) == ["007", "NA", "Süd"]
    assert expected.units.cost_linear.tolist() == [10.5, 2.125, 1]
    assert load(tmp_path, variant) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("unit;p_min_mw;p_max_mw\nA;0;1.200\n", r"could be 1\.2 or 1200"),
        ("unit,p_min_mw,p_max_mw\nA,0,1,200\n", "row 2: '200' stands under no heading"),
        ('unit,p_min_mw,p_max_mw\n"A,0,1\nB,0,1\n', "row 2: a quotation mark"),
        ("unit,p_min_mw,p_max_mw,Pmax\nA,0,1,2\n", "second column"),
        ("unit,p_min_mw,p_max_mw\nA,0,5\nB,0,6\nTotal,0,11\n", "row 4, column unit: this row"),
        ("A,0,100\n", "no header row"),
        ("", "no header row"),
        (bytes(range(256)), "not a text file"),
    ],
)
def test_what_cannot_be_known_is_not_guessed(tmp_path, text, message):
    with pytest.raises(uc.InputError, match=message):
        load(tmp_path, text)


def test_an_extra_column_is_named_in_a_warning(tmp_path):
    case = load(tmp_path, "unit,p_min_mw,p_max_mw,owner\nA,0,100,us\n")
    assert "column owner: unknown column" in case.warnings[0]


@pytest.mark.parametrize("name", bundled_names())
def test_bundled_cases_cite_a_source(name):
    case = uc.load(name)
    assert case.settings["source"]
    assert not case.warnings


def test_names_stay_text(saved):
    names = ["=1+1", "'=2", "-3", "@x", 'a,"b"', "Süd"]
    case = make_case([unit(name) for name in names], [1], name="x", **wind([1]))
    folder = saved(case)
    assert "\n'=1+1," in (folder / "units.csv").read_text("utf-8-sig")
    assert uc.load(folder) == case


def test_a_bus_number_written_as_a_float_is_that_bus():
    case = make_case([unit("a", bus="14.0")], [1], buses=[{"bus": 14, "load_mw": 1}])
    assert case.units.bus["a"] == "14"


def test_names_match_across_tables_in_any_letter_case_and_notes_are_passed_over():
    case = make_case(
        [unit("a", bus="NORTH\u00a0END")],
        [1],
        buses=[{"bus": "North end", "load_mw": 1}],
        renewables=[{"plant": "Hill", "bus": "North end", "capacity_mw": 5}],
        availability={"period": [1], "HILL": [4], "notes": ["calm day"]},
    )
    assert (case.units.bus["a"], case.availability.to_dict("list")) == ("North end", {"Hill": [4]})
    assert "column notes" in case.warnings[0]
