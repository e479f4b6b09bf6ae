"""A new counting method needs its own file and its registration, and a search that nobody registered is an error."""

import os
from dataclasses import replace
from pathlib import Path

import pytest

import pfca as library
from pfca_common.methods import METHODS, method_of
from pfca_common.options.job_options import SEARCHES
from pfca_services.decision.searches import SEARCH_OF_METHOD
from pfca_services.decision.searches.one_round import ExhaustiveSearch
from tests.client.command import pfca
from tests.inline import InlineJob
from tests.made_up_method.subsets import Subsets
from tests.tables import random_context, supports, true_supports

TABLE = b"id,a,b,c\n1,1,1,0\n2,1,0,1\n3,0,1,1\n4,1,1,0\n5,1,0,0\n"


@pytest.fixture
def offered():
    SEARCHES.append("subsets")
    yield
    SEARCHES.remove("subsets")


def test_a_made_up_method_gets_a_verified_job_through_the_real_services(tmp_path):
    (table := tmp_path / "table.csv").write_bytes(TABLE)
    env = {"PYTHONPATH": os.pathsep.join(filter(None, [str(Path(__file__).parent), os.environ.get("PYTHONPATH")]))}
    pfca("run", table, "--search", "subsets", "--workers", "1", "-o", tmp_path / "result.json", env=env)
    lattice = library.load(tmp_path / "result.json")
    assert supports(lattice) == true_supports(library.read(TABLE))
    assert [lattice.job[key] for key in ("search", "verification", "counts")] == ["subsets", "fingerprint", 8]


def test_its_own_check_rejects_a_count_that_is_off_by_one(offered, monkeypatch):
    monkeypatch.setitem(METHODS, "subsets", Subsets)
    monkeypatch.setitem(SEARCH_OF_METHOD, Subsets, ExhaustiveSearch)
    job = InlineJob(random_context(9, 3, seed=1), search="subsets")
    counts = job.count(1)
    assert job.search.objection(1, counts) is None
    counts[1] += 1
    assert job.search.objection(1, counts) == "its counts do not match the checksum"


def test_a_search_without_a_method_is_refused_by_the_planner_and_in_a_stored_plan(offered):
    context = random_context(9, 3, seed=1)
    with pytest.raises(library.InputError, match="has no search 'subsets'"):
        InlineJob(context, search="subsets")
    with pytest.raises(library.InputError, match="has no search 'subsets'"):
        method_of(replace(InlineJob(context).plan, search="subsets"))


def test_a_method_that_decision_has_no_search_for_fails_its_job(offered, monkeypatch):
    monkeypatch.setitem(METHODS, "subsets", Subsets)
    with pytest.raises(library.JobError, match="the key holder has no search 'subsets'"):
        InlineJob(random_context(9, 3, seed=1), search="subsets")
