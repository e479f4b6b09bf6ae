"""The settings, the Compose files and the page on settings agree."""

import re
from dataclasses import fields
from pathlib import Path

import pytest

from pfca_common.options.limits import Limits
from pfca_common.options.settings import NO_VARIABLES, Settings
from tests.services.admin.reading import names_used_by

ROOT = Path(__file__).parents[3]
COMPOSE = (ROOT / "docker-compose.yml").read_text()
ALL_COMPOSE = COMPOSE + "".join(path.read_text() for path in ROOT.glob("deploy/*.yml"))
PAGE = (ROOT / "docs/reference/settings.md").read_text()
DOCUMENTED = dict(re.findall(r"^\| `(\w+)` \| (.*?) \|", PAGE, re.MULTILINE))
DEFAULTS = {
    f"PFCA_{field.name.upper()}": field.default
    for field in (*fields(Settings), *fields(Limits))
    if field.name not in NO_VARIABLES
}


def test_the_page_explains_every_setting():
    assert set(DEFAULTS) <= set(re.findall(r"^\| `(\w+)` \| .* \| \S.* \|$", PAGE, re.MULTILINE))


def test_the_page_lists_every_compose_variable_with_its_default():
    defaults = set(re.findall(r"\$\{(PFCA_\w+):-(.*?)\}", ALL_COMPOSE))
    assert ("PFCA_API_BIND", "127.0.0.1") in defaults
    assert {(name, DOCUMENTED.get(name)) for name, _ in defaults} == defaults
    assert [name for name in re.findall(r"\w+_PASSWORD\w*", ALL_COMPOSE) if f"`{name}`" not in PAGE] == []


def test_the_manual_names_no_setting_that_does_not_exist():
    known = {*DEFAULTS, *re.findall(r"PFCA_\w+", ALL_COMPOSE), "PFCA_URL", "PFCA_ENV_FILE"}
    assert set(re.findall(r"PFCA_\w+", "".join(map(Path.read_text, ROOT.glob("docs/**/*.md"))))) <= known


def test_compose_passes_on_or_sets_every_setting_but_the_urls_that_setup_writes():
    assert set(DEFAULTS) - {"PFCA_BROKER_URL", "PFCA_STORE_URL"} <= set(
        re.findall(r"^ +(PFCA_\w+):", COMPOSE, re.MULTILINE)
    )


def variables_of(file, service):
    text = (ROOT / file).read_text()
    own = re.search(rf"^  {service}:\n(    .*\n)+", text.partition("\nservices:\n")[2], re.MULTILINE)[0]
    shared = re.search(r"&settings\n(  .*\n)+", text)[0] if "<<: *settings" in own else ""
    return set(re.findall(r"^ +(PFCA_\w+):", own + shared, re.MULTILINE))


@pytest.mark.parametrize(
    ("file", "service", "known"),
    [
        ("docker-compose.yml", "ingestion", {"PFCA_TEAM_QUOTA_MB", "PFCA_PLANNED_WORKERS", "PFCA_MAX_UNZIPPED_MB"}),
        ("docker-compose.yml", "decision", {"PFCA_KEY_FOLDER", "PFCA_MAX_CELLS"}),
        ("docker-compose.yml", "assembler", {"PFCA_MAX_PREMISES"}),
        ("docker-compose.yml", "worker", {"PFCA_CACHE_MB"}),
        ("docker-compose.yml", "flower", {"PFCA_HOST"}),
        ("deploy/key-holder.yml", "decision", {"PFCA_STORE_URL", "PFCA_MAX_CELLS"}),
        ("deploy/worker.yml", "worker", {"PFCA_BROKER_URL", "PFCA_CACHE_MB"}),
    ],
)
def test_each_setting_reaches_each_service_whose_code_reads_it(file, service, known):
    read = {f"PFCA_{name.upper()}" for name in names_used_by(service)} & set(DEFAULTS)
    assert known <= read
    given = variables_of(file, service)
    if "PFCA_SECRETS_FILE" in given:
        given |= {"PFCA_BROKER_URL", "PFCA_STORE_URL"}
    if service == "ingestion":
        given.add("PFCA_PORT")  # inside the container it is the default, which `ports` names
    if service == "decision":
        read.discard("PFCA_GUIDED_DEPTH")  # it plans only to deepen a search, and then sets the depth itself
    assert read - given == set()
