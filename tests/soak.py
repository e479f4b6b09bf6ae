"""`make soak`: many jobs on a real cluster, while its processes are killed at random. None may be lost or wrong."""

import random
import sys
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import click

import pfca
from tests.cluster import Cluster
from tests.tables import random_context, supports, true_supports


def run_job(cluster, seed, number):
    choices = random.Random(f"{seed}-{number}")
    search = choices.choice(["exhaustive", "exhaustive", "guided"])
    width = choices.randint(9, 12) if search == "exhaustive" else choices.randint(5, 8)
    context = random_context(choices.randint(20, 400), width, seed=choices.getrandbits(32), density=0.35)
    for _ in range(600):
        try:
            job = cluster.client.submit(context, search=search, idempotency_key=f"soak-{number}")
            return "exact" if supports(job.result(300)) == true_supports(context) else "wrong"
        except pfca.ServiceError:
            time.sleep(0.2)  # the key makes it safe to submit again
        except (pfca.PfcaError, TimeoutError) as error:
            print(f"job {number}: {error}", file=sys.stderr)
            break
    return "lost"


def kill_at_random(cluster, seed, interval, stop, kills, crashes):
    choices = random.Random(seed)
    while not stop.wait(choices.uniform(0, 2 * interval)):
        for name in cluster.processes.dead():
            crashes.append(f"{name}: {cluster.processes.cause_of_death(name)}")
        victim = choices.choice(sorted(cluster.processes.running))
        cluster.kill(victim)
        kills[victim.partition("-")[0]] += 1
        stop.wait(choices.uniform(0, 0.5))
        cluster.revive()


@click.command()
@click.option("--jobs", default=50)
@click.option("--seed", default=1)
@click.option("--interval", default=2.0, help="The mean seconds between kills.")
def soak(jobs, seed, interval):
    started, stop, kills, crashes = time.monotonic(), threading.Event(), Counter(), []
    with Cluster(durable=True, planned_workers=2, lease_seconds=3) as cluster:
        killer = threading.Thread(target=kill_at_random, args=[cluster, seed, interval, stop, kills, crashes])
        killer.start()
        try:
            with ThreadPoolExecutor(3) as pool:
                outcomes = Counter(pool.map(lambda number: run_job(cluster, seed, number), range(jobs)))
        finally:
            stop.set()
            killer.join()
    print(f"seed {seed}, {time.monotonic() - started:.0f} s: {jobs} jobs,", end=" ")
    print(", ".join(f"{outcomes[outcome]} {outcome}" for outcome in ("exact", "wrong", "lost")))
    print(f"{kills.total()} kills: {', '.join(f'{name} {count}' for name, count in sorted(kills.items()))}")
    print(f"{len(crashes)} processes ended by themselves", *crashes, sep="\n")
    sys.exit(outcomes["exact"] != jobs)


if __name__ == "__main__":
    soak()
