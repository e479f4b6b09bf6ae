"""Bounded search as users meet it: its offers, limits and refusals, and what its results say."""

import json
import re

import httpx
import pytest

import pfca
from pfca.joint.proposing import proposed
from pfca.keywords import requested
from pfca_common.errors import LimitError
from pfca_common.jobs.joint_plan import plan_joint
from pfca_common.lattice.outputs import FORMATS
from pfca_common.methods import method_of
from pfca_common.options.job_options import JobOptions
from pfca_common.options.limits import Limits
from pfca_common.options.settings import Settings
from pfca_common.planning.description import notices
from pfca_common.planning.planner import plan_table
from tests.client.command import pfca as command
from tests.common.associations.by_definition import text
from tests.definitions import true_bounded, true_bounded_rounded
from tests.owners import split
from tests.studies import study_file
from tests.tables import random_context, supports, write_csv

pytestmark = pytest.mark.filterwarnings("ignore::pfca.Notice")
SMALL, WIDE = random_context(60, 5, density=0.7), random_context(200, 60)
OFFER = r"--search bounded --max-premise (\d) fits, and takes about \d"


@pytest.fixture(scope="module")
def exact(cluster):
    return cluster.client.submit(SMALL, search="bounded", target="a0").result(60)


@pytest.fixture(scope="module")
def rounded(cluster):
    return cluster.client.submit(SMALL, search="bounded", round_to=3).result(60)


def planned(context=WIDE, bound=2, search="bounded", settings=None, **limits):
    return plan_table(context, JobOptions(search=search), settings or Settings(limits=Limits(**limits)), bound)


@pytest.mark.parametrize("format", FORMATS)
def test_every_output_says_that_it_has_only_some_concepts(exact, format):
    for question in [{}, {"target": ""}][: 1 + ("associations" not in format)]:
        words = re.sub(r"</text>\s*<text[^>]*>|\s+", " ", text(exact, format, **question))
        assert re.search("only the concepts that up to 2 (attributes|factors) generate", words)
    assert "up to 2 attributes generate" in repr(exact)
    assert "up to 2 attributes generate" in exact.to_pandas().attrs["note"]


def test_the_bound_is_2_by_default_and_is_also_that_of_the_premises(exact):
    assert (exact.bound, supports(exact)) == (2, true_bounded(SMALL, 2))
    assert "10 premises of up to 2 attributes were tested" in text(exact)
    assert {concept.delta_stability for concept in exact} == {None}
    assert exact.rules(target="a0", max_premise=3) == exact.rules(target="a0")


def test_rules_for_another_target_have_one_attribute_less(cluster, exact):
    assert {len(rule.premise) for rule in exact.rules(target="a1")} == {1}
    assert "rules of up to 1 attribute" in text(exact, "rules", target="a1").replace("rule of", "rules of")
    singles = cluster.client.submit(SMALL, search="bounded", max_premise=1).result(60)
    with pytest.raises(pfca.InputError, match="a bound of 1 has no concepts of a premise together with 'a1'"):
        singles.rules(target="a1")


def test_a_saved_result_opens_again_but_not_in_a_pfca_that_would_take_it_for_a_lattice(tmp_path, exact, rounded):
    for lattice in (exact, rounded):
        lattice.save(path := tmp_path / "result.json")
        assert json.loads(path.read_text())["format"] == "pfca-result/3"
        assert (supports(pfca.load(path)), pfca.load(path).bound) == (supports(lattice), 2)


def test_a_rounded_result_has_rules_and_no_implications(tmp_path, rounded):
    assert rounded.rules(0)
    assert "has no implications" in text(rounded, "html")
    with pytest.raises(pfca.InputError, match="has no implications"):
        rounded.implications()
    table = write_csv(tmp_path / "table.csv", SMALL)
    assert (
        "has no implications"
        in command("run", table, "--search=bounded", "--round-to=3", "--format=implications", status=2).stderr
    )


def test_a_result_can_be_rounded_later_only_with_its_extents(cluster, exact):
    assert supports(exact.rounded(3)) == true_bounded_rounded(SMALL, 2, 3)[0]
    with pytest.raises(pfca.InputError, match="run the job with --round-to"):
        cluster.client.submit(SMALL, search="bounded", extents=False).result(60).rounded(3)


def test_a_file_over_http_and_the_command_take_the_bound(cluster, tmp_path):
    table = write_csv(tmp_path / "table.csv", SMALL)
    sent = {"content": table.read_bytes(), "headers": {"Authorization": f"Bearer {cluster.token}"}, "trust_env": False}
    status = httpx.post(f"{cluster.url}/v1/jobs?search=bounded&max_premise=1", **sent).json()
    assert "only the concepts that one attribute generates" in " ".join(status["notices"])
    assert supports(cluster.client.job(status["id"]).result(60)) == true_bounded(SMALL, 1)
    command("run", table, "--search=bounded", "--max-premise=3", "--workers=1", "-o", tmp_path / "result.json")
    assert supports(pfca.load(tmp_path / "result.json")) == true_bounded(SMALL, 3)


@pytest.mark.parametrize("search", ["auto", "exhaustive"])
def test_a_refusal_offers_the_largest_bound_that_fits_and_auto_does_not_take_it(search):
    with pytest.raises(LimitError, match=f"too wide for exhaustive search.*{OFFER}") as refusal:
        planned(search=search)
    bound = int(re.search(OFFER, str(refusal.value))[1])
    assert planned(bound=bound).search == "bounded"
    with pytest.raises(LimitError, match=f"PFCA_MAX_BOUNDED_COUNTS.*--max-premise {bound} fits"):
        planned(bound=bound + 1)


def test_the_notice_of_guided_search_and_the_commands_offer_it(tmp_path):
    plan = planned(search="auto", settings=Settings(trusted_workers=True))
    assert re.search(f"the search is guided.*{OFFER}", notices(plan, JobOptions())[0])
    table = write_csv(tmp_path / "wide.csv", WIDE)
    assert re.search(f"Alternative +{OFFER}", command("plan", table).stdout)
    assert re.search(f"does not fit.*{OFFER}", command("inspect", table).stdout)
    drafted = command("draft", table)
    assert f"# max_premise = {re.search(OFFER, drafted.stderr)[1]} " in drafted.stdout
    study = study_file(re.sub(r"# (search|max_premise) =", r"\1 =", drafted.stdout))
    assert "Search             bounded" in command("plan", table, "--study", study).stdout
    assert "bounded" not in command("draft", write_csv(tmp_path / "small.csv", SMALL)).stdout


@pytest.mark.parametrize("join", ["rows", "columns"])
def test_a_joint_job_is_offered_a_bound_at_which_its_premises_are_tested(join):
    def proposal(**options):
        return proposed(
            requested({"target": "a0", **options}), join, split(WIDE, join, 2), (200, None), None, None, len
        )

    with pytest.raises(LimitError, match=OFFER) as refusal:
        plan_joint(proposal(search="exhaustive"), Settings())
    bound = int(re.search(OFFER, str(refusal.value))[1])
    assert plan_joint(proposal(search="bounded", max_premise=bound), Settings()).tests_premises
    with pytest.raises(pfca.InputError, match="--min-group needs exhaustive search in a joint job"):
        proposal(search="bounded", min_group=5)


@pytest.mark.parametrize(
    ("limits", "named"),
    [
        ({"max_bounded_counts": 100_000}, "PFCA_MAX_BOUNDED_COUNTS"),
        ({"max_broker_mb": 22}, "PFCA_MAX_BROKER_MB"),
        ({"max_work_hours": 0.01}, "PFCA_MAX_WORK_HOURS"),
    ],
)
def test_each_limit_names_a_bound_that_fits(limits, named):
    with pytest.raises(LimitError, match=f"{named}.*{OFFER}") as refusal:
        planned(bound=3, **limits)
    assert planned(bound=int(re.search(OFFER, str(refusal.value))[1]), **limits).shape.bound < 3


def test_options_that_do_not_go_with_it_are_refused():
    with pytest.raises(LimitError, match="bounded search goes up to 6"):
        planned(SMALL, bound=7)
    with pytest.raises(pfca.InputError, match="counts sets of attributes"):
        JobOptions(search="bounded", direction="objects")
    assert planned(random_context(5, 40)).shape.direction == "attributes"


def test_the_tasks_do_not_show_whose_columns_they_count():
    def tasks(*owners):
        columns = "[columns]\na = { }\nb.cuts = [1, 2]\nc.categories = ['x', 'y', 'z']\n"
        shares = "".join(f"[owners.o{place}]\ncolumns = {list(own)}\n" for place, own in enumerate(owners))
        study = study_file(f"join = 'columns'\nmax_rows = 99\nsearch = 'bounded'\n{columns}{shares}")
        method = method_of(
            plan_joint(proposed(requested({"study": study}), None, (), (None, None), None, None, len), Settings())
        )
        return [method.task(number) for number in range(method.tasks)]

    assert tasks("ab", "c") == tasks("ac", "b") == tasks("a", "bc")
