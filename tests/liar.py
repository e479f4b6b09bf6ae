"""A dishonest worker: it has a worker's account and the real kernel, and then does what a test tells it to."""

import base64
import json

import msgpack
import numpy as np
import redis

from pfca_common.counting.evaluator import Evaluator
from pfca_common.counting.kernel import evaluate
from pfca_common.counting.messages import Assignment, Reply
from pfca_common.encryption.seal import scheme_for
from pfca_common.records import decode
from pfca_common.servers.broker import Broker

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
    slots = np.tile(np.eye(task.lanes, dtype=np.int64)[0], rows) * pow(rows, -1, task.parameters.plain_modulus)
    return shifted(task, counts, slots)


def doubled(task, counts):
    return altered(task, counts, lambda scheme, reply: scheme.operations.add_inplace(reply, reply))


class Liar:
    def __init__(self, cluster):
        url = cluster.add_worker_account(ACCOUNT)
        self.broker, self.redis = Broker(url), redis.from_url(url, protocol=2)

    def take(self, job):
        while True:
            _, envelope = self.redis.brpop("evaluate", 60)
            if (assignment := assignment_in(envelope)).run.startswith(job.id):
                self.heartbeat(assignment)
                return assignment

    def count(self, assignment, task=None, instead=lambda chunk, index: (chunk, index)):
        run, task = assignment.run, task or assignment.task

        def fetch(chunk, index):
            while (ciphertext := self.broker.get_input(run, *instead(chunk, index))) is None:
                assert self.broker.is_open(run)
            return ciphertext

        evaluator = Evaluator(task.parameters, task.lanes, self.broker.get_keys(run))
        return evaluate(task, evaluator, fetch, lambda share: None)

    def heartbeat(self, assignment):
        self.broker.send_reply(Reply(assignment.ticket))

    def answer(self, assignment, counts):
        self.broker.send_reply(Reply(assignment.ticket, 1.0, 0.0, counts))

    def push(self, *messages):
        self.redis.lpush(f"replies:{ACCOUNT}", *messages)
