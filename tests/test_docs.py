"""The README's example runs, and the manual's links lead somewhere."""

import doctest
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_readmes_python_example_gives_what_it_shows(monkeypatch):
    monkeypatch.chdir(ROOT)
    outcome = doctest.testfile("README.md", module_relative=False)
    assert (outcome.failed, outcome.attempted) == (0, 4)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_to_a_file_and_a_heading(page):
    for target, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.is_file(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_every_file_on_the_way_of_a_job_exists():
    packages = {"client": "client/pfca", "services": "services/pfca_services", "common": "common/pfca_common"}
    steps = re.findall(r"^\| \d+\. .* \| (\w+) \| (.*) \|$", (ROOT / "docs/architecture.md").read_text(), re.MULTILINE)
    paths = [ROOT / packages[package] / file for package, files in steps for file in re.findall("`(.*?)`", files)]
    assert len(paths) > 20
    assert [path for path in paths if not path.is_file()] == []
