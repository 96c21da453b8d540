"""The manual says what the product does."""

import re

import pytest

from sysrisk_platform.operations.manual import pages
from tests.real_data import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
EXAMPLES = {
    f"{page.stem}-{number}": code
    for page in PAGES
    for number, code in enumerate(re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL))
    if "from sysrisk_platform import" in code
}


def test_the_generated_pages_are_current():
    for name, text in pages().items():
        assert (ROOT / "docs" / name).read_text() == text, "run `make docs`"


def test_links_lead_somewhere_and_the_readme_lists_every_page():
    def targets(page):
        links = re.findall(r"\]\((?!https?:)([^)#\s]+)", page.read_text())
        return {(page.parent / link).resolve() for link in links}

    assert [path for page in PAGES for path in targets(page) if not path.exists()] == []
    assert set(PAGES[1:]) <= targets(PAGES[0]) | targets(ROOT / "docs" / "data-dictionary.md")


@pytest.mark.parametrize("code", EXAMPLES.values(), ids=EXAMPLES)
def test_python_examples_run_and_print_numbers(code, capsys):
    exec(code, {})
    printed = capsys.readouterr().out
    assert re.search(r"\d", printed)
    assert "nan" not in printed.lower().split()
