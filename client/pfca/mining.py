"""The functions that run jobs on this machine."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Unpack

from pfca.client import Client, client_of
from pfca.cluster.launcher import Launcher
from pfca.cluster.local_cluster import LocalCluster, local_settings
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
def mine(source: object, *, workers: int | None = None, **options: Unpack[Keywords]) -> Lattice:
    """The concept lattice of a file, frame, array or context, counted under encryption by workers on this machine.

    There is one worker for each core, unless `workers` says otherwise.
    """
    request = requested(options)
    with advising(request.study), Launcher() as launcher, notebook_progress() as show:
        return TableJob(source, request, local_settings(workers), warn).run(launcher, show)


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
        return JointJob(sources, join, request, local_settings(workers), warn, ids).run(launcher, show)


@contextmanager
def local(workers: int | None = None) -> Iterator[Client]:
    """Start a cluster on this machine, for many jobs: `with pfca.local() as client:`.

    The block's end stops the cluster and removes its jobs, keys and files. There is one worker for each core, unless
    `workers` says otherwise.
    """
    with LocalCluster(local_settings(workers)) as cluster:
        yield client_of(cluster.transport)
