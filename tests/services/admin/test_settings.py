"""The settings, the Compose files and docs/deployment.md agree."""

import re
from dataclasses import fields
from pathlib import Path

from pfca_common.options.limits import Limits
from pfca_common.options.settings import NO_VARIABLES, Settings

ROOT = Path(__file__).parents[3]
COMPOSE = (ROOT / "docker-compose.yml").read_text()
ALL_COMPOSE = COMPOSE + "".join(path.read_text() for path in ROOT.glob("deploy/*.yml"))
PAGE = (ROOT / "docs/deployment.md").read_text()
DOCUMENTED = dict(re.findall(r"^\| `(\w+)` \| (.*?) \|", PAGE, re.MULTILINE))
DEFAULTS = {
    f"PFCA_{field.name.upper()}": field.default
    for field in (*fields(Settings), *fields(Limits))
    if field.name not in NO_VARIABLES
}


def test_the_page_lists_every_setting_with_its_default():
    expected = {name: str(default).lower() or "none" for name, default in DEFAULTS.items()}
    expected |= dict.fromkeys(["PFCA_PLANNED_WORKERS", "PFCA_PLANNED_MACHINES"], "as connected")
    expected |= {"PFCA_LINK_MBIT": "as measured", "PFCA_POOL_PATIENCE_SECONDS": "off"}
    expected["PFCA_CACHE_MB"] = "a quarter of the memory"
    expected |= dict.fromkeys(["PFCA_KEEP_FINISHED_DAYS", "PFCA_KEEP_ABANDONED_DAYS", "PFCA_TEAM_QUOTA_MB"], "off")
    assert {name: DOCUMENTED.get(name, "").replace(",", "") for name in DEFAULTS} == expected


def test_the_page_lists_every_compose_variable_with_its_default():
    defaults = set(re.findall(r"\$\{(PFCA_\w+):-(.*?)\}", ALL_COMPOSE))
    assert ("PFCA_API_BIND", "127.0.0.1") in defaults
    assert {(name, DOCUMENTED.get(name)) for name, _ in defaults} == defaults
    assert [name for name in re.findall(r"\w+_PASSWORD\w*", ALL_COMPOSE) if f"`{name}`" not in PAGE] == []


def test_the_page_names_no_setting_that_does_not_exist():
    known = {*DEFAULTS, *re.findall(r"PFCA_\w+", ALL_COMPOSE), "PFCA_URL", "PFCA_ENV_FILE"}
    assert set(re.findall(r"PFCA_\w+", PAGE)) <= known


def test_compose_passes_on_or_sets_every_setting_but_the_urls_that_setup_writes():
    assert set(DEFAULTS) - {"PFCA_BROKER_URL", "PFCA_STORE_URL"} <= set(
        re.findall(r"^ +(PFCA_\w+):", COMPOSE, re.MULTILINE)
    )
