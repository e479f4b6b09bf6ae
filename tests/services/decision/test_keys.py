"""The key folder lets one sum be opened for each round."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from pfca_common.counting.plan import Plan, Shape
from pfca_common.encryption.parameters import sum_parameters
from pfca_common.errors import JobError
from pfca_common.jobs.mandate import Mandate
from pfca_common.options.job_options import JobOptions
from pfca_services.decision.keys import KeyFolder

RUN = "a1b2-0"
PLAN = Plan("live", Shape("attributes", 4, (128, 128), 65536, 0), sum_parameters(65536, 2), 1, (1, 1), 1)
MANDATE = Mandate("a1b2", "fingerprint", "rows", JobOptions(), PLAN, None, None, True)


@pytest.fixture
def folder(tmp_path):
    (keys := KeyFolder(tmp_path / "keys")).store_endorsed(RUN, b"secret", MANDATE)
    return keys


def test_a_round_keeps_its_first_sum_over_a_restart_and_no_round_is_skipped(folder, tmp_path):
    folder.open_once(RUN, folder.load(RUN), 1, [b"a", b"b"])
    restarted = KeyFolder(tmp_path / "keys")
    in_hand = restarted.load(RUN)
    for round, parts in ((1, [b"a", b"c"]), (1, [b"ab"]), (3, [b"later"])):
        with pytest.raises(JobError, match=f"a second sum for round {round}"):
            restarted.open_once(RUN, in_hand, round, parts)
    for round, parts in ((1, [b"a", b"b"]), (2, [b"next"]), (1, [b"a", b"b"]), (2, [b"next"])):
        restarted.open_once(RUN, in_hand, round, parts)


@pytest.mark.parametrize("is_signed", [True, False])
def test_a_key_file_that_is_written_anew_gives_the_old_key_no_second_sum(folder, is_signed):
    folder.open_once(RUN, old := folder.load(RUN), 1, [b"first"])
    if is_signed:
        folder.store_endorsed(RUN, b"another secret", MANDATE)
    else:
        folder.store(RUN, b"another secret")
    with pytest.raises(JobError, match="has got another key"):
        folder.open_once(RUN, old, 1, [b"second"])


def test_of_many_sums_at_once_exactly_one_is_opened(folder, tmp_path):
    in_hand, start = folder.load(RUN), threading.Barrier(16)

    def is_opened(number):
        own = KeyFolder(tmp_path / "keys")  # as in another process
        start.wait()
        try:
            own.open_once(RUN, in_hand, round, [b"%d" % number])
        except JobError:
            return False
        return True

    with ThreadPoolExecutor(16) as pool:
        for round in range(1, 6):
            assert sum(pool.map(is_opened, range(16))) == 1, round


@pytest.mark.parametrize("run", [f"./{RUN}", f"../keys/{RUN}", f"../{RUN}", RUN.upper(), f"{RUN}\n", ""])
def test_no_other_spelling_of_a_run_reads_or_writes_a_file(folder, tmp_path, run):
    before = {path: path.stat().st_mtime_ns for path in (tmp_path, *tmp_path.rglob("*"))}
    for use in (folder.load, lambda run: folder.store(run, b"another secret")):
        with pytest.raises(JobError, match="not one that pfca makes"):
            use(run)
    assert {path: path.stat().st_mtime_ns for path in (tmp_path, *tmp_path.rglob("*"))} == before
