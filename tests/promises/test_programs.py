"""Every name, parameter, flag, setting and route of a release stays."""

import pkgutil

import pytest

import pfca
from tests.promises.snapshots import FIXTURES
from tests.promises.surface import surface


@pytest.mark.parametrize("released", sorted(FIXTURES.glob("*/surface.txt")), ids=lambda path: path.parent.name)
def test_nothing_that_was_released_is_gone(cluster, released):
    assert sorted(set(released.read_text().splitlines()) - surface(cluster.url)) == []


@pytest.mark.parametrize("released", sorted(FIXTURES.glob("*/imports.txt")), ids=lambda path: path.parent.name)
def test_every_released_import_path_leads_to_the_same_object(released):
    for path in released.read_text().splitlines():
        found, name = pkgutil.resolve_name(path), path.partition(":")[2]
        assert not name or found is getattr(pfca, name)
