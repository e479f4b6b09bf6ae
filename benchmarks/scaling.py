"""How far more workers help: measures the steps of each plan, simulates the job, and checks that against real runs."""

import tempfile
import time
import warnings
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import TypeVar, cast

import numpy as np
import redis

from benchmarks.bounded import readmission_study
from benchmarks.cases import Case
from benchmarks.report import figure, markdown
from benchmarks.simulation import LIMITS, Costs, Simulation
from pfca import Context, Notice, read
from pfca.client import client_of
from pfca.cluster.local_cluster import LocalCluster
from pfca.cluster.placement import local_settings
from pfca.joint.proposing import proposed
from pfca.keywords import requested
from pfca_common.counting.checksums import Checksums
from pfca_common.counting.digits import as_numbers, counts_from_frequencies
from pfca_common.counting.evaluator import Evaluator
from pfca_common.counting.kernel import evaluate
from pfca_common.counting.plan import Plan
from pfca_common.counting.sides import Sides
from pfca_common.counting.slots import Rows
from pfca_common.counting.values import ColumnValues, shuffle
from pfca_common.encryption.encryptor import Encryptor
from pfca_common.encryption.seal import scheme_for
from pfca_common.encryption.secret_key import new_key_pair
from pfca_common.jobs.job import JobRecord
from pfca_common.jobs.joint_plan import plan_joint
from pfca_common.jobs.proposal import Proposal
from pfca_common.methods import method_of
from pfca_common.methods.check import Check
from pfca_common.methods.cost import ENCRYPTING_PROCESSES
from pfca_common.methods.on_workers import InOneRound
from pfca_common.methods.summed import SummedCombinations
from pfca_common.methods.tiles import Tiles
from pfca_common.options.job_options import JobOptions
from pfca_common.options.limits import MB, Limits
from pfca_common.options.settings import Settings
from pfca_common.planning.planner import plan_table
from pfca_common.servers.queues import QUEUES
from pfca_services.assembler.assembly import assemble
from pfca_services.assembler.audit import audit
from pfca_services.decision.decryptor import Decryptor
from pfca_services.decision.finders.bounded import BoundedFinder
from pfca_services.decision.searches.one_round import ExhaustiveSearch
from pfca_services.ingestion.encrypting import processes_for
from pfca_services.ingestion.preparation import arrange
from pfca_services.worker.cache import CacheFolder, RunCache

T = TypeVar("T")

FLEETS = ((1, 1), (4, 1), (8, 1), (16, 1), (32, 1), (32, 4), (128, 4))  # cores in all, and machines
CACHE_MB = 16_384  # the default of a machine with 64 GB
LINKS = {"10 Gbit/s": 10e9 / 8, "1 Gbit/s": 1e9 / 8}
ISSUE_SAMPLES = 16
_BUSY_TABLE = Context(map(str, range(100)), map(str, range(18)), np.random.default_rng(0).random((100, 18)) < 0.5)


def measure_scaling(case: Case, real_workers: Iterable[int]) -> Iterator[str]:
    context = case.context()
    runs = {workers: _real_run(context, workers) for workers in real_workers}
    serial, issuing = _serial_seconds(context), _issuing_seconds(context)

    @cache
    def costs(workers: int, machines: int) -> Costs:
        return _costs(plan_table(context, JobOptions(), _settings(workers, machines)), issuing, serial)

    yield f"{case.name}: {1000 * issuing:.0f} ms to issue a task, and {serial:.1f} s of serial stages\n"
    rows = [["Workers", "Real, s", "Simulated, s", "With that run's own time for a task, s"], ["---:"] * 4]
    for workers, run in runs.items():
        alone = costs(workers, 1)
        as_run = replace(alone, task=(run["workers"] - alone.building) / alone.tasks)  # the machine's speed drifts
        seconds = run["total"], Simulation(alone).seconds(workers), Simulation(as_run).seconds(workers)
        rows.append([str(workers), *map(figure, seconds)])
    yield markdown(rows) + "\n" if runs else ""
    yield _table({fleet: costs(*fleet) for fleet in FLEETS}) + "\n"


def measure_bounded_scaling(data: Path) -> Iterator[str]:
    """Readmission by columns with K = 3, from the last upload to the result."""
    with tempfile.TemporaryDirectory() as folder:
        request = requested({"study": readmission_study(data, 3, Path(folder))})
        with warnings.catch_warnings(action="ignore", category=Notice):
            context = read(data / "studies/readmission.csv.gz", study=data / "studies/readmission.toml")
    proposal = proposed(request, None, (), (None, None), None, None, print)
    serial, issuing = _bounded_serial_seconds(proposal, context), _issuing_seconds(_BUSY_TABLE)
    yield f"readmission, K = 3: {1000 * issuing:.0f} ms to issue a task, and {serial:.1f} s of serial stages\n"
    yield _table({fleet: _costs(plan_joint(proposal, _settings(*fleet)), issuing, serial) for fleet in FLEETS})


def _settings(workers: int, machines: int) -> Settings:
    return replace(local_settings(workers, machines), cache_mb=CACHE_MB)


def _bounded_serial_seconds(proposal: Proposal, context: Context) -> float:
    """What decision does after the counting, on the counts that an owner of all rows would have."""
    plan, limits = plan_joint(proposal, Settings()), Limits()
    order, values = shuffle(plan.shape, lambda: proposal.columns_in(plan).patterns)
    items = [context.attributes.index(proposal.attributes[position]) for position in order]
    rows = Rows.of(
        context.incidence[:, items], np.ones(len(context.objects), np.int64), values, context.missing[:, items]
    )
    assert values
    counts = np.concatenate([next(chunk) for chunk in SummedCombinations(plan).slots(rows)])
    finder = BoundedFinder(plan.shape, proposal.options, limits, values, counts[: SummedCombinations(plan).length])
    answer = partial(finder.associations, proposal.premises(order))
    return _timed(lambda: (finder.rounded_findings(proposal.options.round_to or 1), answer()))[1]


def _table(costs: dict[tuple[int, int], Costs]) -> str:
    """The table of the simulated jobs. A limit is named if the job would be a tenth faster without it."""
    single = costs.pop((1, 1))
    rows = [["Machines × cores", *(f"{machines} × {cores // machines}" for cores, machines in costs)]]
    rows += [["---", *["---:"] * len(costs)], ["Tasks", *(figure(each.tasks) for each in costs.values())]]
    rows.append(["Worker CPU / that of one core", *(f"{_cpu(each) / _cpu(single):.2f}" for each in costs.values())])
    counting = (_counting_seconds(single, 1) / _counting_seconds(each, cores) for (cores, _), each in costs.items())
    rows.append(["Speed-up of the counting alone", *map(figure, counting)])
    for name, link in LINKS.items():
        speed_ups, limits = [], []
        for (cores, _), each in costs.items():
            linked = replace(each, link=link)
            seconds = Simulation(linked).seconds(cores)
            best, limit = min((Simulation(linked.without(one, single)).seconds(cores), one) for one in LIMITS)
            speed_ups.append(figure(Simulation(replace(single, link=link)).seconds(1) / seconds))
            limits.append(f"{limit} ({seconds / best:.1f})" if seconds / best > 1.1 else "")
        rows += [[f"Speed-up of the job at {name}", *speed_ups], ["Its limit (gain without it)", *limits]]
    return markdown(rows)


def _cpu(costs: Costs) -> float:
    return costs.tasks * costs.task + costs.machines * costs.building


def _counting_seconds(costs: Costs, cores: int) -> float:
    """From the first task to the last verified reply, if the inputs are there and the link costs nothing."""
    return Simulation(replace(costs, serial=0, making_keys=0, encrypting=0)).seconds(cores)


def _real_run(context: Context, workers: int) -> dict[str, float]:
    """The stages of the job on one machine, and the workers' CPU time."""
    with LocalCluster(_settings(workers, 1)) as cluster:
        job = client_of(cluster.transport).submit(context, extents=False).result().job
    return {**job["seconds"], "workers": job["worker_seconds"]}


def _serial_seconds(context: Context) -> float:
    """What ingestion does before the counting, and decision and the assembler after it."""
    started, options = time.process_time(), JobOptions()
    plan = plan_table(context, options, Settings())
    table, stored, values = arrange(context, plan)
    rows, sizes = Rows.of(stored.cells.array(), stored.weights.array(), values), plan.shape.value_counts
    checksums = Checksums.of(rows, sizes, len(Tiles(plan).varying_value_counts))
    before = time.process_time() - started
    frequencies = np.bincount(as_numbers(rows.cells, sizes), rows.weights, plan.shape.combinations).astype(np.int64)
    values = values or ColumnValues.of_cross_table(plan.shape.items)
    search = ExhaustiveSearch(plan, options, Limits(), values, lambda: checksums)
    search.counts[0], job = counts_from_frequencies(frequencies, sizes), JobRecord("", 0, options, plan)
    return before + _timed(lambda: audit(assemble(job, search.finder.findings(), table, context), context.incidence))[1]


def _issuing_seconds(context: Context) -> float:
    """Take a job's tasks off the queue as fast as decision puts them there."""
    with LocalCluster(Settings(planned_workers=1, task_seconds=0.1)) as cluster:
        cluster.processes.running["worker-1"].kill()
        with warnings.catch_warnings(action="ignore", category=Notice):  # in such small tasks, the job would be long
            client_of(cluster.transport).submit(context)
        with redis.from_url(cluster.server_url("broker", "admin"), protocol=2) as broker:
            times = [broker.brpop([QUEUES["worker"]]) and time.perf_counter() for _ in range(ISSUE_SAMPLES)]
    return float(np.median(np.diff(times)))


def _costs(plan: Plan, issuing: float, serial: float) -> Costs:
    """Run one task for real, and build one chunk of a machine's sides.

    What an input holds does not change any time, so one ciphertext stands for all.
    """
    method, parameters, fetched = cast(InOneRound, method_of(plan)), plan.parameters, set[int]()
    secret_key, public_key = new_key_pair(scheme_for(parameters))
    encryptor = Encryptor(parameters, public_key)
    decryptor = Decryptor(parameters, method.reply_lanes, secret_key, method.copies)
    keys, making_keys = _timed(decryptor.evaluation_keys)
    evaluator, loading_keys = _timed(lambda: Evaluator(parameters, plan.lanes, keys))
    slots = np.random.default_rng(0).integers(0, 2, parameters.degree)
    inputs, encrypting = _timed(lambda: [encryptor.encrypt(slots) for _ in range(method.inputs)])

    folder = CacheFolder(CACHE_MB * MB)
    entries = RunCache(folder, "benchmark")

    def cached(name: Hashable, build: Callable[[], bytes]) -> bytes:
        """All chunks share the first one's entries."""
        return entries(cast(tuple[int, Hashable], name)[1], build)

    def fetch(chunk: int, index: int) -> bytes:
        fetched.add(index)
        return entries(index, lambda: inputs[index])

    def get_sides() -> None:
        """Of one chunk, for the tasks of a machine. Which tasks those are is a matter of chance."""
        for each in own_tasks:
            for _ in Sides(each, evaluator, fetch, cached).of_tile(range(1), waiting=lambda: None):
                pass

    numbers = np.random.default_rng(0).permutation(method.tasks)[:: plan.machines].tolist()
    own_tasks, number = list(map(method.task, numbers)), numbers[0]
    task, cold, warm = own_tasks[0], _timed(get_sides)[1], _timed(get_sides)[1]
    reply, task_seconds = _timed(lambda: evaluate(task, evaluator, fetch, lambda share: None, cached))
    folder.remove()
    shares = np.array(list(map(method.task_seconds, range(method.tasks)))) / method.estimate().task_seconds
    check = cast(Check, method.check)
    checksums = check.checksums(Rows(np.zeros((1, len(plan.shape.value_counts)), np.int64), np.ones(1, np.int64)))
    combining = list(method.joint_check.combining(plan.shape.summands)) if method.joint_check else []

    def verify() -> None:
        counts, _ = decryptor.decrypt(decryptor.parse(reply, task.size), task.size, method.used_lanes)
        check.matches(checksums, number, counts)

    def combine() -> None:
        for first, _ in combining[:1]:
            evaluate(first, evaluator, lambda chunk, index: inputs[0], lambda share: None)

    return Costs(
        tasks=method.tasks,
        chunks=method.chunks,
        task=task_seconds / shares[number],
        chunk_bytes=len(fetched) * len(inputs[0]),
        reply_bytes=len(reply),
        key_bytes=len(keys.galois) + len(keys.relinearisation),
        making_keys=making_keys,
        loading_keys=loading_keys,
        encrypting=0 if plan.shape.split else encrypting * method.chunks,
        encrypting_processes=processes_for(method.estimate().encrypt_seconds, ENCRYPTING_PROCESSES),
        issuing=issuing,
        verifying=_timed(verify)[1],
        serial=serial,
        shares=tuple(shares),
        checksums=_timed(combine)[1] * len(combining),
        building=max(0, cold - warm) * method.chunks,
        machines=plan.machines,
    )


def _timed(step: Callable[[], T]) -> tuple[T, float]:
    started = time.process_time()
    return step(), time.process_time() - started
