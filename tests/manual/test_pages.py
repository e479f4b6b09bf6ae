"""The manual's links lead somewhere, what it cites exists, and its generated pages follow the source."""

import re
from importlib.metadata import version
from pathlib import Path

import pytest

from tests.manual.generated import MARK, VERSION, generated

ROOT = Path(__file__).resolve().parents[2]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_to_a_file_and_a_heading(page):
    for target, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.is_file(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_the_generated_files_are_what_make_format_writes():
    expected = generated()
    assert {path: path.read_text() for path in expected} == expected
    assert {page for page in PAGES if page.read_text().startswith(MARK)} == set(expected) & set(PAGES)
    assert version("pfca") == VERSION


def test_the_written_pages_stay_short():
    written = [text for text in map(Path.read_text, PAGES) if not text.startswith(MARK)]
    assert 0 < sum(len(text.split()) for text in written) <= 26_000


def test_every_flag_in_a_written_page_is_one_of_a_command():
    flags = set(re.findall(r"--[a-z][a-z-]+", (ROOT / "docs/reference/commands.md").read_text()))
    for page in PAGES:
        commands = re.findall(r"(?:`|^(?:\w*\$ )?)(pfca [^`\n]*|(?<=`)--[^`\n]*)", page.read_text(), re.MULTILINE)
        assert set(re.findall(r"--[a-z][a-z-]+", " ".join(commands))) - flags <= {"--version"}, page


def test_every_file_on_the_way_of_a_job_exists():
    packages = {"client": "client/pfca", "services": "services/pfca_services", "common": "common/pfca_common"}
    packages["tables"] = "common/pfca_tables"
    page = (ROOT / "docs/explanation/architecture.md").read_text()
    steps = re.findall(r"^\| \d+\. .* \| (\w+) \| (.*) \|$", page, re.MULTILINE)
    paths = [ROOT / packages[package] / file for package, files in steps for file in re.findall("`(.*?)`", files)]
    assert len(paths) > 20
    assert [path for path in paths if not path.is_file()] == []


def test_every_claim_on_security_names_tests_that_exist_or_says_that_none_does():
    text, *notes = re.split(r"^(?=\[\^\d+\]: )", (ROOT / "docs/explanation/security.md").read_text(), flags=re.M)
    source = "".join(map(Path.read_text, ROOT.glob("tests/**/test_*.py")))
    assert {name for name in re.findall(r"`(\w+)`", "".join(notes)) if f"def {name}(" not in source} == set()
    assert set(re.findall(r"\[\^\d+\]", text)) == {note.partition(":")[0] for note in notes}

    blocks = re.split(r"\n\n|\n(?=- |\d\. )", text.partition("\n## ")[2].strip())[1:]
    leads = ("#", "|", "**Where a cell is bold")
    claims = [block for block in blocks if not block.startswith(leads) and not block.endswith(":")]
    rows = next(block for block in blocks if block.startswith("| If |")).splitlines()[2:]
    claims += [cell for row in rows for cell in row.strip("| ").split(" | ")[1:] if cell != "does not apply"]
    assert len(claims) > 90
    assert [claim for claim in claims if not re.search(r"(†|\[\^\d+\])\s*$", claim)] == []
