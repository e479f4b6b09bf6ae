"""Jobs and results that an earlier release stored must go on opening.

`fixtures/format-N` is never rewritten. Each released format version has a folder of its own. A large fixture is only
in the folder of a version that changed it.
"""

import json
import pickle
import re

import pytest

import pfca
from pfca_common.lattice.lattice import render
from tests.common.associations.by_definition import adjusted_of, rounded_adjusted
from tests.definitions import assert_rules, true_target_rules
from tests.promises import sites, wards
from tests.promises.answers import assert_has_all_that_was_saved, assert_is_the_wards_answer
from tests.promises.record import OPEN, PARTS, WHOLE
from tests.promises.snapshots import FIXTURES, restore, restore_done, restore_open, restore_running
from tests.tables import EXAMPLES, TABLE_1, TABLE_1_CONCEPTS, concepts, edges, supports, true_edges, true_supports

FOLDERS = sorted(FIXTURES.glob("format-*"))
TWINS = b"id,smokes,blood\n1,yes,A\n5,yes,A\n"  # what a least group of 2 leaves of the whole


def each(pattern):
    paths = sorted(FIXTURES.glob(f"format-*/{pattern}"))
    assert paths
    return pytest.mark.parametrize("path", paths, ids=lambda path: f"{path.parent.name}-{path.name}")


def true_of(options):
    return true_supports(pfca.read(TWINS if "min_group" in options else WHOLE, scale={"blood": "nominal:A,B"}))


def kind_of(path):
    return sites.JOINT[path.name.removeprefix("joint-").rpartition("-")[0]]


def wards_kind(kinds, path):
    return kinds[re.fullmatch(r"wards-(.*)-(job|lattice|open|done|half-counted)\..*", path.name)[1]]


def counts_premises(path):
    """Before format 4, a target's rules were read off the lattice, which takes a missing value for a no."""
    return int(path.parent.name.removeprefix("format-")) >= 4


def assert_is_the_sites_answer(lattice, is_rounded, has_study, knows_missing=False):
    expected, objects = sites.true_answer(is_rounded)
    assert (supports(lattice), lattice.object_count) == (expected, objects)
    assert edges(lattice) == true_edges(expected)
    assert lattice.round_to == (sites.STEP if is_rounded else None)
    if has_study:
        study = lattice.job["study"]
        assert (study["title"], study["question"]["target"]) == (sites.TITLE, sites.TARGET)
        assert list(study["left_out"]) == ["'cough' is missing"]
    rules = lattice.rules(target=sites.TARGET)
    true_rules = true_target_rules(expected, objects, sites.scaled().attributes, sites.TARGET, 3, is_rounded)
    if knows_missing:
        weighed = sites.scaled(sites.WEIGHED)
        among_weighed = true_target_rules(
            true_supports(weighed), len(sites.WEIGHED), weighed.attributes, sites.TARGET, 3
        )
        true_rules |= {premise: among_weighed[premise] for premise in true_rules if "weight>85" in premise}
    assert {rule.conclusion for rule in rules} == {(sites.TARGET,)}
    assert_rules(rules, true_rules, is_rounded)


def assert_has_the_extents_of(lattice, context):
    for concept in lattice:
        columns = [context.attributes.index(name) for name in concept.intent]
        rows = zip(context.objects, context.incidence, strict=True)
        assert concept.extent == tuple(name for name, row in rows if row[columns].all())


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
class TestAnEarlierReleases:
    @pytest.mark.parametrize(("name", "search"), [("done-job", "exhaustive"), ("guided-job", "guided")])
    def test_finished_job_opens(self, cluster, folder, name, search):
        job = restore(cluster, folder / f"{name}.json")
        assert (job.status().name, job.status().state, job.status().search) == ("table1.csv", "done", search)
        assert concepts(job.result()) == TABLE_1_CONCEPTS

    def test_idempotency_key_still_leads_to_its_job(self, cluster, folder):
        job = restore(cluster, folder / "guided-job.json")
        assert cluster.client.submit(TABLE_1, search="guided", idempotency_key="guided").id == job.id

    def test_granular_job_opens(self, cluster, folder):
        lattice = restore(cluster, folder / "granular-job.json").result()
        assert lattice.granular == "attributes"
        assert concepts(lattice) == {(extent, intent) for extent, intent in TABLE_1_CONCEPTS if extent and intent}

    def test_saved_result_loads(self, folder):
        assert concepts(pfca.load(folder / "result.json")) == TABLE_1_CONCEPTS

    def test_pickled_lattice_loads_and_is_written_in_every_way(self, folder, tmp_path):
        lattice = pickle.loads((folder / "lattice.pickle").read_bytes())
        assert concepts(lattice) == TABLE_1_CONCEPTS
        assert lattice.implications() == pfca.load(folder / "result.json").implications()
        for suffix in ("txt", "csv", "svg", "html", "json"):
            lattice.save(tmp_path / f"again.{suffix}")
        assert concepts(pfca.load(tmp_path / "again.json")) == TABLE_1_CONCEPTS

    def test_pickled_context_loads_and_is_mined(self, cluster, folder):
        context = pickle.loads((folder / "context.pickle").read_bytes())
        assert context == pfca.read(EXAMPLES / "survey.csv")
        assert supports(cluster.client.submit(context).result(60)) == true_supports(context)


@each("joint-job.json")
def test_a_finished_joint_job_opens(cluster, path):
    lattice = restore(cluster, path).result()
    assert supports(lattice) == true_supports(pfca.read(WHOLE))
    own = pfca.read(PARTS["rows"]["first"])
    assert lattice.with_extents(own).top.extent == ("1", "2", "3")


@each("half-counted-job.json")
def test_a_half_counted_job_resumes(cluster, path):
    job = restore(cluster, path)
    job.resume()
    lattice = job.result(60)
    assert supports(lattice) == true_supports(pfca.read(EXAMPLES / "clinic.csv"))
    assert lattice.job["counts"] == 2**8  # those from before were kept, and not taken again


@each("half-counted-guided.*")
def test_a_half_counted_guided_job_goes_on(cluster, path):
    lattice = restore_running(cluster, path).result(60)
    assert supports(lattice) == true_supports(pfca.read(EXAMPLES / "clinic.csv"))
    assert lattice.job["counts"] == 45  # as many as in a job that is never interrupted, so none was taken again


@pytest.mark.filterwarnings("ignore::pfca.Notice")
@each("open-*")
def test_an_open_joint_job_finishes_with_its_invitations(cluster, path, tmp_path):
    (join, options), invitations = OPEN[path.name.partition(".")[0]], restore_open(cluster, path, tmp_path)
    assert invitations["first"].job.status().missing_owners == ("second",)
    pfca.contribute(invitations["second"], PARTS[join]["second"])
    lattice = invitations["first"].result(PARTS[join]["first"], timeout=60)
    assert supports(lattice) == true_of(options)
    assert lattice.top.extent == (("1",) if "min_group" in options else pfca.read(PARTS[join]["first"]).objects)


@each("added-up.*")
def test_a_sum_that_waits_for_the_key_holder_is_decided(cluster, path, tmp_path):
    assert supports(restore_open(cluster, path, tmp_path)["second"].result(timeout=60)) == true_of({})


@pytest.mark.filterwarnings("ignore::pfca.Notice")
@each("many-valued-job.json")
def test_a_many_valued_job_opens_with_its_scales_and_its_idempotency_key(cluster, path):
    job = restore(cluster, path)
    assert cluster.client.submit(WHOLE, min_group=2, idempotency_key="many-valued").id == job.id
    for lattice in (job.result(), pfca.load(path.with_name("many-valued-result.json"))):
        assert supports(lattice) == true_of({"min_group": 2})
        assert (lattice.job["left_out"], '"kind":"nominal"' in "".join(render(lattice, "json")).replace(" ", "")) == (
            4,
            True,
        )


@each("invitation-and-status.pickle")
def test_a_pickled_invitation_and_status_load(path):
    invitation, status = pickle.loads(path.read_bytes())
    assert (type(invitation), type(status)) == (pfca.Invitation, pfca.Status)
    assert (invitation.owner, invitation.job_id, status.missing_owners) == ("first", status.id, ("first", "second"))


@pytest.mark.filterwarnings("ignore::pfca.Notice")
@each("joint-*-open.*")
def test_an_open_joint_job_finishes_with_what_its_owners_have_kept(cluster, path, tmp_path):
    kind, invitations = kind_of(path), restore_open(cluster, path, tmp_path)
    status = invitations["first"].job.status()
    assert (status.state, sites.awaited(status)) == ("collecting", ("second",))
    assert status.round == (2 if kind.terms.get("search") == "live" else None)
    assert_is_the_sites_answer(kind.finish(invitations, tmp_path).result(60), kind.is_rounded, kind.has_study)


@pytest.mark.filterwarnings("ignore::pfca.Notice")
@each("joint-*-done.*")
def test_a_finished_joint_job_opens_with_its_invitations_and_its_saved_result_loads(cluster, path, tmp_path):
    kind, invitation = kind_of(path), restore_done(cluster, path, tmp_path)["second"]
    status = invitation.job.status()
    assert (status.state, status.search) == ("done", kind.terms.get("search", "exhaustive"))
    own = invitation.result(kind.part("second"), **kind.study(tmp_path))
    for lattice in (own, cluster.client.job(status.id).result(), pfca.load(sites.result_beside(path))):
        assert_is_the_sites_answer(lattice, kind.is_rounded, kind.has_study)
    assert_has_the_extents_of(own, sites.scaled(sites.SHARES["second"]))


@each("rounded-job.json")
def test_a_rounded_job_opens_and_its_saved_result_loads(cluster, path):
    saved = path.with_name("rounded-result.json")
    assert json.loads(saved.read_text())["format"] == "pfca-result/2"
    for lattice in (restore(cluster, path).result(), pfca.load(saved)):
        assert_is_the_sites_answer(lattice, is_rounded=True, has_study=False)


@pytest.mark.filterwarnings("ignore::pfca.Notice")
@each("study-job.json")
def test_a_study_job_opens_with_its_idempotency_key_and_its_saved_result_loads(cluster, path, tmp_path):
    job, saved = restore(cluster, path), path.with_name("study-result.json")
    assert (
        cluster.client.submit(sites.ONE_TABLE, study=sites.write_study(tmp_path), idempotency_key="study").id == job.id
    )
    assert json.loads(saved.read_text())["format"] == ("pfca-result/3" if counts_premises(path) else "pfca-result/2")
    for lattice in (job.result(), pfca.load(saved)):
        assert_is_the_sites_answer(lattice, is_rounded=False, has_study=True, knows_missing=counts_premises(path))
        assert_has_the_extents_of(lattice, sites.scaled())


@each("study-lattice.pickle")
def test_a_pickled_lattice_of_a_study_loads_and_is_written_in_every_way(path, tmp_path):
    lattice = pickle.loads(path.read_bytes())
    assert_is_the_sites_answer(lattice, is_rounded=False, has_study=True, knows_missing=counts_premises(path))
    assert_has_the_extents_of(lattice, sites.scaled())
    for suffix in ("txt", "csv", "svg", "html", "json"):
        lattice.save(tmp_path / f"again.{suffix}")
    assert all(sites.TITLE in (tmp_path / f"again.{suffix}").read_text() for suffix in ("txt", "svg", "html"))
    assert_is_the_sites_answer(
        pfca.load(tmp_path / "again.json"), is_rounded=False, has_study=True, knows_missing=counts_premises(path)
    )


@each("study-context.pickle")
def test_a_pickled_context_of_a_study_loads_and_is_mined_with_its_scales(cluster, path, tmp_path):
    context = pickle.loads(path.read_bytes())
    assert context == sites.scaled()
    lattice = cluster.client.submit(context).result(60)
    assert supports(lattice) == true_supports(sites.scaled())
    lattice.save(tmp_path / "again.json")
    scales = json.loads((tmp_path / "again.json").read_text())["scales"]
    assert [(scale["column"], scale.get("unknown", False)) for scale in scales] == [
        ("smokes", False),
        ("weight", True),
        ("cough", False),
    ]


@each("*result.json")
def test_a_saved_result_loses_nothing_when_it_is_loaded_and_saved_again(path):
    assert_has_all_that_was_saved(pfca.load(path), path)


@each("wards-*-job.json")
def test_a_job_with_associations_opens_and_its_saved_result_loads(cluster, path):
    kind, saved = wards_kind(wards.ONE_OWNER, path), path.with_name(path.name.replace("job", "result"))
    assert json.loads(saved.read_text())["format"] == "pfca-result/3"
    assert_has_all_that_was_saved(stored := restore(cluster, path).result(), saved)
    for lattice in (stored, pfca.load(saved)):
        assert_is_the_wards_answer(lattice, kind)
        assert_has_the_extents_of(lattice, wards.scaled(kind.columns))


@each("wards-*-lattice.pickle")
def test_a_pickled_lattice_with_associations_loads_and_is_written_like_its_saved_result(path):
    lattice, saved = pickle.loads(path.read_bytes()), path.with_name(path.name.replace("lattice.pickle", "result.json"))
    assert_is_the_wards_answer(lattice, wards_kind(wards.ONE_OWNER, path))
    assert_has_all_that_was_saved(lattice, saved)
    for format in ("summary", "csv", "svg", "html", "rules", "associations", "associations-csv", "associations-html"):
        assert "".join(render(lattice, format)) == "".join(render(pfca.load(saved), format))


@each("wards-*-half-counted.*")
def test_a_half_counted_job_keeps_its_tasks_and_counts_only_the_others(cluster, path):
    kind, job = wards_kind(wards.HALF_COUNTED, path), restore_running(cluster, path)
    lattice = job.result(60)
    assert_is_the_wards_answer(lattice, kind, is_stored=False)
    assert_has_the_extents_of(lattice, wards.scaled(kind.columns))
    counted = re.findall(rf"job={job.id} task (\d+) counted", cluster.log("decision"))
    assert sorted(map(int, counted)) == ([0, 2] if kind.bound else [0, 2, 4, 6])  # the fixture has the odd ones
    assert not job.status().rejections


@pytest.mark.filterwarnings("ignore::pfca.Notice")
@each("wards-*-open.*")
def test_an_open_study_with_a_target_finishes_with_what_its_owners_have_kept(cluster, path, tmp_path):
    kind, invitations = wards_kind(wards.JOINT, path), restore_open(cluster, path, tmp_path)
    status = invitations["first"].job.status()
    assert (status.state, sites.awaited(status)) == ("collecting", ("second",))
    assert_is_the_wards_answer(kind.finish(invitations, tmp_path).result(60), kind, is_stored=False)


@pytest.mark.filterwarnings("ignore::pfca.Notice")
@each("wards-*-done.*")
def test_a_finished_study_with_a_target_opens_with_its_invitations_and_its_saved_result_loads(cluster, path, tmp_path):
    kind, invitation = wards_kind(wards.JOINT, path), restore_done(cluster, path, tmp_path)["second"]
    stored, saved = cluster.client.job(invitation.job_id).result(), sites.result_beside(path)
    assert_has_all_that_was_saved(stored, saved)
    own = invitation.result(kind.part("second"), **kind.study(tmp_path))
    for lattice in (own, stored, pfca.load(saved)):
        assert_is_the_wards_answer(lattice, kind)
    if kind.join == "rows":
        assert_has_the_extents_of(own, wards.scaled(kind.columns, wards.PATIENTS[1::2]))


@each("wards-strata-result.json")
def test_rounding_an_earlier_result_makes_its_ratios_coarse_and_still_warns_of_its_tests(path):
    lattice = pfca.load(path).rounded(3)
    [smokes] = [each for each in lattice.associations() if each.premise == ("smokes",)]
    tables = [[cells[:2], cells[2:]] for cells in wards.strata_cells(["smokes"], (), ["female"])]
    assert adjusted_of(smokes) == pytest.approx(rounded_adjusted(tables, 3))
    note = lattice.associations_to_pandas().attrs["note"]
    assert ("An earlier pfca made these figures" in note, "Do not publish" in note) == (True, False)
