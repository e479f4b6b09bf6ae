"""Jobs on this machine: read, plan, start the real services, run the job through them, and stop them."""

import math
import os
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Unpack

from pfca.client import Client, client_of, for_one_table, submit_table
from pfca.cluster.launcher import Launcher
from pfca.cluster.local_cluster import LocalCluster, local_settings
from pfca.job import Job, fetch_result
from pfca.joint.contribution import Template
from pfca.joint.contributor import Contributor, contribution_for
from pfca.joint.invitation import open_joint_job
from pfca.keywords import Keywords, Request, documents_keywords, requested
from pfca.progress import notebook_progress
from pfca.sources import Notify, name_of, read_table, read_whole, require_rows, warn
from pfca.study.advice import advising, notifying
from pfca_common.context import scales_of
from pfca_common.counting.plan import Split
from pfca_common.disclosure.small_groups import without_small_groups
from pfca_common.errors import InputError, JobError
from pfca_common.jobs.job import NO_WORKER_LEFT
from pfca_common.jobs.proposal import MAX_OWNERS, Ids, Owner, Proposal
from pfca_common.jobs.status import Status
from pfca_common.lattice.lattice import Lattice
from pfca_common.methods import method_of
from pfca_common.options.settings import Settings
from pfca_common.planning.planner import plan_table
from pfca_common.sets.arrays import merge_rows
from pfca_common.storage.records import encode
from pfca_tables.reading.reader import Reading


@documents_keywords
def mine(source: object, *, workers: int | None = None, **options: Unpack[Keywords]) -> Lattice:
    """The concept lattice of a file, frame, array or context, counted under encryption by workers on this machine.

    There is one worker for each core, unless `workers` says otherwise.
    """
    request = requested(options)
    with advising(request.study), Launcher() as launcher, notebook_progress() as show:
        return LocalJob([source], None, request, workers, warn).run(launcher, show)


@documents_keywords
def mine_joint(
    sources: Sequence[object],
    join: Split | None = None,
    *,
    ids: Ids | None = None,
    workers: int | None = None,
    **options: Unpack[Keywords],
) -> Lattice:
    """Try a joint job on this machine: each source is one owner's rows, or columns, of the whole table.

    By columns, `ids="common"` joins the objects that all owners have. A `study` can state both.
    """
    if isinstance(sources, str | os.PathLike):
        raise InputError("a joint job needs a list of tables, one for each owner")
    request = requested(options)
    if (join := request.study.agreed("join", join) if request.study else join) is None:
        raise InputError("a joint job needs join='rows' or join='columns'")
    with advising(request.study), Launcher() as launcher, notebook_progress() as show:
        return LocalJob(sources, join, request, workers, warn, ids).run(launcher, show)


@contextmanager
def local(workers: int | None = None) -> Iterator[Client]:
    """Start a cluster on this machine, for many jobs: `with pfca.local() as client:`.

    The block's end stops the cluster and removes its jobs, keys and files. There is one worker for each core, unless
    `workers` says otherwise.
    """
    with LocalCluster(local_settings(workers)) as cluster:
        yield client_of(cluster.transport)


class LocalJob:
    """One job on a local cluster of its own.

    Making one reads and plans, so bad input is refused before any service starts.
    """

    def __init__(
        self,
        sources: Sequence[object],
        join: Split | None,
        request: Request,
        workers: int | None,
        notify: Notify,
        ids: Ids | None = None,
    ) -> None:
        self._started = time.perf_counter()
        notify = notifying(request.study, notify)
        self._notify, self._name = notify, name_of(sources[0]) if sources else ""
        self._settings = local_settings(workers)
        self._proposal: Proposal | None = None
        self._fallback: Proposal | None = None
        if join is None:
            if ids not in (None, "same"):
                raise InputError("--ids matches objects across owners, so it needs --join columns")
            options, reading, study, _ = self._request = for_one_table(request, notify)
            self.readings = [read_whole(sources[0], reading, study, notify)]
            if study and study.sites:
                require_rows(self.readings[0], sources[0], "all owners")
            request.asked.check(scales_of(self.readings[0].context))
            context = without_small_groups(self.readings[0].context, options.min_group)
            self.plan = plan_table(context, options, self._settings, request.asked.bound)
            self._settings = replace(self._settings, given_plan=encode(self.plan))
        else:
            if any(isinstance(source, str) and source == "-" for source in sources):
                raise InputError("a join reads each table twice, so it cannot take one from standard input")
            self.readings, self._proposal = _joined(sources, join, request, ids, self._settings, notify)
            for place, (source, owner) in enumerate(zip(sources, self._proposal.names, strict=True)):
                require_rows(table := self.readings[place], source, owner)
                self.readings[place] = contribution_for(join).joinable(
                    table, name_of(source), self._proposal.ids, notify
                )
            contribution_for(join).compare(list(map(name_of, sources)), self.readings, self._proposal.ids, notify)
            self._proposal, self._fallback = _quickest(self._proposal, self._settings)
            self.plan = self._proposal.plan(self._settings)
        self._read_seconds = time.perf_counter() - self._started

    @property
    def attributes(self) -> tuple[str, ...]:
        return (self._proposal or self.readings[0].context).attributes

    @property
    def notices(self) -> list[str]:
        """What the job will say as it starts."""
        options = (self._proposal or self._request).options
        return method_of(self.plan).notices(options) + (self._proposal.notices(self.plan) if self._proposal else [])

    def run(self, launcher: Launcher, on_status: Callable[[Status], object]) -> Lattice:
        self._on_status, self._told = on_status, set[str]()
        # The cluster ends first, and with it all that the owners wait for.
        with ThreadPoolExecutor(MAX_OWNERS) as threads, LocalCluster(self._settings, launcher=launcher) as cluster:
            try:
                lattice = self._result(cluster, threads, self._proposal)
            except JobError as error:
                if self._fallback is None:
                    raise
                self._notify(f"live search gave up, so the search is exhaustive ({error})")
                lattice = self._result(cluster, threads, self._fallback)
        stages = lattice.job["seconds"]
        services = max(0.0, time.perf_counter() - self._started - self._read_seconds - stages.pop("total"))
        stages = {"read": round(stages.pop("read") + self._read_seconds, 3), "services": round(services, 3), **stages}
        lattice.job["seconds"] = {**stages, "total": round(sum(stages.values()), 3)}
        return lattice

    def _result(self, cluster: LocalCluster, threads: Executor, proposal: Proposal | None) -> Lattice:
        answering: list[Future[Status]] = []
        if proposal is None:
            accepted = submit_table(cluster.transport, self.readings[0], self._request, self._name)
            job = Job(cluster.transport, accepted.id)
        else:
            invitations = open_joint_job(cluster.transport, proposal).values()
            owners = [
                (Contributor(each, cluster.check), part) for each, part in zip(invitations, self.readings, strict=True)
            ]
            job = owners[0][0].job
            for owner, part in owners:
                owner.send_ids(part)
            for owner, part in owners:
                if owner.terms.method.has_rounds:
                    answering.append(threads.submit(owner.upload, part))
                else:  # one after the other, since each may hold all combinations
                    owner.upload(part)
        job.wait(on_status=partial(self._follow, answering))
        return fetch_result(cluster.transport, job.id)

    def _follow(self, answering: Sequence[Future[Status]], status: Status) -> None:
        for notice in status.notices:
            if notice not in self._told:
                self._told.add(notice)
                self._notify(notice)
        if NO_WORKER_LEFT in (status.waiting_for or ""):
            raise JobError("every worker on this machine counted wrongly; its memory may be faulty")
        for owner in filter(Future.done, answering):
            owner.result()  # raises what stopped the owner
        self._on_status(status)


def _quickest(proposal: Proposal, settings: Settings) -> tuple[Proposal, Proposal | None]:
    """The proposal to run, and a fallback. All owners are at hand here, so live search costs no waiting.

    If live search is chosen only for being quicker, the original proposal is kept as the fallback.
    """
    if (live := proposal.as_live()) is None:
        return proposal, None
    method = method_of(proposal.plan(replace(settings, trusted_workers=False)))
    if method.has_rounds:
        return live, None
    is_quicker = method_of(live.plan(settings)).estimate().wall_seconds < method.estimate().wall_seconds
    return (live, proposal) if is_quicker else (proposal, None)


def _joined(
    sources: Sequence[object], join: Split, request: Request, ids: Ids | None, settings: Settings, notify: Notify
) -> tuple[list[Reading], Proposal]:
    """Each owner's table, and terms with the tightest bounds that the tables allow."""
    (options, reading, study, _), names = request, [f"owner-{number}" for number in range(1, len(sources) + 1)]
    if study is None:
        parts = contribution_for(join).read_all(sources, reading, settings.limits, notify)
        owners = [_owner(name, *part) for name, part in zip(names, parts, strict=True)]
        return [table for table, _ in parts], Proposal(
            join, tuple(owners), options, ids=ids or "same", question=request.asked
        )
    if len(sites := study.sites or study.sites_for(names)) != len(sources):
        raise InputError(f"{study.label} has {len(sites)} owners, so give {len(sites)} tables, in their order")
    if study.key_holder or any(site.key for site in sites):
        notify("all tables are on this machine, so the keys in the study are ignored")
    tables, owners = [], []
    for site, source in zip(sites, sources, strict=True):
        id_column = study.id_column if join == "columns" else None
        tables.append(table := read_table(source, reading, notify, site.scales, id_column, layout=study.layout))
        owners.append(
            _owner(site.name, table, Template(site.scales, table.names_heading if join == "columns" else None))
        )
        if owners[-1].max_rows > (site.max_rows or math.inf):
            notify(
                f"{name_of(source)} has more rows than the {site.max_rows:,} that a deployment would allow {site.name}"
            )
    return tables, replace(study.proposal(join, owners, options, ids, None), question=request.asked, key_holder=None)


def _owner(name: str, part: Reading, template: Template) -> Owner:
    incidence = part.context.incidence
    bounds = max(1, len(incidence)), max(1, len(merge_rows(incidence)[0]))
    return Owner(name, template.scales, *bounds, template.id_column)
