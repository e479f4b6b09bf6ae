"""`make soak`: two teams' jobs on a real cluster, among bad workers, while processes are killed or stopped at random.

No job may be lost or wrong.
"""

import itertools
import random
import re
import sys
import tempfile
import threading
import time
import warnings
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path

import click
import redis

import pfca
from pfca_common.errors import ConflictError
from tests.cluster import Cluster
from tests.consortium import Consortium
from tests.definitions import true_bounded
from tests.liar import BAD_KINDS, misbehaving
from tests.owners import send_ids, split_file
from tests.tables import KINDS, many_valued_table, random_context, supports, true_supports

KINDS_OF_JOB = ("cross table", "many-valued", "guided", "by rows", "live", "by columns", "common ids")
KINDS_OF_JOB += ("bounded many-valued", "bounded by rows", "bounded by columns", "bounded common ids")
KINDS_OF_JOB += ("keyed",)
TEAMS = ("red", "blue")
BAD_WORKER_SECONDS = 20


def patiently(request):
    """Make a request again while the service is away."""
    for _ in range(600):
        with suppress(pfca.ServiceError):
            return request()
        time.sleep(0.2)
    return request()


def start_job(cluster, client, kind, choices, key):
    """The job, and its table."""
    options = {"search": "bounded"} if kind.startswith("bounded ") else {}
    kind = kind.removeprefix("bounded ")
    seed, rows = choices.getrandbits(32), choices.randint(20, 400)
    if kind in ("cross table", "guided"):
        search, width = (
            ("guided", choices.randint(4, 6)) if kind == "guided" else ("exhaustive", choices.randint(8, 11))
        )
        context = random_context(rows, width, seed, density=0.35)
        return patiently(lambda: client.submit(context, search=search, idempotency_key=key)), context
    if kind == "keyed":
        return answer_with_keys(cluster, client, context := random_context(rows, choices.randint(3, 6), seed)), context
    columns = [(choices.choice(KINDS), choices.randint(2, 3)) for _ in range(choices.randint(3, 5))]
    text, scales = many_valued_table(rows, columns, seed, missing=0.1)
    context = pfca.read(text, scale=scales)
    if kind == "many-valued":
        return patiently(lambda: client.submit(context, idempotency_key=key, **options)), context
    if kind == "live":
        return answer_rounds(client, split_file(text, "rows", 3, seed), rows, scales), context
    join, ids = "rows" if kind == "by rows" else "columns", "common" if kind == "common ids" else "same"
    parts = split_file(text, join, 2, seed)
    invitations = patiently(lambda: client.open_joint(join, parts, max_rows=rows, ids=ids, scale=scales, **options))
    for step in (send_ids, pfca.contribute) if ids == "common" else (pfca.contribute,):
        for owner, invitation in invitations.items():
            with suppress(ConflictError):  # it was taken, but the answer was lost
                patiently(partial(step, invitation, parts[owner]))
    return client.job(invitation.job_id), context


def answer_rounds(client, parts, rows, scales):
    invitations = patiently(lambda: client.open_joint("rows", parts, max_rows=rows, scale=scales, search="live"))

    def stay(owner):
        return patiently(partial(pfca.contribute, invitations[owner], parts[owner], timeout=300))

    with ThreadPoolExecutor(len(parts)) as owners:
        return list(owners.map(stay, parts))[-1]


def answer_with_keys(cluster, client, context):
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(2) as pool:
        owners = Consortium(Path(folder), context, 2, terms="search = 'live'", key_holder=cluster.key_holder)
        patiently(partial(owners.open, client))
        return list(pool.map(lambda name: patiently(partial(owners.contribute, name, timeout=300)), owners.parts))[-1]


def run_job(cluster, clients, seed, number):
    """The job's team, and what became of the job. In each pass through the kinds, a kind goes to the other team."""
    passes, place = divmod(number, len(KINDS_OF_JOB))
    kind, team = KINDS_OF_JOB[place], TEAMS[(passes + place) % len(TEAMS)]
    try:
        job, context = start_job(cluster, clients[team], kind, random.Random(f"{seed}-{number}"), f"soak-{number}")
        expected = true_bounded(context, 2) if kind.startswith("bounded ") else true_supports(context)
        found = supports(patiently(lambda: job.result(300)))
        return team, "exact" if found == expected and patiently(job.status).team == team else "wrong"
    except (pfca.PfcaError, TimeoutError) as error:
        print(f"job {number} ({kind}, {team}): {error}", file=sys.stderr)
        return team, "lost"


def harm_at_random(cluster, seed, interval, stop, harms, crashes):
    choices = random.Random(seed)
    while not stop.wait(choices.uniform(0, 2 * interval)):
        for name in cluster.processes.dead():
            crashes.append(f"{name}: {cluster.processes.cause_of_death(name)}")
        victim, how = choices.choice(sorted(cluster.processes.running)), choices.choice(["kills", "kills", "stops"])
        is_core = how == "kills" and victim.startswith("worker-") and choices.random() < 0.5
        harms[how]["core" if is_core else victim.partition("-")[0]] += 1
        if is_core:
            choices.choice(cluster.cores(victim)).kill()
        elif how == "kills":
            cluster.kill(victim)
            stop.wait(choices.uniform(0, 0.5))
        else:
            with cluster.paused(victim) as pause:
                pause()
                stop.wait(choices.uniform(0, 5))
        cluster.revive()


def bring_bad_workers(cluster, stop, brought):
    """One after another, each under a new account. A restart of the broker forgets it early."""
    for number, kind in enumerate(itertools.cycle(BAD_KINDS)):
        with suppress(redis.RedisError), misbehaving(cluster, kind, f"worker-bad-{number}"):
            brought[kind.__name__.replace("_", " ")] += 1
            stop.wait(BAD_WORKER_SECONDS)
        if stop.wait(0.5):
            return


def tally(counts):
    return f"{counts.total()} ({', '.join(f'{name} {count}' for name, count in sorted(counts.items()))})"


@click.command()
@click.option("--jobs", default=300)
@click.option("--seed", default=1)
@click.option("--interval", default=3.0, help="The mean seconds between two kills or stops.")
def soak(jobs, seed, interval):
    warnings.simplefilter("ignore", pfca.Notice)
    started, stop, crashes, brought = time.monotonic(), threading.Event(), [], Counter()
    harms = {"kills": Counter(), "stops": Counter()}
    with Cluster(durable=True, planned_workers=4, planned_machines=2, lease_seconds=3, deadline_factor=4) as cluster:
        clients = {team: pfca.Client(cluster.url, cluster.add_user(team, team)) for team in TEAMS}
        with ThreadPoolExecutor(2) as troubles, ThreadPoolExecutor(6) as pool:
            running = [
                troubles.submit(harm_at_random, cluster, seed, interval, stop, harms, crashes),
                troubles.submit(bring_bad_workers, cluster, stop, brought),
            ]
            try:
                ends = list(pool.map(partial(run_job, cluster, clients, seed), range(jobs)))
            finally:
                stop.set()
        for trouble in running:
            trouble.result()
        suspended = re.findall(r"(worker-\S+) is suspended", cluster.log("decision"))
    outcomes = Counter(outcome for _, outcome in ends)
    print(f"seed {seed}, {time.monotonic() - started:.0f} s: {jobs} jobs,", end=" ")
    print(", ".join(f"{outcomes[outcome]} {outcome}" for outcome in ("exact", "wrong", "lost")))
    print(f"exact by team: {tally(Counter(team for team, outcome in ends if outcome == 'exact'))}")
    print(*(f"{name}: {tally(counts)}" for name, counts in {**harms, "bad workers": brought}.items()), sep="\n")
    print(f"suspensions: {tally(Counter('bad' if 'bad' in name else 'honest' for name in suspended))}")
    print(f"{len(crashes)} processes ended by themselves", *crashes, sep="\n")
    sys.exit(outcomes["exact"] != jobs)


if __name__ == "__main__":
    soak()
