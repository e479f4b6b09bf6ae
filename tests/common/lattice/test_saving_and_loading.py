import gzip
import json
import os
import pickle
import random
import re
import stat
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pfca_common.context import Context
from pfca_common.errors import InputError, VersionError
from pfca_common.lattice.lattice import load, render
from pfca_common.lattice.outputs.saving import write_file
from tests.common.lattice.plain_lattices import (
    attribute_concepts,
    contexts,
    hostile_table,
    mine,
    public_lattice,
    seeded,
    table,
    text,
)

SMALL = mine(table(["X..", ".XX", "..X"]))


@settings(seeded, max_examples=60)
@given(contexts(), st.integers(0, 3), st.booleans())
def test_a_loaded_result_is_written_as_the_original_is(tmp_path_factory, context, min_support, extents):
    path = tmp_path_factory.getbasetemp() / "result.json"
    job = {"search": "guided", "seconds": {"total": 0.1 + 0.2, "read": 1e-7}, "other": [None, "é"]}
    for lattice in (mine(context, min_support, extents, job=job), attribute_concepts(context)):
        lattice.save(path)
        loaded = load(path)
        assert text(loaded, "json").encode() == path.read_bytes()
        assert (loaded.objects, loaded.attributes) == (lattice.objects, lattice.attributes)
        assert text(loaded, "dot") == text(lattice, "dot")


def test_a_lattice_of_3463_concepts_saves_loads_and_pickles(tmp_path):
    lattice = public_lattice("concepts_bob-ross.cxt")
    lattice.save(tmp_path / "ross.json.gz")
    copy = pickle.loads(pickle.dumps(load(tmp_path / "ross.json.gz")))
    assert (len(copy), copy.table) == (3463, lattice.table)
    assert text(copy, "json").encode() == gzip.decompress((tmp_path / "ross.json.gz").read_bytes())


def test_hostile_names_come_back_exactly(tmp_path):
    mine(hostile_table()).save(tmp_path / "result.json")
    assert load(tmp_path / "result.json").table == hostile_table()


@pytest.mark.parametrize("longest", [1, 29, 30, 5000])
def test_names_of_any_length_are_whole_in_every_intent_and_extent(longest):
    names = ["", "\0", "é\0", "猫,", "x" * longest]
    written = json.loads(text(mine(Context(names, names, np.tri(5, dtype=bool))), "json"))
    assert written["objects"] == written["attributes"] == names
    assert [(each["intent"], each["extent"]) for each in written["concepts"]] == [
        (names[: first + 1], names[first:]) for first in range(5)
    ]


def test_a_result_with_only_the_basic_keys_loads(tmp_path):
    basic = {
        "format": "pfca-result/1",
        "objects": ["o1", "o2"],
        "attributes": ["a1", "a2"],
        "concepts": [
            {"intent": ["a1"], "support": 2, "extent": ["o1", "o2"]},
            {"intent": ["a1", "a2"], "support": 1, "extent": ["o2"]},
        ],
        "edges": [[0, 1]],
        "job": {"search": "exhaustive", "seconds": {}},
    }
    (tmp_path / "basic.json").write_text(json.dumps(basic))
    written = json.loads(text(load(tmp_path / "basic.json"), "json"))
    for concept in written["concepts"]:
        assert concept.pop("delta_stability") == 1
    assert {key: written[key] for key in basic} == basic


def test_the_example_in_the_manual_is_what_pfca_writes():
    manual = (Path(__file__).resolve().parents[3] / "docs/reference/output.md").read_text(encoding="utf-8")
    lattice = mine(Context(["o1", "o2"], ["a1", "a2"], [[1, 0], [1, 1]]), job={"search": "exhaustive"})
    assert re.search(r"```json\n(.*?)```", manual, re.DOTALL)[1] == text(lattice, "json")


def test_json_without_extents_names_no_object():
    written = text(mine(SMALL.table, extents=False), "json")
    assert (json.loads(written)["objects"], json.loads(written)["object_count"]) == ([], 3)
    assert '"extent"' not in written
    assert "o1" not in written


def test_json_is_written_without_holding_all_extents():
    crosses = np.random.default_rng(0).random((5000, 8)) < 0.75
    lattice = mine(Context((f"{number:020}" for number in range(5000)), "abcdefgh", crosses))
    tracemalloc.start()
    length = sum(map(len, render(lattice, "json")))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < length / 4


def test_a_newer_result_is_refused_by_name(tmp_path):
    (tmp_path / "new.json").write_text('{"format": "pfca-result/5", "concepts": 7}')
    with pytest.raises(VersionError, match=r"pfca-result/5.*upgrade"):
        load(tmp_path / "new.json")


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda saved: saved.update(format="other/1"), "its format is 'other/1'"),
        (lambda saved: saved.pop("edges"), "missing required field `edges`"),
        (lambda saved: saved["edges"].pop(), "not the covers"),
        (lambda saved: saved["edges"].append([0, 99]), "not the covers"),
        (lambda saved: saved["concepts"].reverse(), "out of order"),
        (lambda saved: saved["objects"].append("o0"), "object name occurs twice"),
        (lambda saved: saved["objects"].append("o3"), "more objects than"),
        (lambda saved: saved["concepts"][1].update(intent=["zz"]), "attribute 'zz' is used but not listed"),
        (lambda saved: saved["concepts"][1].update(support=-1), "support"),
        (lambda saved: saved["concepts"][1].update(extent=["o0", "o2"]), "extent of concept 1"),
        (lambda saved: saved["concepts"][1].pop("extent"), "extent of concept 1"),
        (lambda saved: saved.update(min_support=2), "below min_support"),
        (lambda saved: saved.update(concepts=[], edges=[]), "lacks the top"),
        (lambda saved: saved.update(concepts=saved["concepts"][:1], edges=[]), "lacks the bottom"),
    ],
)
def test_a_result_that_contradicts_itself_is_refused(tmp_path, damage, message):
    saved = json.loads(text(SMALL, "json"))
    damage(saved)
    (tmp_path / "bad.json").write_text(json.dumps(saved))
    with pytest.raises(InputError, match=rf"bad\.json is not a pfca result: .*{message}"):
        load(tmp_path / "bad.json")


@pytest.mark.parametrize(
    "content", [None, b"", b"a,b\n1,0\n", b"[]", b"\x1f\x8b\x08", pytest.param(b'{"job":' + b"[" * 100_000, id="deep")]
)
def test_a_file_that_is_no_result_is_refused_by_name(tmp_path, content):
    if content is not None:
        (tmp_path / "other").write_bytes(content)
    with pytest.raises(InputError, match="other"):
        load(tmp_path / "other")


def test_damaged_bytes_give_an_input_error_or_a_usable_lattice(tmp_path):
    dice, original, refused = random.Random(0), text(SMALL, "json").encode(), 0
    for _ in range(1000):
        data = bytearray(original)
        data[dice.randrange(len(data))] = dice.choice(b'0123459ao"[],\xff')
        (tmp_path / "fuzzed.json").write_bytes(data)
        try:
            lattice = load(tmp_path / "fuzzed.json")
        except InputError:
            refused += 1
        else:
            assert all(text(lattice, format) for format in ("summary", "implications", "rules", "svg"))
    assert 0 < refused < 1000


@pytest.mark.parametrize(
    ("name", "asked", "written"),
    [("a.SVG", None, "svg"), ("a.txt", None, "summary"), ("a.csv", "rules", "rules-csv"), ("a.txt", "dot", "dot")],
)
def test_the_suffix_and_the_named_format_decide_what_is_saved(tmp_path, name, asked, written):
    SMALL.save(tmp_path / name, asked)
    assert (tmp_path / name).read_text(encoding="utf-8") == text(SMALL, written)


def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(tmp_path):
    def pieces():
        yield "half"
        raise KeyboardInterrupt

    (tmp_path / "result.json").write_text("old")
    with pytest.raises(KeyboardInterrupt):
        write_file(tmp_path / "result.json", pieces())
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("result.json", "old")]


def test_saving_again_keeps_a_link_and_private_permissions(tmp_path):
    (tmp_path / "real.json").touch(mode=0o600)
    (tmp_path / "link.json").symlink_to("real.json")
    SMALL.save(tmp_path / "link.json")
    assert len(load(tmp_path / "real.json")) == 5
    assert stat.S_IMODE((tmp_path / "real.json").stat().st_mode) == 0o600


def test_a_named_pipe_is_written_in_place(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with open(os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        SMALL.save(tmp_path / "pipe")
        assert reader.read().decode() == text(SMALL, "json")
    assert (tmp_path / "pipe").is_fifo()


def test_a_result_that_unzips_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setenv("PFCA_MAX_UNZIPPED_MB", "1")
    (tmp_path / "large.json.gz").write_bytes(gzip.compress(b" " * 2**21))
    with pytest.raises(InputError, match=r"large\.json\.gz unzips to .*PFCA_MAX_UNZIPPED_MB"):
        load(tmp_path / "large.json.gz")
