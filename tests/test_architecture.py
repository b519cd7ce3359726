"""What the layers contract in pyproject.toml cannot say."""

import ast
from collections import Counter
from pathlib import Path

import grimp
import highspy
import networkx as nx

from cases.arrays.devices import _RANGES
from cases.schema.fields import DEVICES
from uc.check.devices import RULES

ROOT = Path(__file__).parent.parent


def test_no_modules_import_each_other_in_a_circle():
    """Imports inside functions and those for type checking count too."""
    graph = grimp.build_graph("uc", "network", "cases", cache_dir=None)
    edges = [(a, b) for a in graph.modules for b in graph.find_modules_directly_imported_by(a)]
    assert len(edges) > 500
    assert [s for s in nx.strongly_connected_components(nx.DiGraph(edges)) if len(s) > 1] == []


def test_no_folder_but_the_model_has_more_than_twenty_files():
    tops = "uc", "network", "cases", "tests", "benchmarks"
    files = (file for name in tops for file in (ROOT / name).rglob("*.py"))
    counts = Counter(file.parent.relative_to(ROOT).as_posix() for file in files)
    assert {folder for folder, count in counts.items() if count > 20} <= {"uc/model"}


def test_each_kind_of_device_has_a_range_and_rules_for_the_checker():
    assert list(DEVICES) == list(_RANGES) == list(RULES)


def test_only_lp_names_an_option_of_highs():
    options = {name for name in dir(highspy.HighsOptions) if "_" in name[1:-2]} | {"presolve"}
    options -= {"time_limit"}  # also an argument of ours
    naming = set()
    for file in (ROOT / "uc").rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            word = getattr(node, "arg", None) or getattr(node, "value", None)
            if isinstance(word, str) and (word in options or word.startswith("mip_")):
                naming.add("lp" if file.parent.name == "lp" else file.name)
    assert naming == {"lp", "linear.py"}  # the checker has SciPy solve its own problems
