"""`python -m tests.promises.record FOLDER` writes the fixtures of the version that is checked out, where none exist."""

import pickle
import sys
import warnings
from functools import partial
from pathlib import Path

import pfca
from tests.cluster import Cluster, until
from tests.owners import contribute_each, send_ids
from tests.promises import snapshots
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


def ended_jobs(cluster):
    client = cluster.client
    yield "done-job", client.submit(TABLE_1)
    yield "guided-job", client.submit(TABLE_1, search="guided", idempotency_key="guided")
    yield "granular-job", client.submit(TABLE_1, granular=True)
    yield "many-valued-job", client.submit(WHOLE, min_group=2, idempotency_key="many-valued")
    invitations = client.open_joint("rows", PARTS["rows"], max_rows=6)
    yield "joint-job", [pfca.contribute(invitations[owner], part) for owner, part in PARTS["rows"].items()][-1]


def record(folder, cluster):
    def write(name, make):
        if not (folder / name).exists():
            make(folder / name)

    for name, job in ended_jobs(cluster):
        job.wait()
        write(f"{name}.json", lambda path, job=job: snapshots.save(cluster, job.id, path))

    def half_counted(path):
        job = cluster.client.submit(EXAMPLES / "clinic.csv")
        until(lambda: cluster.counted(job))
        job.cancel()
        snapshots.save(cluster, job.id, path)

    def one_owner_in(join, options, path):
        invitations = cluster.client.open_joint(join, PARTS[join], max_rows=6, **options)
        for owner in invitations["first"].job.status().missing_ids:
            send_ids(invitations[owner], PARTS[join][owner])
        snapshots.save(cluster, pfca.contribute(invitations["first"], PARTS[join]["first"]).id, path, invitations)

    def added_up(path):
        invitations = cluster.client.open_joint("rows", PARTS["rows"], max_rows=6)
        with cluster.paused("decision") as pause:
            pause()
            job = contribute_each(PARTS["rows"], invitations)
            until(lambda: cluster.store.job(job.id).has_sums)
            snapshots.save(cluster, job.id, path, invitations)

    write("half-counted-job.json", half_counted)
    write("added-up.msgpack.xz", added_up)
    for name, (join, options) in OPEN.items():
        write(f"{name}.msgpack.xz", partial(one_owner_in, join, options))
    write("many-valued-result.json", cluster.client.submit(WHOLE, min_group=2).result().save)
    invitation = cluster.client.open_joint("rows", PARTS["rows"], max_rows=6)["first"]
    write(
        "invitation-and-status.pickle",
        lambda path: path.write_bytes(pickle.dumps((invitation, invitation.job.status()))),
    )
    write("imports.txt", lambda path: path.write_text("".join(f"{line}\n" for line in sorted(import_paths()))))
    lattice = cluster.client.submit(TABLE_1).result()
    write("result.json", lattice.save)
    write("lattice.pickle", lambda path: path.write_bytes(pickle.dumps(lattice)))
    write("context.pickle", lambda path: path.write_bytes(pickle.dumps(pfca.read(EXAMPLES / "survey.csv"))))
    write("surface.txt", lambda path: path.write_text("".join(f"{line}\n" for line in sorted(surface(cluster.url)))))


if __name__ == "__main__":
    warnings.simplefilter("ignore", pfca.Notice)
    Path(sys.argv[1]).mkdir(exist_ok=True)
    with Cluster(task_seconds=0.01) as running:
        record(Path(sys.argv[1]), running)
