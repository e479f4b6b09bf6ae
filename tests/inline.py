"""The protocol in one process, with real encryption and no server: quick enough for property tests."""

from pfca_common.counting.evaluator import Evaluator
from pfca_common.counting.kernel import evaluate
from pfca_common.counting.slots import Rows
from pfca_common.encryption.encryptor import Encryptor
from pfca_common.encryption.seal import scheme_for
from pfca_common.encryption.secret_key import SecretKey, new_key_pair
from pfca_common.jobs.job import JobRecord
from pfca_common.lattice.lattice import lattice_of
from pfca_common.options.job_options import JobOptions
from pfca_common.options.settings import Settings
from pfca_common.planning.planner import plan_table
from pfca_services.assembler.assembly import assemble
from pfca_services.assembler.audit import audit
from pfca_services.decision.decryptor import Decryptor
from pfca_services.decision.searches import search_for
from pfca_services.ingestion.preparation import arrange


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


class InlineJob:
    def __init__(self, context, plan=None, limits=None, **options):
        self.context, options, settings = context, JobOptions(**options), Settings(planned_workers=2)
        self.plan = plan = plan or plan_table(context, options, settings)
        self.job = JobRecord("inline", 0, options, plan)
        self.method = self.job.method
        self.table, stored, values = arrange(context, plan)
        rows = Rows.of(stored.cells.array(), stored.weights.array(), values)
        self.roles = Roles(plan.parameters, plan.lanes, self.method.copies > 1)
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

    def count(self, number):
        task = self.search.task(number)
        return self.roles.counts(task, self.roles.reply(task, self.inputs), self.method.used_lanes)

    def lattice(self):
        while True:
            for number in self.search.tasks():
                self.search.counts[number] = counts = self.count(number)
                assert self.search.objection(number, counts) is None
            if not self.search.advance():
                break
        lattice = assemble(self.job, self.search.findings(), self.table, self.context)
        audit(lattice, self.context.incidence)
        return lattice_of(lattice)
