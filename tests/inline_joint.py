"""A joint job in one process: the owners', ingestion's, workers' and decision's own code, without the servers."""

import secrets
import tempfile
from dataclasses import asdict, replace

import msgspec
import numpy as np

from pfca.joint.columns import ColumnContribution
from pfca.joint.contributor import Contributor, contribution_for
from pfca.joint.credentials import Credentials
from pfca.joint.ids import padded_hashes
from pfca.joint.party import Party
from pfca.joint.proposing import proposed
from pfca.keywords import requested
from pfca.sources import warn
from pfca_common.counting.evaluator import Evaluator
from pfca_common.counting.kernel import evaluate
from pfca_common.counting.rounds import Round
from pfca_common.encryption.seal import scheme_for
from pfca_common.encryption.secret_key import new_key_pair
from pfca_common.jobs.job import JobRecord
from pfca_common.jobs.roster import Roster
from pfca_common.jobs.terms import Terms
from pfca_common.lattice.lattice import lattice_of
from pfca_common.options.read_options import ReadOptions
from pfca_common.options.settings import Settings
from pfca_common.servers.store_records import StoredTable
from pfca_common.storage.records import decode
from pfca_services.assembler.assembly import assemble, associations_of
from pfca_services.decision.decryptor import Decryptor
from pfca_services.decision.searches import search_for
from pfca_services.decision.summed import _opened
from pfca_services.files import RunFolder
from pfca_services.ingestion.joint.columns import CommonIdsCollector
from pfca_services.ingestion.joint.joining import JointInputs
from pfca_services.ingestion.joint.proposals import PreparedProposal, prepare_proposal
from pfca_services.ingestion.joint.small_group_filter import SmallGroupFilter
from pfca_services.ingestion.joint.uploads import Uploads
from tests.inline import count_all

SETTINGS = Settings(planned_workers=1, task_seconds=0.3)  # small tasks, so that a job has several


class MatchedColumns(ColumnContribution):
    """An owner of columns who is handed its hashed ids and their placement."""

    hashes = placement = None

    def send_ids(self, table):
        return self.hashes

    def _await_placement(self, show, timeout):
        return self.placement


class InlineOwner(Contributor):
    """An owner who is handed the terms, and has read its table by them."""

    def __init__(self, terms, name, id_key, source, reading):
        credentials = Credentials("", terms.job, name, "", "", "", id_key)
        kind = MatchedColumns if terms.proposal.ids == "common" else contribution_for(terms)
        self.terms, self.owner, self._party = terms, terms.owner(name), Party(credentials)
        self.contribution = kind(terms, credentials, None, self._party)
        self.table = self.read(source, reading, warn)

    def ciphertexts(self, asked=None):
        own = self.contribution
        upload = own._answer(own._rows(self.table), "", asked, 0) if asked else own.upload(self.table, print, None)
        return list(upload.ciphertexts())


class InlineJointJob:
    """Takes the arguments of `Client.open_joint`, where each template is the owner's table too."""

    def __init__(self, join, parts, max_rows, ids=None, **options):
        request = requested(options)
        proposal = proposed(request, join, list(parts) if request.study else parts, (max_rows, None), ids, None, warn)
        prepared = decode(b"".join(prepare_proposal(msgspec.json.encode(proposal), SETTINGS)), PreparedProposal)
        self.plan = plan = prepared.plan
        self.job = JobRecord("inline", 0, proposal.options, plan, split=proposal.split, owners=proposal.names)
        self.premises = proposal.premises(prepared.order) if plan.tests_premises else None
        self.method = method = self.job.method
        secret_key, public_key = new_key_pair(scheme_for(plan.parameters))
        self.decryptor = Decryptor(plan.parameters, method.reply_lanes, secret_key, method.copies)
        points = method.joint_check and method.joint_check.joint_points()
        self.terms = Terms("inline", proposal, plan, prepared.order, public_key, prepared.values, points)
        self.roster = Roster(proposal.names, missing_ids=proposal.names if proposal.ids == "common" else ())
        self.id_key, reading = secrets.token_bytes(32), ReadOptions(input_format=options.get("input_format"))
        self.owners = {name: InlineOwner(self.terms, name, self.id_key, part, reading) for name, part in parts.items()}

    def lattice(self):
        search, proposal = self._count() if self.method.has_workers else self._add_up(), self.terms.proposal
        findings = (
            search.finder.rounded_findings(step) if (step := self.job.options.round_to) else search.finder.findings()
        )
        findings = replace(findings, associations=self.premises and search.associations(self.premises))
        table = StoredTable(proposal.attributes, self.terms.order, None, proposal.scales, purpose=proposal.purpose)
        result = assemble(self.job, findings, table, None)
        found = associations_of(self.job, findings, table, None, SETTINGS.limits)
        facts = self.job.facts(self.roster) | ({"study": asdict(table.purpose)} if table.purpose else {})
        return lattice_of(replace(result, job=facts, scales=table.scales, associations=found))

    def with_extents(self, lattice, name):
        return self.owners[name].with_extents(lattice, self.owners[name].table, warn)

    def _search(self, checksums=None):
        return search_for(self.job, SETTINGS.limits, lambda: self.terms.levels, checksums)

    def _add_up(self):
        parameters, search = self.plan.parameters, self._search()
        scheme, size = scheme_for(parameters), self.plan.shape.min_group
        finish = scheme.pack
        if size:
            finish = SmallGroupFilter(parameters, size, self.terms.public_key, self.decryptor.evaluation_keys())

        def opened_sum(ciphertexts):
            total = scheme.empty_ciphertext()
            scheme.operations.add_many([scheme.unpack(each, parameters.top_level) for each in ciphertexts], total)
            return _opened(self.decryptor, finish(total), self.plan)

        asked = Round.first(self.plan.shape.items) if self.method.has_rounds else None
        while True:
            chunks = zip(*(owner.ciphertexts(asked) for owner in self.owners.values()), strict=True)
            slots = np.concatenate(list(map(opened_sum, chunks)))
            further = self.plan.further_slots * (asked is None or asked.number == 1)
            assert not slots[search.length + further :].any()
            if further:
                search.further_slots = slots[search.length : search.length + further]
            if (asked := search.take_sum(slots[: search.length])) is None:
                return search

    def _count(self):
        keys, check = self.decryptor.evaluation_keys(), self.method.joint_check
        with tempfile.TemporaryDirectory() as path:
            folder = RunFolder(path, ".pfca-upload")
            uploads = Uploads(folder, self.job.run, self.terms, self.roster)
            if self.roster.missing_ids:
                self._match_ids(uploads)
            for each in self.owners.values():
                folder.path(self.job.run, uploads.part(each.owner)).write_bytes(b"".join(each.ciphertexts()))
            joined = JointInputs(uploads)
            places = set(np.ndindex(self.method.chunks, self.method.inputs))
            inputs = {(chunk, index): ciphertext for chunk, index, ciphertext in joined.at(places)}
            sums = check and joined.checksums(check, self.terms.points, keys)
        search = self._search(lambda: sums.opened([self.decryptor.open(each, check.sums) for each in sums.sums]))
        evaluator = Evaluator(self.plan.parameters, self.plan.lanes, keys)

        def count(number):
            task = search.task(number)
            reply = evaluate(task, evaluator, lambda chunk, index: inputs[chunk, index], lambda share: None)
            ciphertexts = self.decryptor.parse(reply, task.size)
            counts, left_over = self.decryptor.decrypt(ciphertexts, task.size, self.method.used_lanes)
            assert not left_over.any()
            return counts

        count_all(search, count)
        return search

    def _match_ids(self, uploads):
        for name, each in self.owners.items():
            salt = secrets.token_hex(32)
            hashes = padded_hashes(each.table.context.objects, name, each.owner.max_rows, self.id_key, salt)
            each.contribution.hashes = hashes
            uploads.roster, failure = CommonIdsCollector(self.job, uploads).with_ids(
                name, b"".join(sorted(hashes)), salt
            )
            assert failure is None
        self.roster = uploads.roster
        for name, each in self.owners.items():
            each.contribution.placement = CommonIdsCollector(self.job, uploads).placement(name)
