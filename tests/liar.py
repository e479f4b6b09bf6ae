"""A dishonest worker: it has a worker's account and the real kernel, and then does what a test tells it to."""

import base64
import json
import threading
from contextlib import contextmanager

import msgpack
import numpy as np
import redis

from pfca_common.counting.evaluator import Evaluator
from pfca_common.counting.kernel import evaluate
from pfca_common.counting.messages import Assignment, EvaluationKeys, Reply
from pfca_common.encryption.seal import scheme_for
from pfca_common.servers.broker import Broker
from pfca_common.storage.records import decode

ACCOUNT = "worker-liar"


def assignment_in(envelope):
    return decode(msgpack.unpackb(base64.b64decode(json.loads(envelope)["body"]))[0][0], Assignment)


def altered(task, counts, alter):
    """The reply, with its first ciphertext changed under encryption."""
    scheme, size = scheme_for(task.parameters), task.parameters.ciphertext_bytes(1)
    ciphertext = scheme.unpack(counts[:size], 1)
    alter(scheme, ciphertext)
    return scheme.pack(ciphertext) + counts[size:]


def shifted(task, counts, slots):
    return altered(task, counts, lambda scheme, reply: scheme.operations.add_plain_inplace(reply, scheme.encode(slots)))


def with_one_count_raised(task, counts):
    rows = task.parameters.degree // task.lanes
    lanes = np.arange(task.lanes) < task.stacked  # a stacked count is in all of them
    slots = np.tile(lanes, rows) * pow(rows, -1, task.parameters.plain_modulus)
    return shifted(task, counts, slots)


def doubled(task, counts):
    return altered(task, counts, lambda scheme, reply: scheme.operations.add_inplace(reply, reply))


class Liar:
    def __init__(self, cluster, account=ACCOUNT):
        self.account, url = account, cluster.add_worker_account(account)
        self.broker, self.redis = Broker(url), redis.from_url(url, protocol=2)

    def steal(self, seconds):
        """Take any task, and say nothing."""
        envelope = self.redis.blmove("evaluate", f"taken:{self.account}", seconds, "RIGHT", "LEFT")
        return envelope and assignment_in(envelope)

    def take(self, job):
        while True:
            if (assignment := self.steal(60)).run.startswith(job.id):
                self.heartbeat(assignment)
                return assignment

    def count(self, assignment, task=None, instead=lambda chunk, index: (chunk, index)):
        run, task = assignment.run, task or assignment.task

        def fetch(chunk, index):
            while (ciphertext := self.broker.get_input(run, *instead(chunk, index))) is None:
                assert self.broker.is_open(run)
            return ciphertext

        evaluator = Evaluator(task.parameters, task.lanes, decode(self.broker.encoded_keys(run), EvaluationKeys))
        return evaluate(task, evaluator, fetch, lambda share: None)

    def heartbeat(self, assignment):
        self.broker.send_reply(Reply(assignment.ticket))

    def answer(self, assignment, counts):
        self.broker.send_reply(Reply(assignment.ticket, 1.0, 0.0, counts))

    def push(self, *messages):
        self.redis.lpush(f"replies:{self.account}", *messages)


def counts_wrongly(liar, held):
    taken = held.pop()
    slots = np.random.default_rng(0).integers(1, 999, taken.task.parameters.degree)
    liar.answer(taken, shifted(taken.task, liar.count(taken), slots))


def dies_after_a_heartbeat(liar, held):
    liar.heartbeat(held.pop())


def reports_a_crash(liar, held):
    liar.broker.send_reply(Reply(held.pop().ticket, crashed=True))


def stays_silent(liar, held):
    held.clear()


def stalls(liar, held):
    for taken in held:
        liar.heartbeat(taken)


BAD_KINDS = (counts_wrongly, dies_after_a_heartbeat, reports_a_crash, stays_silent, stalls)


@contextmanager
def misbehaving(cluster, kind, account):
    """A worker that takes every task that it can get, and always treats it in this way."""
    liar, stop = Liar(cluster, account), threading.Event()

    def work():
        held = []
        while not stop.is_set():
            try:
                held += filter(None, [liar.steal(0.1)])
                if held:
                    kind(liar, held)
            except (redis.RedisError, AssertionError, AttributeError):  # it is suspended, or the job has ended
                stop.wait(0.1)

    thread = threading.Thread(target=work)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()
