import csv
import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pfca
from pfca.cli.output import Output
from pfca_common.lattice.outputs.target_sentences import CAUTION
from tests.common.lattice.plain_lattices import HOSTILE, attribute_concepts, mine, mine_scaled, table, text
from tests.definitions import assert_rules, katz, true_target_rules
from tests.tables import contexts, many_valued, many_valued_contexts, random_context, supports

# a0 raises the rate of a2 from 4 in 10 to 3 in 4, and a1 with it to 2 in 2.
SMALL = mine(table(["XXX", "XXX", "X.X", "X..", "..X", ".X.", ".X.", ".X.", "...", "..."]))


@settings(max_examples=120)
@given(
    contexts(rows=(1, 60), columns=(1, 6)) | many_valued_contexts(rows=(5, 90), columns=(2, 4)),
    st.data(),
    st.sampled_from([0, 3, 8]),
    st.sampled_from([None, 2, 5]),
    st.integers(1, 3),
)
def test_the_rules_are_those_of_the_definition(context, data, least, step, longest):
    lattice, target = mine_scaled(context, least), data.draw(st.sampled_from(context.attributes))
    lattice = lattice.rounded(step) if step else lattice
    rules = lattice.rules(target=target, max_premise=longest)
    expected = true_target_rules(
        supports(lattice), lattice.object_count, context.attributes, target, longest, bool(step)
    )
    assert_rules(rules, expected, bool(step))
    has = dict(zip(context.attributes, context.incidence.T, strict=True))
    for rule in rules:  # whatever the rounding has merged, the interval contains that of the table
        exposed = np.all([has[name] for name in rule.premise], axis=0)
        _, low, high = katz(
            *((side & outcome).sum() for side in (exposed, ~exposed) for outcome in (has[target], ~has[target]))
        )
        if low and rule.risk_ratio_low:
            assert rule.risk_ratio_low <= low * (1 + 1e-9)
            assert rule.risk_ratio_high >= high * (1 - 1e-9)
    # Without a point estimate, a rule ranks by the point of its interval that is nearest to 1.
    ratios = [rule.risk_ratio or np.clip(1, rule.risk_ratio_low or 0, rule.risk_ratio_high or 0) for rule in rules]
    assert ratios == sorted(ratios, reverse=True)


def test_the_confidence_threshold_is_0_with_a_target_and_a_half_without():
    lattice = mine(random_context(300, 4, density=0.2))
    assert max(rule.confidence for rule in lattice.rules(target="a0")) < 0.5
    assert lattice.rules(0.5, target="a0") == []
    assert SMALL.rules() == SMALL.rules(0.5) != SMALL.rules(0)


def test_the_csv_and_the_frame_gain_the_risk_ratio():
    rows = list(csv.DictReader(io.StringIO(text(SMALL, "rules-csv", target="a2"))))
    assert [(row["premise"], row["conclusion"], row["support"], row["risk_ratio"]) for row in rows] == [
        ("a0", "a2", "3", "4.5"),
        ("a0; a1", "a2", "2", "4.0"),
    ]
    frame = SMALL.rules_to_pandas(target="a2")
    assert (
        list(frame.columns)
        == list(rows[0])[:-1]
        == [*SMALL.rules_to_pandas(), "risk_ratio", "risk_ratio_low", "risk_ratio_high"]
    )
    assert "read off the lattice" in rows[0]["note"] == frame.attrs["note"]
    assert frame.risk_ratio_low.tolist() == [float(row["risk_ratio_low"]) for row in rows]
    assert SMALL.rules_to_pandas(1, target="a1").shape == (0, 8)
    implications = mine(table(["XX", "X."])).implications_to_pandas()
    assert implications.to_dict("records") == [{"premise": (), "conclusion": ("a0",), "support": 2}]


def test_a_half_is_added_to_each_cell_if_no_other_object_is_a_case():
    [rule] = mine(table(["XX", "X.", ".."])).rules(target="a1")
    assert rule.risk_ratio == (1.5 / 3) / (0.5 / 2)


@pytest.mark.parametrize("format", ["summary", "rules"])
def test_the_text_leads_with_the_answer_and_cautions_once(format):
    written = text(SMALL, format, target="a2")
    assert written.startswith("a2: 4 of 10 objects have it, which is 40.0%.\n2 rules of up to 3 attributes")
    assert "3 75.0% 4.50 (0.69 to 29.39) a0 2 100.0% 4.00" in " ".join(written.split())
    assert written.count(CAUTION) == 1


def test_names_stay_text():
    cells = random_context(60, len(HOSTILE), density=0.6).incidence
    lattice = mine(pfca.Context(map(str, range(60)), HOSTILE, cells), 10)
    for format in ("summary", "rules", "rules-csv"):
        written = text(lattice, format, target=HOSTILE[5])
        assert "\\x1b[2J" in written
        assert not set("\x1b\x00\x9b\u202e") & set(written)
    assert not any(cell.startswith("=") for row in csv.reader(io.StringIO(written)) for cell in row)


@pytest.mark.parametrize(
    ("given", "nearest"), [("c1", "are 'c1=0', 'c1=1'"), ("C0", "is 'c0'"), ("c1=11", "is 'c1=1'")]
)
def test_an_unknown_target_gets_the_nearest_names(given, nearest):
    with pytest.raises(pfca.InputError, match=f"is not an attribute; the nearest {nearest}"):
        mine_scaled(many_valued(20, [("yes/no", 2), ("nominal", 2)])).rules(target=given)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: SMALL.rules(max_premise=2), "only to the rules for a --target"),
        (lambda: SMALL.rules(target="a2", max_premise=0), "whole number from 1"),
        (lambda: attribute_concepts(table(["X."])).rules(target="a0"), "granular"),
        (lambda: Output(output_format="dot", target="a2"), "--target applies to the formats"),
    ],
)
def test_a_question_that_cannot_be_answered_is_refused(make, cause):
    with pytest.raises(pfca.InputError, match=cause):
        make()
