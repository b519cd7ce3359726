import numpy as np
import pytest
from scipy.io import savemat

import uc
from cases.formats.matlab import read_assignments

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
        (CASE + "mpc.bus(:, PD) = mpc.bus(:, PD) / 1e3;\n", "line 27 computes or rescales"),
        (CASE.replace("1  1.1  0.9;\n];", "1  1.1  0.9;\n] * 2;"), "line 12 computes"),
        (CASE.replace("baseMVA = 100", "baseMVA = 100 / 3"), "line 4 computes"),
        (CASE.replace("1e2", "50*2"), "line 10 holds '50\\*2'"),
        (CASE.replace("7 9 0.01", "7 8 0.01"), r"mpc.branch\), row 19, column to_bus: '8'"),
        (CASE.replace("2 0  0 3", "2 0  0 4"), "above the second degree"),
        (CASE[: CASE.index("2 0  0 2")], "never closed"),
    ],
)
def test_refusals_name_the_line(tmp_path, text, message):
    with pytest.raises(uc.InputError, match=message):
        load(tmp_path, text)
