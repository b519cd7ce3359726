import numpy as np
import pandas as pd
import pytest

from cases.errors import Findings
from cases.formats.field_table import (
    EVERY_KIND,
    FieldTable,
    by_field,
    harmless,
    read,
    refused,
    warned,
)

FIELDS = FieldTable(
    {
        "unit": [
            read("Maximum power (MW), ramp_*"),
            warned("droop", "no frequency response"),
            refused("sign", "no sign", default=1),
            warned("mode", default=("auto", 0)),
        ],
        EVERY_KIND: [harmless("name, sign")],
    }
)


def check(columns, kind="unit", **more):
    findings = Findings()
    FIELDS.check(kind, columns, "file", findings, **more)
    return findings.warnings, list(map(str, findings.problems))


@pytest.mark.parametrize("idle", [0, "0", "0,0", "False", False, "", None, np.nan, [0, 0], {}])
def test_a_field_at_its_default_passes(idle):
    record = {"droop": idle, "sign": "1.0", "mode": "AUTO", "ramp_up": 3, "name": "x", "new": None}
    assert check(by_field([("a", record)])) == ([], [])


def test_a_field_in_use_is_reported_once_with_its_elements():
    frame = pd.DataFrame({"droop": [0, 4, 5], "sign": [1, 1, -1]}, index=["a", "b", "c"])
    assert check(frame, row_numbers={"b": 3, "c": 4}) == (
        ["file, row 3, column droop: 'b', 'c': no frequency response"],
        ["file, row 4, column sign: 'c': no sign"],
    )
    assert check(frame[["sign"]], "bus") == ([], [])
    assert check({"droop": {"": {"values": [0, 1]}}})[0] == [
        "file, column droop: no frequency response"
    ]


def test_a_field_in_no_row_is_warned_of_even_at_zero():
    [warning], errors = check({"Maximum Power": {"a": 0}})
    assert "is not known" in warning and "did you mean 'Maximum power (MW)'" in warning
    assert not errors
