import json
import pickle
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pfca_common.column_scale import ColumnScale
from pfca_common.context import Context, scales_of, with_scales
from pfca_common.errors import InputError
from pfca_common.lattice.lattice import Lattice, load
from pfca_common.lattice.mathematics import findings
from pfca_common.lattice.outputs import FORMATS, report_findings, report_lattice
from tests.common.lattice.plain_lattices import (
    HOSTILE,
    animals,
    attribute_concepts,
    contexts,
    mine,
    mine_scaled,
    pets,
    scaled_contexts,
    seeded,
    text,
)
from tests.tables import asking

PETS = mine_scaled(pets())


def implied(context, attributes):
    """What every value with the attributes has, found by trying all values. None if some column has no such value."""
    found = set()
    for scale in scales_of(context):
        values = [set(np.array(scale.attributes)[pattern]) for pattern in scale.possible_patterns()]
        fitting = [value for value in values if value >= set(attributes) & set(scale.attributes)]
        if not fitting:
            return None
        found |= set.intersection(*fitting)
    return found


def strictest(context, attributes):
    return [a for a in attributes if not any(a in implied(context, [other]) for other in attributes if other != a)]


def sides(context, finding):
    news = [name for name in finding.conclusion if name not in implied(context, finding.premise)]
    return strictest(context, finding.premise), strictest(context, news) if finding.support else []


def real_implications(context, lattice):
    given = [(i, implied(context, i.premise)) for i in lattice.implications()]
    return [i for i, known in given if known is not None and not known.issuperset(i.conclusion)]


def listed(written):
    lines = re.findall(r"\{(.*?)\} [=-]> (?:\{(.*)\}|all attributes)", written)
    return [tuple(side.split(", ") if side else [] for side in line) for line in lines]


def page_data(lattice):
    return json.loads(re.search(r'type="application/json">(.*?)</script>', text(lattice, "html"))[1])


def on_page(lattice, kind):
    """Each finding's sides and the intent of its concept, and the notes."""
    found, names = page_data(lattice)[kind], lattice.attributes
    items = [(([names[a] for a in p], [names[a] for a in c]), set(lattice[i].intent)) for p, c, i, *_ in found["items"]]
    return items, " ".join(found["notes"])


def as_expected(context, found):
    return [(sides(context, finding), {*finding.premise, *finding.conclusion}) for finding in found]


def nodes(lattice):
    return ElementTree.fromstring(text(lattice, "svg")).findall(".//*[@data-concept]")


@settings(seeded, max_examples=150)
@given(scaled_contexts(), st.integers(0, 2))
def test_the_texts_show_what_the_scales_do_not_say_and_count_the_rest(context, min_support):
    lattice = mine_scaled(context, min_support)
    real, written = real_implications(context, lattice), text(lattice, "implications")
    assert listed(written) == [sides(context, implication) for implication in real]
    left_out = len(lattice.implications()) - len(real)
    assert re.findall(r"Left out: (\d+) impl", written) == ([str(left_out)] if left_out else [])
    assert listed(text(lattice, "rules", min_confidence=0)) == [sides(context, rule) for rule in lattice.rules(0)]


@settings(seeded, max_examples=40)
@given(scaled_contexts(), st.integers(0, 2))
def test_the_report_ties_each_finding_to_its_concept_and_tooltips_are_strict(context, min_support):
    lattice = mine_scaled(context, min_support)
    assert on_page(lattice, "implications")[0] == as_expected(context, real_implications(context, lattice))
    assert on_page(lattice, "rules")[0] == as_expected(context, lattice.rules())
    for concept, node in zip(lattice, nodes(lattice), strict=True):
        shown = ["all attributes"] if implied(context, concept.intent) is None else strictest(context, concept.intent)
        assert node.find("{*}title").text.split(" (")[0] == (", ".join(shown) or "no attributes")


def test_implications_keep_only_their_real_part():
    assert text(PETS, "implications").splitlines()[3:] == [
        "      3  {age>5} => {tame}",
        "      3  {legs=4} => {age>2}",
        "      3  {tame} => {age>5}",
        "      2  {age>5, legs=4, tame} => {age>9}",
        "      2  {age>9} => {legs=4, tame}",
        "      1  {age>2, legs=2} => {age>5, tame}",
        "",
        "6 implications",
    ]


def test_exclusions_within_a_column_are_left_out_and_counted():
    assert text(mine_scaled(animals()), "implications").splitlines()[3:] == [
        "      1  {flies} => {legs=2}",
        "",
        "1 implication",
        "Left out: 3 implications that hold by the scales alone.",
    ]


def test_the_summary_shows_the_strictest_conditions():
    rows = [re.split(r"\s{2,}", line.strip())[:2] for line in text(PETS, "summary").splitlines()[3:]]
    assert rows == [
        ["5", "-"],
        ["4", "age>2"],
        ["3", "age>5, tame"],
        ["3", "age>2, legs=4"],
        ["2", "age>9, legs=4, tame"],
        ["2", "legs=2"],
        ["1", "age>5, legs=2, tame"],
        ["0", "all attributes"],
    ]


def test_a_label_has_the_strictest_condition_that_objects_meet_and_the_loosest_that_none_does():
    scale = ColumnScale("age", "ordinal", cuts=(1, 2, 3, 4))
    lattice = mine_scaled(with_scales(Context("ab", scale.attributes, [[0, 0, 0, 0], [1, 1, 0, 0]]), [scale]))
    labels = [[line.text for line in node.findall("*[@class='attribute']")] for node in nodes(lattice)]
    assert labels == [[], ["age>2"], ["age>3"]]
    assert re.findall(r'c\d \[label="(.*)"\]', text(lattice, "dot")) == [r"(2)\na", r"age>2\n(1)\nb", r"age>3\n(0)"]


def test_names_that_only_look_like_conditions_are_all_shown():
    lookalike = Context(pets().objects, pets().attributes, pets().incidence)
    assert "age>2, age>5, tame" in text(mine_scaled(lookalike), "summary")


@settings(seeded, max_examples=10)
@given(contexts())
def test_the_scales_of_a_cross_table_change_no_byte(context):
    scaled, bare = mine_scaled(context), mine(context)
    for format in FORMATS:
        if context.attributes or not asking(format, "a0"):
            assert text(scaled, format, **asking(format, "a0")) == text(bare, format, **asking(format, "a0"))


def test_data_formats_and_objects_keep_every_attribute_and_the_whole_basis():
    bare = mine(pets())
    assert all(text(PETS, format) == text(bare, format) for format in ("csv", "implications-csv", "rules-csv"))
    assert (list(PETS), PETS.implications(), PETS.rules()) == (list(bare), bare.implications(), bare.rules())
    saved = json.loads(text(PETS, "json"))
    assert saved.pop("scales") == [
        {"column": "age", "kind": "ordinal", "cuts": [2, 5, 9]},
        {"column": "legs", "kind": "nominal", "categories": ["2", "4"]},
        {"column": "tame", "kind": "yes/no"},
    ]
    assert saved == json.loads(text(bare, "json"))


@settings(seeded, max_examples=25)
@given(scaled_contexts(), st.integers(0, 2))
def test_saving_pickling_and_adding_extents_keep_the_scales(tmp_path_factory, context, min_support):
    path, job = tmp_path_factory.getbasetemp() / "scaled.json", {"split": "rows"}
    lattice = mine_scaled(context, min_support, job=job)
    lattice.save(path)
    joined = mine_scaled(context, min_support, extents=False, job=job).with_extents(context)
    for copy in (load(path), pickle.loads(pickle.dumps(lattice)), joined):
        assert all(text(copy, format) == text(lattice, format) for format in ("json", "summary", "implications"))


def test_hostile_categories_come_back_exactly(tmp_path):
    scale = ColumnScale(HOSTILE[5], "nominal", HOSTILE)
    lattice = mine_scaled(with_scales(Context(HOSTILE, scale.attributes, np.eye(len(HOSTILE))), [scale]))
    lattice.save(tmp_path / "result.json")
    assert text(load(tmp_path / "result.json"), "json") == text(lattice, "json")
    assert not re.search("[\x1b\x9b\u202e]", text(lattice, "json"))


def rename_attributes(saved):
    """Renames the attributes, so that the scales still give them but no longer fit the intents."""
    names = ["n=a", "n=b", "n=c", "x>1", "x>2", "tame"]
    renamed = dict(zip(saved["attributes"], names, strict=True))
    for concept in saved["concepts"]:
        concept["intent"] = [renamed[name] for name in concept["intent"]]
    saved["attributes"] = names
    saved["scales"][:2] = [
        {"column": "n", "kind": "nominal", "categories": ["a", "b", "c"]},
        {"column": "x", "kind": "ordinal", "cuts": [1, 2]},
    ]


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda saved: saved["scales"].pop(), "scales do not give its attributes"),
        (lambda saved: saved["scales"].clear(), "scales do not give its attributes"),
        (lambda saved: saved["scales"].reverse(), "scales do not give its attributes"),
        (lambda saved: saved["scales"][0].update(cuts=[9, 5, 2]), "column 'age' needs finite cut points that rise"),
        (lambda saved: saved["scales"][0].update(cuts=[10**400]), "cuts"),
        (lambda saved: saved["scales"][0].update(kind="other"), "kind"),
        (lambda saved: saved.update(scales="age"), "scales"),
        (rename_attributes, "an intent that its scales rule out"),
    ],
)
def test_a_result_with_damaged_scales_is_refused(tmp_path, damage, message):
    saved = json.loads(text(PETS, "json"))
    damage(saved)
    (tmp_path / "bad.json").write_text(json.dumps(saved))
    with pytest.raises(InputError, match=rf"bad\.json is not a pfca result: .*{message}"):
        load(tmp_path / "bad.json")


def test_a_lattice_refuses_the_scales_of_another_table():
    with pytest.raises(InputError, match="scales do not give the lattice's attributes"):
        mine(pets(), scales=[ColumnScale("tame")])


@settings(seeded, max_examples=60)
@given(scaled_contexts())
def test_passing_over_contradictions_loses_no_finding(context):
    lattice = mine_scaled(context)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(findings, "_MAX_CONTRADICTIONS", 0)
        assert listed(text(lattice, "implications")) == [sides(context, i) for i in real_implications(context, lattice)]


def test_the_millions_of_exclusions_among_2000_categories_are_not_worked_out():
    scale = ColumnScale("town", "nominal", map(str, range(2000)))
    intents = np.vstack([np.zeros(2000), np.eye(2000), np.ones(2000)])
    lattice = Lattice.build(scale.attributes, intents, [2000, *[1] * 2000, 0], object_count=2000, scales=[scale])
    assert text(lattice, "implications").splitlines()[-2:] == [
        "0 implications",
        "Left out: the implications whose premise the scales rule out, which are too many to count.",
    ]


def random_lattice(min_support=0):
    crosses = np.random.default_rng(0).random((14, 8)) < 0.5
    return mine(Context(map(str, range(14)), "abcdefgh", crosses), min_support)


@pytest.mark.parametrize(
    ("module", "limit", "value"),
    [
        (report_lattice, "_MAX_CONCEPTS", 25),
        (report_findings, "_MAX_SEEDS", 12),
        (report_findings, "_MAX_CONCEPT_CELLS", 200),
    ],
)
def test_the_report_has_the_implications_of_the_concepts_that_it_says(monkeypatch, module, limit, value):
    monkeypatch.setattr(module, limit, value)
    lattice = random_lattice()
    items, notes = on_page(lattice, "implications")
    count = int(re.search(r"only at the implications of the (\d+) largest concepts", notes)[1])
    intents = [set(concept.intent) for concept in lattice[:count]]
    assert items == [item for item in as_expected(lattice.table, lattice.implications()) if item[1] in intents]
    assert 0 < len(items) < len(lattice.implications())


def test_the_report_has_the_rules_of_the_concepts_that_it_holds(monkeypatch):
    monkeypatch.setattr(report_lattice, "_MAX_CONCEPTS", 25)
    lattice = random_lattice()
    data = page_data(lattice)
    intents = [set(concept.intent) for concept in lattice[: len(data["concepts"])]]
    rules = [rule for rule in lattice.rules() if {*rule.premise, *rule.conclusion} in intents]
    assert [item[3:] for item in data["rules"]["items"]] == [[rule.confidence, rule.lift] for rule in rules]
    assert f"only at the partial implications of the {len(intents)} largest concepts" in data["rules"]["notes"][-1]


@pytest.mark.parametrize("kind", ["implications", "rules"])
def test_a_list_in_the_report_says_where_it_stops_and_what_it_covers(monkeypatch, kind):
    whole, notes = on_page(random_lattice(), kind)
    assert not re.search("only|stops", notes)
    named = {"rules": "partial implications"}.get(kind, kind)
    assert f"covers only the {named} that apply to at least 2 objects" in on_page(random_lattice(2), kind)[1]
    monkeypatch.setattr(report_findings, f"_MAX_{kind.upper()}", 3)
    items, notes = on_page(random_lattice(), kind)
    assert items == whole[:3]
    assert "stops after the 3 " in notes


def test_the_report_of_a_granular_result_has_no_findings():
    data = page_data(attribute_concepts(pets()))
    assert (data["implications"], data["rules"]) == (None, None)
