"""A plan in words: the page that `pfca plan` prints, and the notices that a job starts with."""

from pfca_common.counting.plan import Plan
from pfca_common.job_options import JobOptions
from pfca_common.limits import MB
from pfca_common.planning.cost import estimate
from pfca_common.planning.planner import GUIDED_REVEALS
from pfca_common.wording import counted

LONG_SECONDS = 600


def duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{seconds:.0f} s" if seconds >= 10 else f"{seconds:.1f} s"


def plan_notices(plan: Plan, options: JobOptions) -> list[str]:
    notices = []
    if plan.search == "guided" and options.search == "auto":
        notices.append(f"the table is too large for exhaustive search, so the search is guided, which {GUIDED_REVEALS}")
    if (seconds := estimate(plan).wall_seconds) > LONG_SECONDS:
        amount = "at least" if plan.search == "guided" else "about"
        advice = f"; --search guided is often far quicker, but {GUIDED_REVEALS}" if plan.search == "exhaustive" else ""
        notices.append(f"this is a long job: {amount} {duration(seconds)} (workers: {plan.workers}){advice}")
    return notices


def estimated_time(plan: Plan) -> str:
    cost = estimate(plan)
    wall, encryption = duration(cost.wall_seconds), f"encryption {duration(cost.encrypt_seconds)}"
    if plan.is_summed:
        return f"{wall}; {encryption} for each owner"
    time = f"{wall} (workers: {plan.workers}); worker CPU {duration(cost.worker_seconds)}, {encryption}"
    if plan.search == "guided":
        return f"unknown, since the rounds depend on the data; the first three, often a tiny part, take {time}"
    return time


def describe(plan: Plan) -> str:
    parameters, cost = plan.parameters, estimate(plan)
    bits = ", ".join(str(prime.bit_length()) for prime in (*parameters.primes, parameters.special_prime))
    tiles = f"up to {plan.tile[0]:,} counts" if plan.search == "guided" else f"{plan.tile[0]} × {plan.tile[1]} products"
    at_least = "at least " if plan.search == "guided" else ""
    items = f"{plan.shape.items:,} {plan.shape.direction}"
    if plan.shape.column_levels is not None:
        items += f" in {counted(len(plan.shape.levels), 'column')}"
    lines = {
        "Search": f"{plan.search}, over {items}"
        + (f": {counted(plan.shape.combinations, 'count')}" if plan.search == "exhaustive" else ""),
        "Encryption": f"BGV, degree {parameters.degree}, t = {parameters.plain_modulus}, primes of {bits} bits",
        "Packing": f"{plan.lanes:,} lanes × {plan.chunk_rows:,} rows; "
        f"chunks: {plan.chunks:,}, with {plan.inputs:,} ciphertexts each",
        "Tasks": f"{at_least}{plan.tasks:,}, of {tiles} and {cost.task_memory_bytes / MB:,.0f} MB each",
        "Estimated time": estimated_time(plan),
        "Estimated traffic": f"{at_least}{plan.broker_bytes / MB:,.1f} MB to the broker, "
        f"{(cost.download_bytes + plan.workers * plan.key_bytes) / MB:,.1f} MB to the workers, "
        f"{cost.reply_bytes / MB:,.1f} MB of replies",
        "Workers see": plan.exposure,
    }
    if plan.is_summed:
        del lines["Tasks"]
        lines["Packing"] = f"each owner counts its own rows, and encrypts {counted(plan.chunks, 'ciphertext')}"
        lines["Estimated traffic"] = f"{plan.upload_bytes / MB:,.1f} MB from each owner"
    return "\n".join(f"{label:<19}{text}" for label, text in lines.items())
