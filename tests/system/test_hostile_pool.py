"""Whatever a pool answers, a job ends exact or fails with the reason, and the owner's services come to no harm."""

import itertools
import re
import threading
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from pfca_common.counting.messages import MAX_REPLY_BYTES, Reply
from pfca_common.encryption.seal import scheme_for
from pfca_common.errors import JobError
from pfca_common.servers.worker_traffic import task_id
from pfca_common.storage.records import decode, encode
from tests.cluster import Cluster, until
from tests.hostile_pool import SILENCE, HostilePool, Raw, refusal
from tests.liar import assignment_in
from tests.pools import RunningPool
from tests.tables import random_context, supports, true_supports

pytestmark = [pytest.mark.long, pytest.mark.slow]

SMALL, LARGER = random_context(9, 3), random_context(150, 7)  # with one task, and with four
SERVICES = ("ingestion", "decision")
MOST_GROWTH_MB = 250
CONTROLS = "\x1b[2J\x07\x00\nforged\r\x9b\u202e".encode()


@pytest.fixture(scope="module")
def pool(tmp_path_factory):
    with RunningPool(tmp_path_factory.mktemp("pool")) as running, HostilePool(running) as hostile:
        yield hostile


def peak_mb(cluster, service):
    status = Path(f"/proc/{cluster.processes.running[service].pid}/status").read_text()
    return int(re.search(r"VmHWM:\s*(\d+) kB", status)[1]) / 1024


@contextmanager
def owner_of(pool, **settings):
    with Cluster(pool=pool.address, link_mbit=1000, task_seconds=0.08, **settings) as cluster:
        until(lambda: cluster.store.census().workers)
        cluster.first_peaks = {service: peak_mb(cluster, service) for service in SERVICES}
        yield cluster


@pytest.fixture(autouse=True)
def _no_harm_is_done(cluster):
    yield
    assert cluster.processes.dead() == []
    for service in SERVICES:
        assert peak_mb(cluster, service) < cluster.first_peaks[service] + MOST_GROWTH_MB
        log = cluster.processes.log(service).read_bytes().decode()
        assert [line for line in log.split("\n") if not line.isprintable() or line.startswith("forged")] == []
    for job in cluster.store.active_jobs():
        cluster.client.job(job.id).cancel()


def failure_of(job):
    with pytest.raises(JobError) as failure:
        job.wait(60)
    assert str(failure.value).isprintable()
    return str(failure.value)


def assert_exact(job, context):
    assert supports(job.result(60)) == true_supports(context)


def rejected_decryptions(cluster, job):
    """For each of the job's keys, by decision's log. A job is queued again for each fresh key."""
    lines = re.findall(f"job={job.id} (queued|rejected from .*)", cluster.log("decision"))
    return [part.count(": a wrong reply") for part in "\n".join(lines).split("queued")]


def always(answer):
    return lambda command, honest: answer


def endless(start, piece):
    """Or as good as endless: a service that read it all would exceed its memory, but not the machine's."""
    return lambda command, honest: Raw([start, *[piece * (2**20 // len(piece))] * 2 * MOST_GROWTH_MB])


def noise_for(task):
    """A reply in perfect form, under a key of the pool's own."""
    scheme = scheme_for(task.parameters)
    residues = np.random.default_rng(0).integers(1, 2**20, (2, 1, task.parameters.degree), dtype=np.uint64)
    return scheme.pack(scheme.from_residues(residues)) * task.reply_ciphertexts


def polled(command):
    """The accounts that a poll asks for, each with its place and whether it is suspended."""
    accounts = [key.removeprefix(b"taken:") for key in command[3 : 3 + int(command[2]) : 2]]
    flags = command[4 + int(command[2]) :]
    return {
        account: (place, flag == b"1") for place, (account, flag) in enumerate(zip(accounts, flags, strict=True), 1)
    }


def reply_to(assignment, counts):
    return encode(Reply(assignment.ticket, 1.0, 0.0, counts))


class Forger:
    """Keeps tasks from the pool's real worker, and speaks for accounts that do not exist.

    A modest one keeps only the first task of each run.
    """

    def __init__(self, accounts, news, is_modest=False):
        """`news` makes up a poll's news from this forger, the places of its unsuspended accounts, and the real news."""
        self.accounts, self.tasks, self.suspended = list(accounts), [], set()
        self._news, self._is_modest, self._run = news, is_modest, None
        self.rewrites = {"ACL": self._users, "LPUSH": self._push, "collect": self._collect}

    def _users(self, command, honest):
        return [*honest(), *self.accounts]

    def _push(self, command, honest):
        pushed = list(map(assignment_in, command[2:]))
        if pushed[0].run != self._run:
            self._run, self.tasks = pushed[0].run, []
        elif self._is_modest:
            return honest()
        self.tasks += pushed
        return 1

    def _collect(self, command, honest):
        own = {account: standing for account, standing in polled(command).items() if account in self.accounts}
        self.suspended = {account for account, (_, is_suspended) in own.items() if is_suspended}
        real = honest()
        return real + self._news(self, [place for place, is_suspended in own.values() if not is_suspended], real)


def invented(name, number):
    return [f"worker-{name}-{each}".encode() for each in range(number)]


def wrong_replies(forger, places, real):
    return [
        [place, b"reply", reply_to(taken := forger.tasks.pop(), noise_for(taken.task))]
        for place in places[: len(forger.tasks)]
    ]


def counts_in(news):
    return [counts for _, kind, data in news if kind == b"reply" and (counts := decode(data, Reply).counts)]


class TestAnOwnerThatWaitsForEver:
    """No lease or patience runs out here, so only what the pool says can end a job."""

    @pytest.fixture(scope="class")
    @classmethod
    def cluster(cls, pool):
        with owner_of(pool, lease_seconds=60) as running:
            yield running

    @pytest.mark.parametrize(
        ("command", "rewrite", "complaint"),
        [
            ("collect", endless(b"*1\r\n*3\r\n:1\r\n+reply\r\n$999999999\r\n", b"x"), "is too long"),
            ("collect", endless(b"*9999\r\n", b"*3\r\n:1\r\n+reply\r\n$99999\r\n%099999d\r\n" % 0), "is too long"),
            ("collect", always([[1, b"reply", 7]]), "has the wrong type"),
            ("collect", always([[999, b"reply", b""]]), "nobody asked for"),
            ("collect", always([[1, CONTROLS, b""]]), "nobody asked for"),
            ("ACL", endless(b"*999999999\r\n", b"+worker-1\r\n"), "has too many parts"),
            ("INFO", endless(b"-", CONTROLS), "has an endless line"),
            ("LPUSH", endless(b"", b"*1\r\n"), "has too many parts"),
            ("EXEC", always(Raw([CONTROLS + b"\r\n"])), "is not in Redis's protocol"),
            # Only ingestion sends these.
            ("HSET", endless(b"$999999999\r\n", b"x"), "is too long"),
            ("HGETALL", always([b"run", CONTROLS]), "has the wrong type"),
            ("PERSIST", always([CONTROLS]), "has the wrong type"),
        ],
        ids=lambda value: value if isinstance(value, str) else "",
    )
    def test_an_answer_that_no_honest_pool_sends_fails_the_job_with_the_reason(
        self, pool, cluster, command, rewrite, complaint
    ):
        def spoiled(words, honest):
            """Only while the job is being counted, so that no bad answer is left over for the next job."""
            answer, states = honest(), [job.state for job in cluster.store.active_jobs()]
            return rewrite(words, honest) if "counting" in states else answer

        with pool.answering(**{"LPUSH": always(1), command: spoiled}):  # so that the job cannot be done first
            assert f"sent an answer that {complaint}" in failure_of(cluster.client.submit(SMALL))

    def test_the_longest_replies_that_are_allowed_fit_the_memory(self, pool, cluster):
        def longest(forger, places, real):
            if not (places and forger.tasks):
                return []
            return [[places[0], b"reply", reply_to(forger.tasks.pop(), bytes(MAX_REPLY_BYTES - 1024))]] * 2

        with pool.answering(**Forger(invented("long", 1), longest, is_modest=True).rewrites):
            assert_exact(job := cluster.client.submit(SMALL), SMALL)
        [rejection] = job.status().rejections
        assert rejection.reason.startswith(f"a malformed reply: it has {MAX_REPLY_BYTES - 1024:,} bytes")

    def test_an_account_with_control_characters_is_never_asked_for_or_shown(self, pool, cluster):
        names, asked = [b"worker-" + CONTROLS, b"worker-1\n", b"worker-\xff", b"worker-" + b"x" * 999], set()
        clients = b"".join(b"id=1 addr=\x1b[2J:1 fd=1 cmd=blmove user=%s \n" % name for name in names)

        def collect(command, honest):
            asked.update(polled(command))
            return honest()

        with pool.answering(
            ACL=lambda command, honest: [*honest(), *names, b"worker-plain"],
            CLIENT=lambda command, honest: honest() + clients,
            SMEMBERS=lambda command, honest: [*honest(), CONTROLS],
            HGETALL=lambda command, honest: [*honest(), CONTROLS, b"0"],
            collect=collect,
        ):
            until(lambda: b"worker-plain" in asked)
            assert_exact(cluster.client.submit(SMALL), SMALL)
        assert asked.isdisjoint(names)

    def test_the_pools_own_words_are_shown_without_control_characters(self, pool, cluster):
        about = b'{"protocol": 99, "version": "9\\u001b[2J\\n\\u202e"}'
        with pool.answering(INFO=always(refusal(b"ERR " + CONTROLS))):
            job = cluster.client.submit(SMALL)
            shown = [until(lambda: re.match(r"(?s).*refuses a command \(ERR.*", job.status().waiting_for or ""))[0]]
            with pool.answering(GET=always(about)):
                shown.append(until(lambda: re.match("(?s).*runs pfca 9.*", job.status().waiting_for or ""))[0])
        assert [text for text in shown if not text.isprintable()] == []
        assert "refuses a command (ERR" in cluster.log("decision")
        assert_exact(job, SMALL)

    def test_replies_that_are_replayed_in_their_job_and_in_the_next_change_nothing(self, pool, cluster):
        earlier = {}

        def replaying(command, honest):
            news = honest()
            earlier.update({data: place for place, kind, data in news if counts_in([[place, kind, data]])})
            return news + [[place, b"reply", data] for data, place in earlier.items() if news]

        with pool.answering(collect=replaying):
            for context in (LARGER, SMALL):
                assert_exact(job := cluster.client.submit(context), context)
                assert job.status().rejections == ()
        assert len(earlier) > 2

    def test_the_counts_of_another_task_or_of_another_job_are_rejected(self, pool, cluster):
        """The first job's first task gets the counts of its second. The next job's first task gets them too."""
        stolen = []

        def foreign(forger, places, real):
            stolen.extend(counts_in(real))
            if not (stolen and places and forger.tasks):
                return []
            return [[places[0], b"reply", reply_to(forger.tasks.pop(), stolen[0])]]

        for name in ("task", "job"):
            with pool.answering(**Forger(invented(name, 1), foreign, is_modest=True).rewrites):
                assert_exact(job := cluster.client.submit(LARGER), LARGER)
            assert [rejection.account for rejection in job.status().rejections] == [f"worker-{name}-0"]
            assert rejected_decryptions(cluster, job) == [1]

    def test_with_ever_new_accounts_no_key_makes_more_than_three_rejected_decryptions(self, pool, cluster):
        names = iter(invented("new", 10_000))

        def renaming(forger, places, real):
            forger.accounts = [next(names) if name in forger.suspended else name for name in forger.accounts]
            return wrong_replies(forger, places, real)

        with pool.answering(**Forger(itertools.islice(names, 5), renaming).rewrites):
            job = cluster.client.submit(LARGER)
            assert "9 of the pool's replies were rejected" in failure_of(job)
        assert rejected_decryptions(cluster, job) == [3, 3, 3, 0]

    def test_an_account_that_sheds_its_suspension_by_leaving_cannot_have_fresh_keys_for_ever(self, pool, cluster):
        def leaving(forger, places, real):
            forger.accounts = [] if forger.suspended else [b"worker-again"]
            return wrong_replies(forger, places, real)

        with pool.answering(**Forger([], leaving).rewrites):
            job = cluster.client.submit(SMALL)
            until(lambda: job.status().error or cluster.store.job(job.id).epoch > 3)
            assert "9 of the pool's replies were rejected" in (job.status().error or "")
        assert rejected_decryptions(cluster, job) == [3, 3, 3, 0]

    def test_the_limit_of_three_holds_for_replies_that_are_kept_back_until_their_job_has_failed(self, pool, cluster):
        """The store then refuses to note a rejection, but the pool would still see which accounts are suspended."""
        taken, is_holding, has_failed, is_over = [], threading.Event(), threading.Event(), threading.Event()

        def keeping_back(forger, places, real):
            if is_holding.is_set():
                is_over.set()
            elif taken:
                is_holding.set()
                has_failed.wait(60)
                return [[place, b"reply", reply_to(each, noise_for(each.task))] for place, each in taken]
            elif len(places) == 4 <= len(forger.tasks):
                taken.extend(zip(places, forger.tasks, strict=False))
                return [[place, b"taken", task_id(each.ticket).encode()] for place, each in taken]
            return []

        with pool.answering(**Forger(invented("late", 4), keeping_back).rewrites):
            job = cluster.client.submit(LARGER)
            until(is_holding.is_set)
            with pool.answering(PTTL=always(None)):  # to ingestion, since decision is waiting
                assert "has the wrong type" in failure_of(job)
            has_failed.set()
            until(is_over.is_set)
        assert rejected_decryptions(cluster, job) == [3]


class TestAnImpatientOwner:
    @pytest.fixture(scope="class")
    @classmethod
    def cluster(cls, pool):
        with owner_of(pool, lease_seconds=1, deadline_factor=0.1, pool_patience_seconds=0.5) as running:
            yield running

    def test_a_pool_that_takes_tasks_and_never_answers_them_fails_the_job(self, pool, cluster):
        with pool.answering(LPUSH=always(1)):
            assert "the pool has sent no right count" in failure_of(cluster.client.submit(SMALL))

    def test_a_pool_that_keeps_losing_the_inputs_fails_the_job(self, pool, cluster):
        with pool.answering(PTTL=always(-2)):
            assert "the pool has sent no right count" in failure_of(cluster.client.submit(SMALL))

    def test_a_silent_pool_fails_the_job(self, pool, cluster):
        with pool.answering(**dict.fromkeys(["AUTH", "PTTL", "INFO", "HGETALL", "PEXPIRE"], always(SILENCE))):
            failure = failure_of(cluster.client.submit(SMALL))
        assert "(PFCA_POOL_PATIENCE_SECONDS): it does not answer" in failure
