"""The functions that run jobs from this machine, without a deployment."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Unpack

from pfca.client import Client, client_of
from pfca.cluster.launcher import Launcher
from pfca.cluster.local_cluster import LocalCluster
from pfca.cluster.placement import placed
from pfca.keywords import Keywords, documents_keywords, requested
from pfca.local_job import JointJob, TableJob
from pfca.progress import notebook_progress
from pfca.sources import warn
from pfca.study.advice import advising
from pfca_common.counting.plan import Split
from pfca_common.errors import InputError
from pfca_common.jobs.proposal import Ids
from pfca_common.lattice.lattice import Lattice


@documents_keywords
def mine(source: object, *, on: str | None = None, workers: int | None = None, **options: Unpack[Keywords]) -> Lattice:
    """The concept lattice of a file, frame, array or context, counted under encryption.

    The workers are this machine's, or those of the pool that `on` or else PFCA_POOL names: the address that `pfca pool`
    prints, or `ssh://USER@HOST`. There is one worker for each core, unless `workers` says otherwise.
    """
    request = requested(options)
    with advising(request.study), Launcher() as launcher, placed(on, workers) as settings, notebook_progress() as show:
        return TableJob(source, request, settings, warn).run(launcher, show)


@documents_keywords
def mine_joint(
    sources: Sequence[object],
    join: Split | None = None,
    *,
    ids: Ids | None = None,
    on: str | None = None,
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
    with advising(request.study), Launcher() as launcher, placed(on, workers) as settings, notebook_progress() as show:
        return JointJob(sources, join, request, settings, warn, ids).run(launcher, show)


@contextmanager
def local(workers: int | None = None, *, on: str | None = None) -> Iterator[Client]:
    """Start a cluster on this machine, for many jobs: `with pfca.local() as client:`.

    The block's end stops the cluster and removes its jobs, keys and files. `workers` and `on` are as in `mine`.
    """
    with placed(on, workers) as settings, LocalCluster(settings) as cluster:
        yield client_of(cluster.transport)
