"""What an owner is told before it contributes, and what the audit log keeps of its consent."""

import os
import pty
import warnings

import pytest

import pfca
from pfca.joint.contributor import CHANGED_TABLE
from pfca_common.jobs.sentences import NOT_ROUNDED
from pfca_common.options.read_options import ReadOptions
from pfca_common.servers.store_records import ROSTER
from tests.cheats import WHOLE
from tests.client.command import pfca as command
from tests.consortium import Consortium
from tests.owners import opened, part
from tests.studies import edited
from tests.tables import write_csv

pytestmark = pytest.mark.filterwarnings("ignore::pfca.Notice")
BACKWARDS, QUESTION = slice(None, None, -1), "Send the changed table all the same?"


def second_job(cluster, folder, join="rows", terms="round_to = 5"):
    """The first job of the study has got the table of owner0, and the second is open."""
    owners = Consortium(folder, WHOLE, 2, join, terms).open(cluster.client)
    owners.step("owner1", "owner0")
    assert owners.job.status().missing_owners == ("owner1",)
    owners.job.cancel()
    return owners.open(cluster.client)


def is_warned(owners, table):
    notices = []
    owners.contributor("owner0").read(table, ReadOptions(), notices.append)
    return CHANGED_TABLE in notices


def with_a_cell_flipped(table):
    cells = table.incidence.copy()
    cells[0, 0] ^= True
    return pfca.Context(table.objects, table.attributes, cells)


def notices_of(contribute, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", pfca.Notice)
        contribute(*arguments, **options)
    return [str(each.message) for each in caught if each.category is pfca.Notice]


@pytest.mark.parametrize("join", ["rows", "columns"])
def test_an_owner_is_warned_of_any_change_to_its_table_but_not_of_another_order(cluster, tmp_path, join):
    owners = second_job(cluster, tmp_path, join)
    table = owners.parts["owner0"]
    tables = {
        "the same": table,
        "in another order": part(table, BACKWARDS, BACKWARDS),
        "without a row": part(table, slice(1, None)),
        "with another cell": with_a_cell_flipped(table),
        "with other ids": pfca.Context(table.objects[::-1], table.attributes, table.incidence),
    }
    due = ["without a row", "with another cell", *(["with other ids"] if join == "columns" else [])]
    assert [name for name, each in tables.items() if is_warned(owners, each)] == due


def test_another_question_or_rounding_does_not_make_it_another_study(cluster, tmp_path):
    owners = second_job(cluster, tmp_path)
    owners.study = edited(owners.study, tmp_path, "round_to = 5", "round_to = 10\ntarget = 'a0'")
    owners.open(cluster.client)
    table = owners.parts["owner0"]
    assert [is_warned(owners, each) for each in (table, part(table, slice(1, None)))] == [False, True]


def test_a_study_of_other_columns_gives_no_warning(cluster, tmp_path):
    owners = second_job(cluster, tmp_path)
    owners.study = edited(owners.study, tmp_path, "[columns.a3]", "")
    assert not is_warned(owners.open(cluster.client), part(WHOLE, columns=slice(3)))


@pytest.mark.parametrize("join", ["rows", "columns"])
def test_a_job_that_never_got_a_table_gives_no_warning(cluster, tmp_path, join):
    owners = Consortium(tmp_path, WHOLE, 2, join).open(cluster.client)
    owners.step("owner0")  # which gets no further than its key offer
    assert not is_warned(owners.open(cluster.client), with_a_cell_flipped(owners.parts["owner0"]))


def test_a_table_may_be_corrected_within_one_job_unless_another_job_has_got_it_too(cluster, tmp_path):
    owners = Consortium(tmp_path, WHOLE, 2, "columns").open(cluster.client)
    first, corrected = owners.invitations, with_a_cell_flipped(owners.parts["owner0"])
    owners.step("owner1", "owner0")
    owners.job.withdraw("owner0")
    assert not is_warned(owners, corrected)
    owners.open(cluster.client).step("owner1", "owner0")
    owners.invitations = first
    assert is_warned(owners, corrected)


def test_python_warns_of_a_changed_table_once_and_goes_on(cluster, tmp_path):
    owners = second_job(cluster, tmp_path)
    changed = part(owners.parts["owner0"], slice(1, None))
    owners.step("owner1")
    assert notices_of(owners.contribute, "owner0", changed) == [CHANGED_TABLE]
    assert owners.job.status().missing_owners == ("owner1",)
    assert not is_warned(owners, changed)  # as it would be in each round of a live search


def contribute_by_command(owners, folder, table, typed=None, status=0):
    """At a terminal if something is `typed`, and else as a script."""
    (folder / "invitation").unlink(missing_ok=True)
    owners.invitations["owner0"].save(folder / "invitation")
    arguments = ["contribute", folder / "invitation", write_csv(folder / "own.csv", table), "--no-wait"]
    arguments += ["--study", owners.study, "--key", owners.keys["owner0"].path]
    if typed is None:
        return command(*arguments, status=status).stderr
    keyboard, terminal = pty.openpty()
    try:
        os.write(keyboard, typed)
        return command(*arguments, status=status, stdin=terminal).stderr
    finally:
        os.close(keyboard)
        os.close(terminal)


def test_at_a_terminal_a_changed_table_is_sent_only_after_a_yes(cluster, tmp_path):
    owners = second_job(cluster, tmp_path)
    changed = part(owners.parts["owner0"], slice(1, None))
    owners.step("owner1")
    for typed in (b"n\n", b"\n"):
        said = contribute_by_command(owners, tmp_path, changed, typed, status=2)
        assert said.index(CHANGED_TABLE) < said.index(QUESTION) < said.index("so nothing was sent")
    assert list(cluster.store.get(ROSTER, owners.job.id).greetings) == ["owner1"]
    assert QUESTION in contribute_by_command(owners, tmp_path, changed, b"y\n")
    assert owners.job.status().missing_owners == ("owner1",)


@pytest.mark.parametrize(("rows", "typed"), [(slice(1, None), None), (BACKWARDS, b"n\n")], ids=["script", "unchanged"])
def test_neither_a_script_nor_an_unchanged_table_meets_a_question(cluster, tmp_path, rows, typed):
    owners = second_job(cluster, tmp_path)
    owners.step("owner1")
    said = contribute_by_command(owners, tmp_path, part(owners.parts["owner0"], rows), typed)
    assert (CHANGED_TABLE in said, QUESTION in said) == (typed is None, False)
    assert owners.job.status().missing_owners == ("owner1",)


@pytest.mark.parametrize(("options", "times"), [({}, 1), ({"round_to": 5}, 0)])
def test_the_command_and_python_tell_an_owner_when_the_job_is_not_rounded(cluster, tmp_path, options, times):
    parts, invitations = opened(cluster, "rows", WHOLE, **options)
    assert notices_of(pfca.contribute, invitations["owner0"], parts["owner0"]) == [NOT_ROUNDED] * times
    invitations["owner1"].save(tmp_path / "invitation")
    done = command("contribute", tmp_path / "invitation", write_csv(tmp_path / "own.csv", parts["owner1"]))
    assert done.stderr.count("the job is not rounded") == times


def test_the_audit_log_has_the_pin_with_all_that_an_owner_sends(cluster, tmp_path):
    owners = Consortium(tmp_path, WHOLE, 2, "columns", "ids = 'common'").open(cluster.client)
    owners.step("owner1", "owner0", "owner1", "owner0")
    events = [each for each in cluster.http("GET", "/audit").json() if each["job"] == owners.job.id]
    assert {(each["name"], each["action"], each["subject"]) for each in events if each["role"] == "owner"} == {
        (name, action, invitation.pin)
        for name, invitation in owners.invitations.items()
        for action in ("offered a key", "sent its ids", "contributed")
    }
    shown = command("audit", "--job", owners.job.id, env={"PFCA_URL": cluster.url, "PFCA_TOKEN": cluster.token}).stdout
    assert f"owner owner0 contributed: {owners.invitations['owner0'].pin}" in shown
    owners.job.result(60)
