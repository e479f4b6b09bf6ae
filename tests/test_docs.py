"""The README's example runs, and the manual's links lead somewhere."""

import doctest
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize(("page", "examples"), [("README.md", 6), ("docs/questions.md", 7)])
def test_a_python_example_gives_what_it_shows(page, examples, monkeypatch):
    monkeypatch.chdir(ROOT)
    outcome = doctest.testfile(page, module_relative=False)
    assert (outcome.failed, outcome.attempted) == (0, examples)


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
    packages["tables"] = "common/pfca_tables"
    steps = re.findall(r"^\| \d+\. .* \| (\w+) \| (.*) \|$", (ROOT / "docs/architecture.md").read_text(), re.MULTILINE)
    paths = [ROOT / packages[package] / file for package, files in steps for file in re.findall("`(.*?)`", files)]
    assert len(paths) > 20
    assert [path for path in paths if not path.is_file()] == []


STAND_IN, OTHER_STUDY = "a_coordinator_cannot_stand_in", "an_owner_sends_nothing_to_a_job_that_is_not_its_study"
FOREIGN_KEY, OTHER_TERMS = "an_owner_sends_nothing_under_a_key", "the_service_cannot_show_owners nor_can_it_take"
# For each row of the table by its first words, the tests of its three cells, by the starts of their names.
TRUST_TESTS = {
    "the key holder and": ("without_keys_the_same_reader", "with_the_secret_key_an_upload_is_uniform", ""),
    "the same, and": ("owners_without_keys_check_the_signature", FOREIGN_KEY, FOREIGN_KEY),
    "the service multiplies": ("", "without_a_key_holder_in_the_study_the_scaled_sum", ""),
    "the same multiplication": ("", "a_scaled_sum_fails", ""),
    "the service tells": ("", OTHER_TERMS, OTHER_TERMS),
    "the service adds numbers": ("", "without_a_key_holder_the_same_offsets", ""),
    "the same addition": ("", "the_key_holder_refuses_a_sum_with_offsets a_later_round_cannot_come", ""),
    "the service adds up": ("", "owners_who_are_shown_different_groups other_sets_or_a_replayed_round", ""),
    "the service forms": ("", "owners_who_were_split", ""),
    "the service gets an invitation": (
        "",
        f"{STAND_IN} only_its_owner_can_put_an_earlier_key_offer_back",
        f"{STAND_IN} owners_of_columns_have_a_key_of_the_ids",
    ),
    "the coordinator sends": ("", STAND_IN, STAND_IN),
    "the coordinator withdraws": ("without_keys_a_coordinator_who_replaces", "a_start_fixes_the_group", STAND_IN),
    "the coordinator changes": ("an_owner_sends_nothing_to_a_job_with_other_terms", OTHER_STUDY, OTHER_STUDY),
}


def test_every_cell_of_whom_an_owner_must_trust_has_a_test_or_is_marked_as_an_assumption():
    section = (ROOT / "docs/security.md").read_text().partition("## Whom an owner must trust")[2].partition("\n## ")[0]
    rows = [line.strip("| ").split(" | ") for line in section.splitlines() if line.startswith("| ")][2:]
    source = "".join(path.read_text() for path in (ROOT / "tests/system").glob("test_*.py"))
    assert len(rows) > len(TRUST_TESTS)
    for departure, *cells in rows:
        named = next((tests for start, tests in TRUST_TESTS.items() if departure.startswith(start)), [""] * 3)
        for cell, tests in zip(cells, named, strict=True):
            assert bool(tests) != (cell.endswith("†") or cell == "does not apply"), (departure, cell)
            assert all(f"def test_{test}" in source for test in tests.split()), tests
