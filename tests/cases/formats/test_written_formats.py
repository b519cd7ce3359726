import gzip
import json
import random

import openpyxl
import pandas as pd
import pytest

import uc
from cases.loading import bundled_names
from cases.parsing import limits
from tests.cases.formats.test_matpower import CASE as MATPOWER
from tests.support.builders import make_case, unit
from tests.support.samples import PGLIB_UC, UCJL

ENDINGS = ("", ".xlsx", ".json")


@pytest.mark.parametrize("name", bundled_names())
def test_every_bundled_case_survives_each_format(name, tmp_path):
    case = uc.load(name)
    for ending in ENDINGS:
        case.save(tmp_path / f"copy{ending}")
        assert uc.load(tmp_path / f"copy{ending}") == case


@pytest.mark.parametrize("ending", ENDINGS)
def test_awkward_names_and_numbers_survive(ending, tmp_path):
    units = [
        unit(name, 0, 0.1 + 0.2) for name in ("=1+1", "007", "NA", "1e5", "TRUE", "'x", "#N/A")
    ]
    (tmp_path / "ucjl").write_text(json.dumps(UCJL))
    for number, case in enumerate(
        (make_case(units, [1 / 3], name="=x"), uc.load(tmp_path / "ucjl"))
    ):
        case.save(tmp_path / f"{number}{ending}")
        assert uc.load(tmp_path / f"{number}{ending}") == case
    if ending == ".xlsx":
        assert openpyxl.load_workbook(tmp_path / "0.xlsx")["units"]["A2"].data_type == "s"


def test_new_and_convert_never_overwrite(uc_command, tmp_path):
    book = tmp_path / "mine.xlsx"
    assert uc_command("new", book).returncode == 0
    assert uc_command("convert", book, tmp_path / "folder").returncode == 0
    assert uc_command("solve", tmp_path / "folder", "--n-1", "--network", "dc").returncode == 0
    before = book.read_bytes()
    for arguments in (
        ["new", book],
        ["convert", "uc10", book],
        ["convert", book, tmp_path / "folder"],
    ):
        assert uc_command(*arguments).returncode == 2
    assert book.read_bytes() == before


def test_a_workbook_as_people_keep_it(tmp_path):
    book = openpyxl.Workbook()
    book.active.title = "Read me"
    book.active.append(["Notes"])
    for title, rows in {
        " Units": [
            ["Our fleet"],
            [],
            [None, "Name", "Pmin", "P max [MW]", "Must run"],
            [None, 7, "1,5", " 100 ", "yes"],
        ],
        "DEMAND": [["Hour", "Load (MW)"], [1.0, "50"], [], [2, 60.5]],
    }.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    book.save(tmp_path / "x.xlsx")
    expected = make_case([unit("7", 1.5, 100, 0, must_run=True)], [50, 60.5], name="x")
    assert uc.load(tmp_path / "x.xlsx") == expected
    book["DEMAND"]["B2"] = "=25*2"
    book.save(tmp_path / "x.xlsx")
    with pytest.raises(uc.InputError, match=r"sheet DEMAND\), row 2, column B: holds a formula"):
        uc.load(tmp_path / "x.xlsx")


def test_a_network_with_the_users_own_tables(uc_command, tmp_path):
    (tmp_path / "grid.m").write_text(MATPOWER)
    (tmp_path / "load.csv").write_text("Time;Load\n01.02.2026 00:00;50,5\n01.02.2026 00:30;40\n")
    (tmp_path / "wind.csv").write_text("time,7\n2026-02-01T00:30,10\n2026-02-01T00:00,0.5\n")
    pd.DataFrame([unit("mine", 0, 90, 12, bus=1)]).to_excel(tmp_path / "units.xlsx", index=False)
    files = (
        f"--{flag}={tmp_path / name}"
        for flag, name in (("demand", "load.csv"), ("units", "units.xlsx"), ("wind", "wind.csv"))
    )
    run = uc_command("solve", tmp_path / "grid.m", *files, "--network", "dc", "--json")
    assert json.loads(run.stdout)["cost"] == pytest.approx(12 * (50 + 30) / 2)

    more = uc.load(
        tmp_path / "grid.m",
        units=pd.DataFrame({"unit": ["G2"], "min_up_h": [4]}),
        demand=pd.DataFrame({"period": [1], "1": [5], "7": [9]}),
    )
    assert more.units.min_up_h.tolist() == [0, 4, 0]
    assert more.demand.demand_mw.tolist() == [14]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gzip.compress(b" " * 3_000_000), "larger than the limit"),
        (b" " * 3_000_000, "larger than the limit"),
        (b"[" * 100_000, "nested more than"),
        (json.dumps(UCJL | {"Parameters": {"Time horizon (h)": 1e9}}).encode(), "above the limit"),
        (json.dumps(PGLIB_UC | {"time_periods": 1e11}).encode(), "above the limit"),
        (b'{"units": [], "units": []}', "repeated"),
        (gzip.compress(b"{}")[:-3], "damaged"),
    ],
    ids=range(7),
)
def test_limits(tmp_path, monkeypatch, content, message):
    monkeypatch.setattr(limits, "MAX_BYTES", 2**21)
    (tmp_path / "x").write_bytes(content)
    with pytest.raises(uc.InputError, match=message):
        uc.load(tmp_path / "x")


JUNK = [
    None,
    "",
    "x",
    -1,
    0,
    1e300,
    2.5,
    True,
    [],
    {},
    [None],
    [[1]],
    {"a": 1},
    "NaN",
    "2026-13-01",
]


def mutated_tree(data, rng):
    if not (isinstance(data, dict | list) and data) or rng.random() < 0.08:
        return rng.choice(JUNK)
    data = data.copy()
    key = rng.choice(list(data) if isinstance(data, dict) else range(len(data)))
    if rng.random() < 0.15:
        del data[key]
    else:
        data[key] = mutated_tree(data[key], rng)
    return data


def mutated_bytes(data, rng):
    start = rng.randrange(len(data))
    pieces = [
        b"",
        b",",
        b"\n",
        b'"',
        b"-",
        b"x",
        b"\xff",
        b"0",
        b";",
        b"]",
        b"nan",
        b"1e999",
        b":1",
    ]
    return data[:start] + rng.choice(pieces) + data[start + rng.choice([0, 1, 3, 20, len(data)]) :]


@pytest.mark.parametrize("kind", ["pglib", "ucjl", "json", "matpower", "folder", "xlsx"])
@pytest.mark.slow
def test_a_mutated_file_gives_a_case_or_an_input_error(kind, tmp_path):
    rng, path = random.Random(kind), tmp_path / "case"
    (tmp_path / "ucjl").write_text(json.dumps(UCJL))
    case = uc.load(tmp_path / "ucjl" if kind == "json" else "example")
    case.save(
        path if kind == "folder" else path.with_suffix(".xlsx" if kind == "xlsx" else ".json")
    )
    refused = 0
    for _ in range(100):
        file = rng.choice(sorted(path.iterdir())) if kind == "folder" else path
        if kind in ("pglib", "ucjl", "json"):
            tree = {"pglib": PGLIB_UC, "ucjl": UCJL}.get(kind) or json.loads(
                path.with_suffix(".json").read_text()
            )
            original, changed = b"", json.dumps(mutated_tree(tree, rng)).encode()
        else:
            original = (
                MATPOWER.encode()
                if kind == "matpower"
                else (file if kind == "folder" else path.with_suffix(".xlsx")).read_bytes()
            )
            changed = mutated_bytes(original, rng)
        file.write_bytes(changed)
        try:
            uc.load(path)
        except uc.InputError:
            refused += 1
        file.write_bytes(original)
    assert refused > 20


def test_another_demand_keeps_the_reserve_and_cuts_other_profiles():
    case, load = uc.load("example"), pd.DataFrame({"period": [1, 2], "load": [100, 110]})
    by_bus = load.rename(columns={"load": "city"})
    for other in (
        case.with_demand([100, 110]),
        uc.load(case, demand=load),
        uc.load(case, demand=by_bus),
    ):
        assert other.demand[["demand_mw", "reserve_mw"]].to_numpy().tolist() == [
            [100, 20],
            [110, 20],
        ]
        assert other.availability.wind.tolist() == [60, 50]
        assert "cut to" in other.warnings[0]
    assert uc.load(case, demand=load.assign(reserve_mw=1)).demand.reserve_mw.tolist() == [1, 1]
    assert len(case.with_demand(200).periods) == 1
    with pytest.raises(uc.InputError, match="reserve for 6 periods only"):
        case.with_demand([100] * 7)


def test_a_wind_file_cannot_exceed_a_known_capacity():
    with pytest.raises(uc.InputError, match="above the plant's capacity_mw, 80"):
        uc.load("example", wind=pd.DataFrame({"period": range(1, 7), "wind": 120}))


def test_a_new_fleet_names_the_tables_that_go_with_the_old_one():
    fleet = uc.load("eld15_zones").units.reset_index()
    assert "zones, loss_b no longer apply" in uc.load("eld15_zones", units=fleet).warnings[0]
