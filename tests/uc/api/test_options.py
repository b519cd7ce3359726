"""One declaration serves the command line, the Python function and the summary."""

import inspect
import json

import pytest

import uc
from tests.support.builders import two_buses
from uc.cli.app import COMMANDS
from uc.cli.options.expansion import options_of

FUNCTIONS = {
    "check": "check_schedule",
    "scenarios": "wind_scenarios",
    "policies": "compare_policies",
}


@pytest.mark.parametrize(
    "command",
    [command for command in COMMANDS if "asked" in inspect.signature(command).parameters],
    ids=lambda command: command.__name__,
)
def test_python_has_the_word_of_each_flag(command):
    function = getattr(uc, FUNCTIONS.get(command.__name__, command.__name__))
    flags = [option.flags[0] for group, option in options_of(command).values() if group == "asked"]
    words = {flag.partition("/")[0].removeprefix("--").replace("-", "_") for flag in flags}
    assert words and words <= set(inspect.signature(function).parameters)


def test_both_ways_give_the_same_summary(uc_command, saved):
    path = saved(two_buses())
    typed = uc_command(
        "solve", path, "--network", "DC", "--by-period", "--time-limit", 50, "--json"
    )
    options = uc.solve(path, network="DC", by_period=True, time_limit=50).summary["options"]
    assert options == json.loads(typed.stdout)["options"]
    assert (options["network"], options["window_h"], options["time_limit_s"]) == ("dc", 1, 50)


def test_a_released_name_is_an_alias():
    """The dear unit gives the 50 MWh that the line cannot carry, and the cheap one 180."""
    values = {"units.cost_linear[dear]": [30, 40]}
    for name in ("set", "column"):
        assert uc.sweep(two_buses(), workers=1, **{name: values}).cost.tolist() == [3300, 3800]
    with pytest.raises(uc.InputError, match="another name for set; give only one"):
        uc.sweep(two_buses(), set=values, column=values)


def test_an_unknown_argument_is_named_with_its_function():
    with pytest.raises(TypeError, match=r"solve\(\) got an unexpected keyword argument 'gaps'"):
        uc.solve("example", gaps=0.1)


def test_errors_may_be_text_in_python_too():
    exact = uc.wind_scenarios("example", 1, errors="spread=0")
    assert exact.wind.tolist() == uc.load("example").availability.wind.tolist()


def test_the_summary_has_only_keys_that_its_type_names():
    keys = set(uc.solve(two_buses()).summary)
    assert uc.Summary.__required_keys__ <= keys <= set(uc.Summary.__annotations__)
