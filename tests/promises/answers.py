"""Compares what a fixture gives today with the true answer, or with the one that its release gave."""

import json
import math
import re

import pytest

from pfca_common.lattice.lattice import render
from tests.common.associations import by_definition as truth
from tests.definitions import katz, r, shown_ratio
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


def assert_is_the_wards_answer(lattice, kind, is_stored=True):
    """A result that `is_stored` has the figures of format 4. Any other has today's, from a job of that format."""
    assert supports(lattice) == kind.true_supports()
    assert (lattice.bound, lattice.round_to) == (kind.bound, kind.terms.get("round_to"))

    found = {each.premise: each for each in lattice.associations()}
    singles = {(name,) for name in wards.scaled(kind.columns).attributes if name != wards.TARGET}
    planted = set() if kind.bound == 1 else {("stage>=2", "smokes")}
    assert found.keys() >= singles | planted
    assert all(found[premise].holds for premise in found.keys() - singles)
    assert all(found[premise].direction == "raises" for premise in [("stage>=2",), ("smokes",), *planted])
    assert found["female",].holds is (None if "female" in kind.terms.get("stratify", ()) else False)
    for premise, association in found.items():
        _assert_comparison(association, premise, (), kind, is_stored)
        for name, within in zip(premise if len(premise) > 1 else (), association.within, strict=True):
            _assert_comparison(within, [name], set(premise) - {name}, kind, is_stored)
    _assert_p_values(found, kind, is_stored)
    for written in _outputs(lattice):
        assert ("An earlier pfca made these figures" in written) == is_stored
        gives_counts_away = is_stored and kind.is_rounded and "stratify" in kind.terms
        assert ("Do not publish the adjusted ratios" in written) == gives_counts_away


def _outputs(lattice):
    """The words of each output that has the associations or their rules."""
    yield lattice.associations_to_pandas().attrs.get("note", "")
    yield lattice.rules_to_pandas(target=wards.TARGET).attrs.get("note", "")
    formats = "summary", "associations", "associations-csv", "associations-html", "svg", "html", "json"
    for format in (*formats, "rules", "rules-csv"):
        written = "".join(render(lattice, format, **{} if format == "json" else {"target": wards.TARGET}))
        yield " ".join(re.sub(r"(?s)<script.*?</script>|</?text[^>]*>", " ", written).split())


def _assert_p_values(found, kind, is_stored):
    """Only of single attributes, which all count in the correction. Every size of premise has some that are."""
    singles = [each for premise, each in found.items() if len(premise) == 1]
    strata = kind.terms.get("stratify", ())
    has_travelled = kind.join == "rows" and bool(strata)  # in 1024ths, and without W
    for each in singles:
        if each.premise[0].partition("=")[0] in strata:  # nothing varies within a stratum, so there is no test
            assert each.p_value is None
            continue
        tables = _tables(each.premise, (), kind)
        scores = [_symmetric_z(tables) if is_stored else truth.z_of(tables, has_w=not has_travelled)]
        p_value = min(1, truth.p_of(scores) * len(singles) * kind.terms.get("max_premise", 3))
        if not kind.is_rounded:
            assert each.p_value == pytest.approx(p_value, rel=0.02 if has_travelled else 1e-6)
            assert is_stored or each.p_value >= p_value * (1 - 1e-6)
        elif is_stored:  # rounded up to one digit
            assert p_value <= each.p_value < max(0.0011, 2 * p_value)
        else:
            assert each.p_value == truth.level_of(p_value)


def _symmetric_z(tables):
    """The size of format 4's statistic, which knew no skew."""
    margins = [(a, a + b, a + c, a + b + c + d) for (a, b), (c, d) in tables]
    excess = abs(sum(a - exposed * cases / n for a, exposed, cases, n in margins)) - 0.5
    variance = sum(x * (n - x) * t * (n - t) / (n * n * (n - 1)) for _, x, t, n in margins if n > 1)
    return excess / math.sqrt(variance) if excess > 0 else 0


def _tables(exposure, among, kind):
    return [[cells[:2], cells[2:]] for cells in wards.strata_cells(exposure, among, kind.terms.get("stratify", ()))]


def _assert_comparison(found, exposure, among, kind, is_stored):
    tables, step = _tables(exposure, among, kind), kind.terms.get("round_to", 1)
    cells = tuple(r(cell, step) for cell in truth.pooled(tables))
    assert truth.cells_of(found) == cells
    assert found.risk_ratio == pytest.approx((katz(*cells) if is_stored else shown_ratio(*cells, step > 1))[0])

    # Owners send the adjusted ratio's sums in 1024ths, and a rounded result of format 4 keeps two decimals.
    if "stratify" not in kind.terms or (is_stored and step > 1 and not all(cells)):
        adjusted = None, None, None
    else:
        adjusted = truth.mantel_haenszel(tables) if is_stored or step == 1 else truth.rounded_adjusted(tables, step)
    assert truth.adjusted_of(found) == (pytest.approx(adjusted, rel=0.01) if adjusted[0] else adjusted)
