"""The manual's links lead somewhere, and its list of steps is the notebooks'."""

import inspect
import re

import pytest
import steps
from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for path, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), anchor


def test_the_page_of_steps_is_current():
    assert (ROOT / "docs" / "steps.md").read_text("utf-8") == steps.page()


def test_each_step_documents_its_parameters():
    lacking = [
        f"{step.__module__}.{step.__name__}: {name}"
        for step in steps.steps()
        for name in inspect.signature(step).parameters
        if not re.search(rf"\b{name}\b", step.__doc__ or "")
    ]
    assert not lacking
