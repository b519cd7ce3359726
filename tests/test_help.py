"""Every public name explains itself under `help()`, with an example that holds."""

import doctest
import inspect

import pytest

import uc

PUBLIC = {"uc": uc, "WindErrors.fit": uc.WindErrors.fit}
PUBLIC |= {name: getattr(uc, name) for name in uc.__all__}
for owner in (uc.Case, uc.Result):
    names = (name for name in dir(owner) if not name.startswith("_"))
    PUBLIC |= {f"{owner.__name__}.{name}": getattr(owner, name) for name in names}


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.pypsa] * ("pypsa" in name)) for name in PUBLIC]
)
def test_it_names_its_arguments_and_its_example_holds(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    thing, text = PUBLIC[name], inspect.getdoc(PUBLIC[name])
    if inspect.isroutine(thing):
        described = text.partition("Args:")[2].partition("Example:")[0]
        assert {p for p in inspect.signature(thing).parameters if p not in described} <= {"self"}
    example = doctest.DocTestParser().get_doctest(text, {"uc": uc}, name, None, 0)
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted and not outcome.failed
