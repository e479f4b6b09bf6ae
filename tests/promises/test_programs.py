"""Every name, parameter, flag, setting and route of a release stays."""

import pytest

from tests.promises.snapshots import FIXTURES
from tests.promises.surface import surface


@pytest.mark.parametrize("released", sorted(FIXTURES.glob("*/surface.txt")), ids=lambda path: path.parent.name)
def test_nothing_that_was_released_is_gone(cluster, released):
    assert sorted(set(released.read_text().splitlines()) - surface(cluster.url)) == []
