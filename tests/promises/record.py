"""`python -m tests.promises.record FOLDER` writes the fixtures of the version that is checked out, where none exist.

A fixture that holds a public key is large, so it is recorded only if no format's folder has one of its name. A version
that stores such a job in a new way adds it under a new name.
"""

import itertools
import pickle
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import pfca
from tests.cluster import Cluster, until
from tests.liar import Liar
from tests.owners import contribute_each, send_ids
from tests.promises import deployment, sites, snapshots, wards
from tests.promises.surface import import_paths, surface
from tests.tables import EXAMPLES, TABLE_1

# Three attributes keep the ciphertexts small. One column is many-valued, and has a missing value.
WHOLE = b"id,smokes,blood\n1,yes,A\n2,no,B\n3,yes,B\n4,no,\n5,yes,A\n6,no,A\n"
PARTS = {
    "rows": {
        "first": b"id,smokes,blood\n1,yes,A\n2,no,B\n3,yes,B\n",
        "second": b"id,blood,smokes\n4,,no\n5,A,yes\n6,A,no\n",
    },
    "columns": {
        "first": b"id,smokes\n1,yes\n2,no\n3,yes\n4,no\n5,yes\n6,no\n",
        "second": b"id,blood\n6,A\n5,A\n4,\n3,B\n2,B\n1,A\n",
    },
}

# Each kind of joint job that can be left open, with its split and its options.
OPEN = {
    "open-by-rows": ("rows", {}),
    "open-by-rows-min-group": ("rows", {"min_group": 2}),
    "open-by-rows-guided": ("rows", {"search": "guided"}),
    "open-by-columns": ("columns", {}),
    "open-by-columns-common-ids": ("columns", {"ids": "common"}),
    "open-by-columns-guided": ("columns", {"search": "guided"}),
}


def record(folder, cluster):
    for name, write in small_fixtures(cluster):
        if not (folder / name).exists():
            write(folder / name)
    for name, write in large_fixtures():
        if not (folder / name).exists() and not any(snapshots.FIXTURES.glob(f"format-*/{name}")):
            write(cluster, folder / name)


def small_fixtures(cluster):
    """Each file's name, and a function that writes it to a path."""
    client = cluster.client
    with tempfile.TemporaryDirectory() as folder:
        study = sites.write_study(folder)
        study_context = pfca.read(sites.ONE_TABLE, study=study)
        jobs = {
            "done": client.submit(TABLE_1),
            "guided": client.submit(TABLE_1, search="guided", idempotency_key="guided"),
            "granular": client.submit(TABLE_1, granular=True),
            "many-valued": client.submit(WHOLE, min_group=2, idempotency_key="many-valued"),
            "rounded": client.submit(sites.scaled(), round_to=sites.STEP),
            "study": client.submit(sites.ONE_TABLE, study=study, idempotency_key="study"),
        }
        jobs |= {f"wards-{name}": kind.submit(client, folder) for name, kind in wards.ONE_OWNER.items()}
    lattices = {name: job.result() for name, job in jobs.items()}
    for name, job in jobs.items():
        yield f"{name}-job.json", partial(snapshots.save, cluster, job.id)
    yield "result.json", lattices["done"].save
    for name in ("many-valued", "rounded", "study", "wards-bounded", "wards-strata"):
        yield f"{name}-result.json", lattices[name].save
    invitation = client.open_joint("rows", PARTS["rows"], max_rows=6)["first"]
    yield "invitation-and-status.pickle", partial(write_pickle, (invitation, invitation.job.status()))
    yield "lattice.pickle", partial(write_pickle, lattices["done"])
    yield "context.pickle", partial(write_pickle, pfca.read(EXAMPLES / "survey.csv"))
    yield "study-lattice.pickle", partial(write_pickle, lattices["study"])
    yield "study-context.pickle", partial(write_pickle, study_context)
    yield "wards-bounded-lattice.pickle", partial(write_pickle, lattices["wards-bounded"])
    yield "wards-strata-lattice.pickle", partial(write_pickle, lattices["wards-strata"])
    yield "deployment.json", deployment.record
    yield "imports.txt", partial(write_lines, import_paths())
    yield "surface.txt", partial(write_lines, surface(cluster.url))


def large_fixtures():
    """Each file's name, and a function that runs its job on a cluster and writes it to a path."""
    yield "joint-job.json", joint_job
    yield "half-counted-job.json", half_counted
    yield "half-counted-guided.msgpack.xz", half_counted_guided
    yield "added-up.msgpack.xz", added_up
    for name, (join, options) in OPEN.items():
        yield f"{name}.msgpack.xz", partial(one_owner_in, join, options)
    for name, kind in sites.JOINT.items():
        yield f"joint-{name}-open.msgpack.xz", partial(waiting_for_the_second_owner, kind)
        if kind.join == "rows":  # by columns, a finished job keeps a public key of twice the size
            yield f"joint-{name}-done.msgpack.xz", partial(finished, kind)
    for name, kind in wards.JOINT.items():
        yield f"wards-{name}-open.msgpack.xz", partial(waiting_for_the_second_owner, kind)
        yield f"wards-{name}-done.msgpack.xz", partial(finished, kind)
    for name, kind in wards.HALF_COUNTED.items():
        yield f"wards-{name}-half-counted.msgpack.xz", partial(every_other_task_counted, kind)


def write_pickle(value, path):
    path.write_bytes(pickle.dumps(value))


def write_lines(lines, path):
    path.write_text("".join(f"{line}\n" for line in sorted(lines)))


def joint_job(cluster, path):
    job = contribute_each(PARTS["rows"], cluster.client.open_joint("rows", PARTS["rows"], max_rows=6))
    job.wait()
    snapshots.save(cluster, job.id, path)


def half_counted(cluster, path):
    job = cluster.client.submit(EXAMPLES / "clinic.csv")
    until(lambda: cluster.counted(job))
    job.cancel()
    snapshots.save(cluster, job.id, path)


def half_counted_guided(cluster, path):
    """The job is saved as it runs, since cancelling and resuming a guided job drops its counts."""
    job = cluster.client.submit(EXAMPLES / "clinic.csv", search="guided")
    with cluster.paused("decision") as pause:
        until(lambda: cluster.counted(job) >= 41)  # of 45, and so in the middle of the sets of three
        pause()
        assert job.status().state == "counting"
        snapshots.save(cluster, job.id, path, invitations={})


def every_other_task_counted(kind, _, path):
    """The job is cut for many workers, and so needs a cluster of its own. One worker takes all tasks, in order."""
    with (
        Cluster(planned_workers=16, task_seconds=0.12, lease_seconds=600) as cluster,
        cluster.workers_paused(),
        tempfile.TemporaryDirectory() as folder,
    ):
        worker, job = Liar(cluster, "worker-slow"), kind.submit(cluster.client, folder)
        taken = [worker.take(job) for _ in range(cluster.store.job(job.id).method.tasks)]
        for assignment in taken[1::2]:
            worker.answer(assignment, worker.count(assignment))
        until(lambda: cluster.counted(job) == len(taken) // 2)
        snapshots.save(cluster, job.id, path, invitations={})


def one_owner_in(join, options, cluster, path):
    invitations = cluster.client.open_joint(join, PARTS[join], max_rows=6, **options)
    for owner in invitations["first"].job.status().missing_ids:
        send_ids(invitations[owner], PARTS[join][owner])
    snapshots.save(cluster, pfca.contribute(invitations["first"], PARTS[join]["first"]).id, path, invitations)


def added_up(cluster, path):
    invitations = cluster.client.open_joint("rows", PARTS["rows"], max_rows=6)
    with cluster.paused("decision") as pause:
        pause()
        job = contribute_each(PARTS["rows"], invitations)
        until(lambda: cluster.store.job(job.id).has_sums)
        snapshots.save(cluster, job.id, path, invitations)


def waiting_for_the_second_owner(kind, cluster, path):
    """The owners take turns until only the second one's ids or upload are missing, and in live search until round 2."""
    with tempfile.TemporaryDirectory() as name:
        invitations = kind.open(cluster, folder := Path(name))
        job = invitations["first"].job
        for owner in itertools.cycle(sites.OWNERS[::-1]):  # whoever ends a key exchange goes on to upload
            status = until(lambda: (now := job.status()).state == "collecting" and now.missing_owners and now)
            if sites.awaited(status) == ("second",) and status.round != 1:
                break
            if owner == "first" or status.round == 1 or status.missing_greetings:
                kind.contribute(invitations[owner], folder, wait=False)
        snapshots.save(cluster, job.id, path, invitations, folder.iterdir())


def finished(kind, cluster, path):
    """Also saves the job's result beside it."""
    with tempfile.TemporaryDirectory() as name:
        invitations = kind.open(cluster, folder := Path(name))
        job = kind.finish(invitations, folder)
        job.result(60).save(sites.result_beside(path))
        until(lambda: not cluster.files("keys", job.id) and not cluster.files("uploads", job.id))
        snapshots.save(cluster, job.id, path, invitations, folder.glob("*.toml"))


if __name__ == "__main__":
    warnings.simplefilter("ignore", pfca.Notice)
    Path(sys.argv[1]).mkdir(exist_ok=True)
    with Cluster(task_seconds=0.01) as running:
        record(Path(sys.argv[1]), running)
