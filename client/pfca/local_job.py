"""One job on this machine: read, plan, start the real services, run the job through them, and stop them."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from dataclasses import replace
from functools import partial

from pfca.client import for_one_table, submit_table
from pfca.cluster.launcher import Launcher
from pfca.cluster.local_cluster import LocalCluster
from pfca.job import Job, fetch_result
from pfca.joint.columns import read_parts
from pfca.joint.contributor import Contributor
from pfca.joint.ids import compare_ids, identified, note_shared_ids
from pfca.joint.invitation import open_joint_job
from pfca.keywords import Request
from pfca.sources import Notify, name_of, note_strata, read_for_job, require_rows, with_notices
from pfca.study.advice import notifying
from pfca_common.context import scales_of
from pfca_common.counting.plan import Plan, Split
from pfca_common.disclosure.small_groups import without_small_groups
from pfca_common.errors import InputError, JobError
from pfca_common.jobs.job import NO_WORKER_LEFT
from pfca_common.jobs.joint_plan import plan_joint, untested_premises
from pfca_common.jobs.proposal import MAX_OWNERS, Ids, Owner, Proposal
from pfca_common.jobs.status import Status
from pfca_common.lattice.lattice import Lattice
from pfca_common.options.settings import Settings
from pfca_common.planning.description import notices
from pfca_common.planning.planner import check_premises, plan_table
from pfca_common.sets.arrays import merge_rows
from pfca_common.storage.records import encode
from pfca_tables.reading.parts import shared_scales
from pfca_tables.reading.reader import Reading, read_by_scales, read_by_study

CLUSTER_SECONDS = 1.3


class LocalJob(ABC):
    """One job on a local cluster of its own.

    Making one reads and plans, so bad input is refused before any service starts.
    """

    readings: list[Reading]
    attributes: tuple[str, ...]
    plan: Plan

    def __init__(self, request: Request, settings: Settings, notify: Notify) -> None:
        self._started, self._notify = time.perf_counter(), notifying(request.study, notify)
        self._settings, self._told = settings, set[str]()

    @property
    def own_seconds(self) -> float:
        """What a command takes beside the job itself: what it has taken so far, and the cluster's start and end."""
        return time.perf_counter() - self._started + CLUSTER_SECONDS

    def run(self, launcher: Launcher, on_status: Callable[[Status], object]) -> Lattice:
        read_seconds, self._on_status = time.perf_counter() - self._started, on_status
        lattice = self._run(launcher)
        stages = lattice.job["seconds"]
        services = max(0.0, time.perf_counter() - self._started - read_seconds - stages.pop("total"))
        stages = {"read": round(stages.pop("read") + read_seconds, 3), "services": round(services, 3), **stages}
        lattice.job["seconds"] = {**stages, "total": round(sum(stages.values()), 3)}
        return lattice

    @abstractmethod
    def notices(self) -> list[str]:
        """What the job will say as it starts."""

    @abstractmethod
    def _run(self, launcher: Launcher) -> Lattice: ...

    def _result(self, cluster: LocalCluster, job: Job, answering: Sequence[Future[Status]] = ()) -> Lattice:
        job.wait(on_status=partial(self._follow, answering))
        return fetch_result(cluster.transport, job.id)

    def _follow(self, answering: Sequence[Future[Status]], status: Status) -> None:
        for notice in status.notices:
            if notice not in self._told:
                self._told.add(notice)
                self._notify(notice)
        if NO_WORKER_LEFT in (status.waiting_for or ""):
            if self._settings.pool:
                raise JobError("every machine of the pool was suspended for its replies, so use another pool")
            raise JobError("every worker on this machine counted wrongly; its memory may be faulty")
        for owner in filter(Future.done, answering):
            owner.result()  # raises what stopped the owner
        self._on_status(status)


class TableJob(LocalJob):
    """The job of one owner's table."""

    def __init__(self, source: object, request: Request, settings: Settings, notify: Notify) -> None:
        super().__init__(request, settings, notify)
        options, _, study, _ = self._request = for_one_table(request, self._notify)
        table = read_for_job(source, request, self._notify)
        if study and study.sites:
            require_rows(table, source, "all owners")
        request.asked.check(scales_of(table.context))
        check_premises(table.context, options, request.asked, self._settings.limits)
        self.readings, self.attributes, self._name = [table], table.context.attributes, name_of(source)
        context = without_small_groups(table.context, options.min_group)
        self.plan = plan_table(context, options, self._settings, request.asked.bound)

    def notices(self) -> list[str]:
        return notices(self.plan, self._request.options, self._settings.trusts_workers)

    def _run(self, launcher: Launcher) -> Lattice:
        with LocalCluster(replace(self._settings, given_plan=encode(self.plan)), launcher=launcher) as cluster:
            accepted = submit_table(cluster.transport, self.readings[0], self._request, self._name)
            return self._result(cluster, Job(cluster.transport, accepted.id))


class JointJob(LocalJob):
    """A joint job whose owners are all played on this machine."""

    def __init__(
        self,
        sources: Sequence[object],
        join: Split,
        request: Request,
        settings: Settings,
        notify: Notify,
        ids: Ids | None = None,
    ) -> None:
        super().__init__(request, settings, notify)
        if any(isinstance(source, str) and source == "-" for source in sources):
            raise InputError("a join reads each table twice, so it cannot take one from standard input")
        self.readings, asked = _joined(sources, join, request, ids, self._settings, self._notify)
        names = list(map(name_of, sources))
        for place, (source, owner) in enumerate(zip(sources, asked.names, strict=True)):
            require_rows(table := self.readings[place], source, owner)
            table.check_target(asked.question.target, is_part=join == "rows")
            if join == "columns":
                self.readings[place] = identified(table, names[place], asked.ids, self._notify)
            asked.check_rows(len(self.readings[place].context.objects), names[place])
        note_strata(sources, asked.scales, request, self._notify)
        if join == "columns":
            compare_ids(names, self.readings, asked.ids, self._notify)
        else:
            note_shared_ids(names, self.readings, self._notify)
        self.plan = plan_joint(asked, self._settings, owners_at_hand=True)
        self._asked, self._proposal = asked, (self.plan.search == "live" and asked.as_live()) or asked
        self.attributes = asked.attributes

    def notices(self) -> list[str]:
        said = notices(self.plan, self._proposal.options, self._settings.trusts_workers)
        return said + untested_premises(self._proposal, self.plan)

    def _run(self, launcher: Launcher) -> Lattice:
        # The cluster ends first, and with it all that the owners wait for.
        with ThreadPoolExecutor(MAX_OWNERS) as threads, LocalCluster(self._settings, launcher=launcher) as cluster:
            try:
                return self._contribute(cluster, threads, self._proposal)
            except JobError as error:
                untrusting = replace(self._settings, trusted_workers=False)
                if self._proposal is self._asked or plan_joint(self._asked, untrusting).search == "live":
                    raise  # live search was not taken only for being quicker
                self._notify(f"live search gave up, so the search is exhaustive ({error})")
                return self._contribute(cluster, threads, self._asked)

    def _contribute(self, cluster: LocalCluster, threads: Executor, proposal: Proposal) -> Lattice:
        owners = [Contributor(each, cluster.check) for each in open_joint_job(cluster.transport, proposal).values()]
        for owner, part in zip(owners, self.readings, strict=True):
            owner.contribution.send_ids(part)
        answering = []
        for owner, part in zip(owners, self.readings, strict=True):
            if owner.terms.method.has_rounds:
                answering.append(threads.submit(owner.upload, part))
            else:  # one after the other, since each may hold all combinations
                owner.upload(part)
        return self._result(cluster, owners[0].job, answering)


def _joined(
    sources: Sequence[object], join: Split, request: Request, ids: Ids | None, settings: Settings, notify: Notify
) -> tuple[list[Reading], Proposal]:
    """Each owner's table, and terms with the tightest bounds that the tables allow."""
    (options, reading, study, _), names = request, [f"owner-{number}" for number in range(1, len(sources) + 1)]
    if study is None:
        if join == "rows":
            scales = shared_scales(sources, reading, settings.limits, notify)
            tables = [with_notices(read_by_scales(each, scales, reading, settings.limits), notify) for each in sources]
        else:
            tables = [with_notices(table, notify) for table in read_parts(sources, reading, settings.limits)]
        owners = [_owner(name, table, join) for name, table in zip(names, tables, strict=True)]
        return tables, Proposal(join, tuple(owners), options, ids=ids or "same", question=request.asked)
    if len(sites := study.sites or study.sites_for(names)) != len(sources):
        raise InputError(f"{study.label} has {len(sites)} owners, so give {len(sites)} tables, in their order")
    if study.key_holder or any(site.key for site in sites):
        notify("all tables are on this machine, so the keys in the study are ignored")
    tables, owners = [], []
    for site, source in zip(sites, sources, strict=True):
        id_column = study.id_column if join == "columns" else None
        table = read_by_study(source, site.scales, study.layout, reading, settings.limits, id_column)
        tables.append(with_notices(table, notify))
        owners.append(_owner(site.name, table, join))
        if site.max_rows and owners[-1].max_rows > site.max_rows:
            allowed = f"the {site.max_rows:,} that a deployment would allow {site.name}"
            notify(f"{name_of(source)} has more rows than {allowed}")
    return tables, replace(study.proposal(join, owners, options, ids, None), question=request.asked, key_holder=None)


def _owner(name: str, part: Reading, join: Split) -> Owner:
    incidence = part.context.incidence
    bounds = max(1, len(incidence)), max(1, len(merge_rows(incidence)[0]))
    return Owner(name, part.scales, *bounds, part.names_heading if join == "columns" else None)
