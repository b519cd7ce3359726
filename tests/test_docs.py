import re
from pathlib import Path

import pytest

from cases.manual import MARK, field_reference
from uc.cli import manual

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_case_format_page_matches_the_fields():
    page = (ROOT / "docs" / "case-format.md").read_text(encoding="utf-8")
    assert page.split(MARK)[1] == field_reference(), (
        "run python -m cases.manual docs/case-format.md"
    )


def test_the_options_page_matches_the_declarations():
    page = (ROOT / "docs" / "options.md").read_text(encoding="utf-8")
    assert page.split(manual.MARK)[1] == manual.option_reference(), (
        "run python -m uc.cli.manual docs/options.md"
    )


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.+)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_a_file_and_a_heading(page):
    for file, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"](docs/{page.name})" not in readme] == []
