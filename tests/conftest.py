import os
import subprocess
import sys
from collections import Counter

import pytest

from tests.support.samples import RTS_GMLC
from uc.lp.startup import import_quickly

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
import_quickly()
SHARES = 61  # a prime, so that a share is not all of one kind of seed


def pytest_addoption(parser):
    parser.addoption(
        "--turn", type=int, help=f"only that one of {SHARES} shares of the thorough tests"
    )


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    seen = Counter()
    for item in items:
        if mark := item.get_closest_marker("usually"):
            seen[item.function] += 1
            if seen[item.function] > mark.args[0]:
                item.add_marker("thorough")
    if (turn := config.getoption("turn")) is not None:
        thorough = [item for item in items if item.get_closest_marker("thorough")]
        left_out = set(thorough) - set(thorough[turn % SHARES :: SHARES])
        items[:] = [item for item in items if item not in left_out]


@pytest.fixture
def uc_command(monkeypatch, capsys):
    """Runs `uc` in this process; returns its exit code, stdout and stderr."""
    from uc.cli import main

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["uc", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        printed = capsys.readouterr()
        return subprocess.CompletedProcess(arguments, stop.value.code, printed.out, printed.err)

    return run


@pytest.fixture
def saved(tmp_path):
    """Writes a case as a folder and returns the path."""
    from cases.saving import write_folder

    def save(case, name="input"):
        write_folder(case, tmp_path / name)
        return tmp_path / name

    return save


@pytest.fixture
def gmlc(tmp_path):
    for name, text in RTS_GMLC.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    return tmp_path
