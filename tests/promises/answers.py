"""Compares what a fixture gives today with the true answer, or with the one that its release gave."""

import json

import pytest

from pfca_common.lattice.lattice import render
from tests.definitions import r
from tests.promises import wards
from tests.tables import supports


def assert_has_all_of(today, recorded, place="$"):
    """Compare two JSON values. A later release may add keys to an object."""
    if isinstance(recorded, dict):
        for key, value in recorded.items():
            assert key in today, f"{place}.{key} is gone"
            assert_has_all_of(today[key], value, f"{place}.{key}")
    elif isinstance(recorded, list):
        assert len(today) == len(recorded), f"{place} has {len(today)} items, but had {len(recorded)}"
        for number, pair in enumerate(zip(today, recorded, strict=True)):
            assert_has_all_of(*pair, f"{place}[{number}]")
    else:
        assert today == recorded, f"{place} is {today!r}, but was {recorded!r}"


def assert_has_all_that_was_saved(lattice, path):
    """All but the note, which is worded anew each time."""
    saved = {key: value for key, value in json.loads(path.read_text()).items() if key != "note"}
    assert_has_all_of(json.loads("".join(render(lattice, "json"))), saved)


def assert_is_the_wards_answer(lattice, kind):
    assert supports(lattice) == kind.true_supports()
    assert (lattice.bound, lattice.round_to) == (kind.bound, kind.terms.get("round_to"))

    found = {each.premise: each for each in lattice.associations()}
    singles = {(name,) for name in wards.scaled(kind.columns).attributes if name != wards.TARGET}
    planted = set() if kind.bound == 1 else {("stage>=2", "smokes")}
    assert found.keys() >= singles | planted
    assert all(found[premise].holds for premise in found.keys() - singles)
    assert all(found[premise].direction == "raises" for premise in [("stage>=2",), ("smokes",), *planted])
    assert found["female",].holds is False
    for premise, association in found.items():
        _assert_comparison(association, premise, (), kind)
        for name, within in zip(premise if len(premise) > 1 else (), association.within, strict=True):
            _assert_comparison(within, [name], set(premise) - {name}, kind)


def _assert_comparison(found, exposure, among, kind):
    strata, step = kind.terms.get("stratify", ()), kind.terms.get("round_to", 1)
    tables = wards.strata_cells(exposure, among, strata)
    cells = [r(sum(column), step) for column in zip(*tables, strict=True)]
    assert [found.exposed_cases, found.exposed_non_cases, found.other_cases, found.other_non_cases] == cells

    # Mantel and Haenszel's ratio. Owners send its sums in 1024ths, and a rounded result keeps two decimals.
    above = sum(a * (c + d) / (a + b + c + d) for a, b, c, d in tables)
    below = sum(c * (a + b) / (a + b + c + d) for a, b, c, d in tables)
    has_ratio = strata and above and below and (step == 1 or all(cells))
    assert found.adjusted_ratio == (pytest.approx(above / below, rel=0.01) if has_ratio else None)
