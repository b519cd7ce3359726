import numpy as np
import pytest
from scipy.io import savemat

import uc
from cases.formats.matpower.fields import COLUMNS, FIELDS
from cases.formats.matpower.matlab import read_assignments

CASE = """function mpc = three
% It's a comment with ] and mpc.bus = [
mpc.version = '2';
mpc.baseMVA = 100;
%{
mpc.baseMVA = 1;
%}
mpc.bus = [
    1  3  0    0   0  0  1  1  0  0  1  1.1  0.9;
    7, 1, 1e2, 10, 0, 0, 1, 1, 0, 0, 1, 1.1, 0.9   % no semicolon
    9  4  5    0   0  0  1  1  0  0  1  1.1  0.9;
];
mpc.gen = [1 0 0 Inf -Inf 1 100 1 200 0; 7 0 0 30 -30 1 100 1 ...
    80 10; 7 0 0 30 -30 1 100 0 500 0];
mpc.branch = [
    1 7 0.01 0.1 0 30 0 0 0 0 1 -360 360;
    1 7 0.01 0.1 0 0  0 0 0 0 1 0 0;
    1 7 0.01 0.1 0 0  0 0 0 0 0 0 0;
    7 9 0.01 0.1 0 0  0 0 0 0 1 0 0;
];
mpc.gencost = [
    2 0  0 3 0.01 10  5   0;
    1 70 8 2 20   600 30  900;
    2 0  0 2 1    0   0   0;
];
mpc.bus_name = {'a%'; 'b]'; 'c'};
"""


def load(tmp_path, text):
    (tmp_path / "three.m").write_text(text)
    return uc.load(tmp_path / "three.m")


def test_the_file_means_what_matpower_says(tmp_path):
    case = load(tmp_path, CASE)
    assert "bus 9 is marked isolated" in case.warnings[0]
    assert case.units.startup_cost.tolist() == [0, 70, 0]
    result = uc.solve(case, network="dc", all_on=True)
    assert result.dispatch.loc[1].tolist() == pytest.approx([60, 40, 0])
    assert result.cost == pytest.approx(36 + 600 + 5 + 1200)
    assert uc.solve(case, all_on=True).summary["network"] == "ac"


def test_mat_equals_m(tmp_path):
    parts = read_assignments(CASE, "")
    numbers = {
        key: np.array(parts[key].rows) for key in ("baseMVA", "bus", "gen", "branch", "gencost")
    }
    savemat(tmp_path / "three.mat", {"mpc": numbers | {"version": "2"}})
    assert uc.load(tmp_path / "three.mat") == load(tmp_path, CASE)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CASE + "mpc.bus(:, PD) = mpc.bus(:, PD) / 1e3;\n", "line 27 .*'PD' is not known"),
        (CASE + "mpc = loadcase('case9');", "line 27 .*'loadcase' is not known"),
        (CASE + "system('ls')", "line 27 .*no code is run"),
        (CASE + "for k = 1:3\nend", "line 27 .*no code is run"),
        (CASE + "a = ones(1e5, 1e5);", "line 27 .*more than 10,000,000"),
        (CASE + "a = mpc.bus * mpc.bus';", "line 27 .*between matrices"),
        (CASE + "mpc.bus(:, 3) = [1 2];", "line 27 .*size"),
        (CASE + "a = mpc.bus(9, 1);", "line 27 .*indices"),
        (CASE.replace("1e2", "NaN"), "row 10, column PD: nan in mpc.bus"),
        (CASE.replace("7 9 0.01", "7 8 0.01"), r"mpc.branch\), row 19, column to_bus: '8'"),
        (CASE.replace("2 0  0 3", "2 0  0 4"), "above the second degree"),
        (CASE[: CASE.index("2 0  0 2")], "never closed"),
    ],
)
def test_refusals_name_the_line(tmp_path, text, message):
    with pytest.raises(uc.InputError, match=message):
        load(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("50/3", [[50 / 3]]),
        ("[1 -2, 3 - 4 5-6 -7/2]", [[1, -2, -1, -1, -3.5]]),
        ("-2^2 + 2^-1 * 4", [[-2]]),
        ("2^3^2", [[64]]),
        ("[135/sqrt(9) (1 + 1)\n 1d1, sin(acos(0.6))]", [[45, 2], [10, 0.8]]),
        ("[1 2; 3 4]' .* [1 10] % it's", [[1, 30], [2, 40]]),
        ("[1 2; 3 4]; bus(end, :) = []", [[1, 2]]),
        ("[1 2; 3 4]; bus = [bus zeros(size(bus, 1), 1); 5:7]", [[1, 2, 0], [3, 4, 0], [5, 6, 7]]),
        ("[1 2; 3 Inf]; bus(isinf(bus(:, 2)) & bus(:, 1) > 1, [2 1]) = [8 9]", [[1, 2], [9, 8]]),
        ("1; if bus > 1, run(); elseif bus == 1, bus = 7; else, bus = 8; end", [[7]]),
        ("1; if 0\n if 1\n bus = 2;\n end\n bus = 3;\n end", [[1]]),
    ],
)
def test_arithmetic_is_matlabs(text, rows):
    assert read_assignments(f"bus = {text};", "")["bus"].rows == pytest.approx(np.array(rows))


def test_columns_are_rescaled_from_kw_and_ohms(tmp_path):
    case = load(
        tmp_path,
        CASE
        + """[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, QD] = idx_bus;
        [~, ~, BR_R, BR_X] = idx_brch;
        Vbase = 20 * 1e3; Sbase = mpc.baseMVA * 1e6;
        mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / (Vbase^2 / Sbase);
        mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;""",
    )
    assert case.branches.x_pu.tolist() == pytest.approx([0.025] * 4)  # the base is 4 ohms
    assert case.buses.load_mvar.tolist() == pytest.approx([0, 0.01, 0])
    assert len(case.warnings) == 1


def test_each_column_has_a_row_and_whatever_is_in_none_is_named(tmp_path):
    assert all(FIELDS.row(key, name) for key, names in COLUMNS.items() for name in names.values())
    more = "mpc.dclinecost = [2 0 0 2 1 0]; mpc.weather = 3; mpc.et = 1; mpc.gen(1, 26) = 7;"
    said = load(tmp_path, two_buses() + more).warnings
    assert [text.partition(", column ")[2] for text in said] == [
        "mpc.dclinecost: is not modelled",
        "mpc.weather: is not known, so it is not used",
        "26: is not known, so it is not used",
    ]


def two_buses(rates="100 0 0", p_max=200, more="", load_mw=150):
    branch = f"1 2 0 0.1 0 {rates} 0 0 1 -360 360"
    return f"""function mpc = two
    mpc.version = '2'; mpc.baseMVA = 100;
    mpc.bus = [1 3 0 0 0 0 1 1 0 110 1 1.1 0.9; 2 1 {load_mw} 0 0 0 1 1 0 110 1 1.1 0.9];
    mpc.gen = [1 0 0 99 -99 1 100 1 {p_max} 0; 2 0 0 99 -99 1 100 1 200 0];
    mpc.branch = [{branch}; {branch}];
    mpc.gencost = [2 0 0 2 10 0; 2 0 0 2 50 0];
    {more}"""


@pytest.mark.parametrize(("rates", "cost"), [("100 0 0", 1500), ("100 0 120", 1200 + 1500)])
def test_a_rate_c_of_zero_is_no_limit(tmp_path, rates, cost):
    result = uc.solve(load(tmp_path, two_buses(rates)), network="dc", n_1=True)
    assert result.cost == pytest.approx(cost)
    assert ("N-1 asks nothing" in " ".join(result.summary["warnings"])) == (cost == 1500)


@pytest.mark.parametrize("load_mw", [150, 0.15])
def test_an_infinite_maximum_and_nan_in_results(tmp_path, load_mw):
    more = "mpc.gen(:, 22:25) = NaN; mpc.gen(:, 2) = NaN; mpc.gencost(1, 6) = 2;"
    result = uc.solve(load(tmp_path, two_buses(p_max="Inf", more=more, load_mw=load_mw)))
    assert (result.status, result.cost) == ("optimal", pytest.approx(10 * load_mw + 2))


def test_a_cost_without_a_minimum_is_named(tmp_path):
    case = load(tmp_path, two_buses("0 0 0", "Inf", "mpc.gen(2, 10) = -Inf;"))
    assert "stands for no limit" in uc.solve(case, network="dc").summary["warnings"][0]


def test_version_1_has_results_where_version_2_has_angle_limits(tmp_path):
    text = two_buses().replace("mpc.version = '2';", "").replace("-360 360", "75 2 -75 1")
    text = text.replace("mpc.", "").replace(
        "mpc =", "[baseMVA, bus, gen, branch, areas, gencost] ="
    )
    case = load(tmp_path, text)
    assert (uc.solve(case, network="dc").cost, case.warnings) == (pytest.approx(1500), ())


def test_a_two_way_dc_line_keeps_matpowers_loss_formula(tmp_path):
    line = "mpc.dcline = [2 1 1 0 0 0 0 1 1 -30 50 0 0 0 0 1 0.01];"
    case = load(tmp_path, two_buses("50 0 0", more=line))
    # Bus 1 sends 30 MW, so that -30 = 0.99 * flow - 1 gives the flow at bus 2.
    assert uc.solve(case, network="dc").cost == pytest.approx(1300 + 50 * (50 - 29 / 0.99))
    assert "reverse flow gains" in case.warnings[0]


def test_a_dc_line_keeps_the_reactive_range_of_each_end(tmp_path):
    line = "mpc.dcline = [2 1 1 0 0 0 0 1 1 0 50 -1 2 -3 4 0 0];"
    links = load(tmp_path, two_buses("50 0 0", more=line)).links
    assert links.filter(like="q_m").to_numpy().tolist() == [[-1, 2, -3, 4]]


def test_a_feeder_that_exports(tmp_path):
    case = load(tmp_path, two_buses(load_mw=-20, more="mpc.gen(1, 10) = -50;"))
    assert uc.solve(case, network="dc").dispatch.loc[1, "injection at 2"] == 20


@pytest.mark.parametrize("names", [np.array([["b"], ["a"]], dtype=object), np.array(["b", "a"])])
def test_names_in_a_mat_file(tmp_path, names):
    parts = {key: np.array(part.rows) for key, part in read_assignments(two_buses(), "").items()}
    savemat(tmp_path / "two.mat", {"mpc": parts | {"version": "2", "gen_name": names}})
    assert uc.load(tmp_path / "two.mat").units.bus.to_dict() == {"b": "1", "a": "2"}
