"""The protocol in one process, with real encryption and no server: quick enough for property tests."""

from dataclasses import asdict, replace
from functools import lru_cache

import msgspec

from pfca.keywords import requested
from pfca.sources import read_whole
from pfca_common.counting.evaluator import Evaluator
from pfca_common.counting.kernel import evaluate
from pfca_common.counting.slots import Rows
from pfca_common.disclosure.rounding import rounded
from pfca_common.encryption.encryptor import Encryptor
from pfca_common.encryption.seal import scheme_for
from pfca_common.encryption.secret_key import SecretKey, new_key_pair
from pfca_common.jobs.job import JobRecord
from pfca_common.jobs.roster import Roster
from pfca_common.lattice.conversion import from_record, to_record
from pfca_common.lattice.lattice import Lattice, lattice_of
from pfca_common.options.job_options import JobOptions
from pfca_common.options.limits import Limits
from pfca_common.options.question import Question
from pfca_common.options.read_options import ReadOptions
from pfca_common.options.settings import Settings
from pfca_common.planning.planner import plan_table
from pfca_common.servers.store_records import StoredTable
from pfca_common.storage.records import decode, encode
from pfca_common.storage.stored import StoredContext
from pfca_services.assembler.assembly import assemble, associations_of, rounded_for
from pfca_services.assembler.audit import audit
from pfca_services.decision.decryptor import Decryptor
from pfca_services.decision.searches import search_for
from pfca_services.ingestion.preparation import PreparedTable, TableRequest, arrange


class Roles:
    """An encryptor, an evaluator and a decryptor under one fresh key."""

    def __init__(self, parameters, lanes, is_stacked=False):
        self.scheme = scheme_for(parameters)
        self.secret_key, self.public_key = new_key_pair(self.scheme)
        self.encryptor = Encryptor(parameters, self.public_key)
        self.decryptor = (
            Decryptor(parameters, 1, self.secret_key, lanes)
            if is_stacked
            else Decryptor(parameters, lanes, self.secret_key)
        )
        self.evaluator = Evaluator(parameters, lanes, self.decryptor.evaluation_keys())

    @property
    def seal_decryptor(self):
        """SEAL's own, which can measure noise. The product never does."""
        return SecretKey(self.scheme, self.secret_key)._decryptor

    def reply(self, task, inputs):
        return evaluate(task, self.evaluator, lambda chunk, index: inputs[chunk, index], lambda share: None)

    def counts(self, task, reply, used_lanes=None):
        return self.decryptor.decrypt(self.decryptor.parse(reply, task.size), task.size, used_lanes or task.lanes)[0]


_shared_roles = lru_cache(maxsize=12)(Roles)  # making keys takes a quarter of a small job


def count_all(search, count):
    """Take a search through all its rounds. `count` gives the counts of the task with a number."""
    while True:
        for number in search.tasks():
            search.counts[number] = counts = count(number)
            assert search.objection(number, counts) is None
        if not search.advance():
            return


class InlineJob:
    def __init__(self, context, plan=None, limits=None, bound=2, **options):
        self.context, options, settings = context, JobOptions(**options), Settings(planned_workers=2)
        self.plan = plan = plan or plan_table(context, options, settings, bound)
        self.job = JobRecord("inline", 0, options, plan)
        self.method = self.job.method
        self.table, stored, values = arrange(context, plan)
        self.weights = stored.weights.array()
        rows = Rows.of(stored.cells.array(), self.weights, values)
        self.roles = _shared_roles(plan.parameters, plan.lanes, self.method.copies > 1)
        self.inputs = {
            (chunk, index): self.roles.encryptor.encrypt(slots)
            for chunk, inputs in enumerate(self.method.slots(rows))
            for index, slots in enumerate(inputs)
        }
        self.search = search_for(
            self.job,
            limits or settings.limits,
            lambda: values,
            lambda: self.method.check.checksums(rows),
        )

    @classmethod
    def submitted(cls, context, max_premise=None, **options):
        """The job of the table that ingestion would store, which has no small groups if the options say so."""
        request = TableRequest("", True, JobOptions(**options), ReadOptions(), Question(max_premise=max_premise))
        [prepared] = request.prepare(encode(StoredContext.of(context)), Settings(planned_workers=1))
        prepared = decode(prepared, PreparedTable)
        table = msgspec.msgpack.decode(prepared.table, type=StoredTable)
        job = cls(table.context.context(), prepared.plan, **options)
        job.table = replace(job.table, left_out=table.left_out)
        return job

    def count(self, number):
        task = self.search.task(number)
        return self.roles.counts(task, self.roles.reply(task, self.inputs), self.method.used_lanes)

    def lattice(self):
        return lattice_of(self._assembled())

    def result(self):
        """The lattice as the assembler would store it: rounded if need be, or else with the table."""
        result, options, table = self._assembled(), self.job.options, self.table
        if options.round_to:
            result = rounded_for(self.job, result, self.context)
        facts = {**self.job.facts(Roster(())), "left_out": table.left_out}
        return lattice_of(
            from_record(to_record(result, None if options.round_to else table.context, table.scales, facts))
        )

    def _assembled(self):
        count_all(self.search, self.count)
        result = assemble(self.job, self.search.finder.findings(), self.table, self.context)
        audit(result, self.context.incidence)
        return result


def one_owners_answer(table, study):
    """A result without concepts, with the associations that the assembler counts in one owner's plain table."""
    request = requested({"study": study})
    reading, options = read_whole(table, request.reading, request.study, len), request.options
    context, purpose = reading.context, request.purpose(reading.scales)
    stored = StoredTable(context.attributes, (), None, reading.scales, None, None, purpose, reading.left_out)
    found = associations_of(JobRecord("inline", 0, options, None), None, stored, context, Limits())
    objects = rounded(len(context.objects), options.round_to or 1)
    top = Lattice.build(context.attributes, [], [], object_count=objects, min_support=objects + 1)._result
    facts = {"study": asdict(purpose), "round_to": options.round_to}
    return lattice_of(replace(top, scales=reading.scales, associations=found, job=facts))
