"""Every name, parameter, flag, setting and route of a release stays."""

import pkgutil
import re

import pytest

import pfca
from tests.promises.snapshots import FIXTURES
from tests.promises.surface import surface


def needed(line):
    found = re.fullmatch(r"(.*) needs \((.*)\)", line)
    return found and (found[1], set(filter(None, found[2].split(", "))))


@pytest.mark.parametrize("released", sorted(FIXTURES.glob("*/surface.txt")), ids=lambda path: path.parent.name)
def test_nothing_that_was_released_is_gone(cluster, released):
    today = surface(cluster.url)
    needs = dict(filter(None, map(needed, today)))
    for line in sorted(set(released.read_text().splitlines()) - today):
        assert needed(line), line
        name, given = needed(line)
        assert needs[name] <= given, line  # to need less breaks nobody


@pytest.mark.parametrize("released", sorted(FIXTURES.glob("*/imports.txt")), ids=lambda path: path.parent.name)
def test_every_released_import_path_leads_to_the_same_object(released):
    for path in released.read_text().splitlines():
        found, name = pkgutil.resolve_name(path), path.partition(":")[2]
        assert not name or found is getattr(pfca, name)
