"""A plan in words: how it counts, what it shows to workers, and what it costs."""

from pfca_common.counting.combinations import combination_size
from pfca_common.counting.plan import Plan
from pfca_common.methods import method_of
from pfca_common.methods.listed_sets import ListedSets
from pfca_common.methods.on_workers import InOneRound, OnWorkers
from pfca_common.options.job_caveats import attributes_generate
from pfca_common.options.job_options import GUIDED_RISK, JobOptions
from pfca_common.options.limits import MB
from pfca_common.text.wording import counted, duration

LONG_SECONDS = 600
_IN_ROUNDS = {
    "guided": "each owner sends its rows encrypted, and workers count the sets that the key holder asks for; "
    f"that {GUIDED_RISK}",
    "live": "in about ten rounds, each owner counts the sets of attributes that the key holder asks for, and sends "
    "those counts encrypted",
}


def describe(plan: Plan, own_seconds: float = 0, has_lattice: bool = True) -> str:
    """The page that `pfca plan` prints. The command's `own_seconds` go into reading, and into starting services."""
    parameters, method = plan.parameters, method_of(plan)
    bits = ", ".join(str(prime.bit_length()) for prime in (*parameters.primes, parameters.special_prime))
    items = f"{plan.shape.items:,} {plan.shape.direction}"
    if not plan.shape.is_cross_table:
        items += f" in {counted(len(plan.shape.value_counts), 'column')}"
    lines = {
        "Search": f"{plan.search}, over {items}" + (f": {counted(method.counts, 'count')}" if method.counts else ""),
        "Encryption": f"BGV, degree {parameters.degree}, t = {parameters.plain_modulus}, primes of {bits} bits",
        **_layout(plan),
        "Estimated time": estimated_time(plan, own_seconds),
        "Estimated traffic": estimated_traffic(plan),
        "Workers see": exposure(plan),
        **({"Risk": f"guided search {GUIDED_RISK}"} if plan.search == "guided" else {}),
        **({"Result": f"only the concepts that {attributes_generate(plan.shape.bound)}"} if plan.shape.bound else {}),
        **({} if has_lattice else {"Result": "the target's associations alone, and no lattice"}),
        **({"Alternative": str(plan.offer)} if plan.offer else {}),
    }
    return "\n".join(f"{label:<19}{text}" for label, text in lines.items())


def how_counted(plan: Plan) -> str:
    """How a joint job is counted, for its terms."""
    if plan.search == "associations":
        return "each owner counts only the tables of the target's premises, and sends one encrypted upload"
    values = f"the values of up to {combination_size(plan.shape)} columns" if plan.shape.bound else "values"
    in_one_round = f"every combination of {values} is counted, and each owner sends one encrypted upload"
    return _IN_ROUNDS.get(plan.search, in_one_round)


def exposure(plan: Plan) -> str:
    """What the workers can see."""
    shape, method = plan.shape, method_of(plan)
    if not method.has_workers:
        return "nothing, since no worker takes part"
    rows = "rows" if shape.direction == "attributes" else "columns"
    items = "the number of objects" if shape.hides_items else f"{shape.items:,} {shape.direction}"
    if not shape.is_cross_table:
        sizes = sorted((size for size in shape.value_counts if size > 1), reverse=True)
        items = f"{counted(len(sizes), 'column')} of {', '.join(map(str, sizes)) or 'any'} values in a secret order"
    seen = (
        f"ciphertexts and the padded shape: {items}, "
        f"up to {sum(shape.parts):,} distinct {rows}, and counts below {plan.parameters.plain_modulus:,}"
    )
    if not isinstance(method, InOneRound):
        return f"{seen}; also the sets that are asked for, and so the lattice's shape, without names"
    owners = f", and that there are {shape.summands:,} owners" if shape.split else ""
    return f"{seen}; also the bound of {counted(shape.bound, 'attribute')}{owners}" if shape.bound else seen


def estimated_time(plan: Plan, own_seconds: float = 0) -> str:
    cost = (method := method_of(plan)).estimate()
    wall, encryption = duration(cost.wall_seconds + own_seconds), f"encryption {duration(cost.encrypt_seconds)}"
    if method.has_rounds:
        return f"unknown, since the rounds depend on the data; often about {wall}, plus the wait for the owners"
    if not method.has_workers:
        return f"{wall}; {encryption} for each owner"
    time = f"{wall} ({_workers(plan)}); worker CPU {duration(cost.worker_seconds)}, {encryption}"
    if not isinstance(method, ListedSets):
        return time
    if most := method.most_seconds:
        return f"up to about {duration(most)} with this minimum support; the first three rounds take {time}"
    return f"unknown, since the rounds depend on the data; the first three, often a tiny part, take up to {time}"


def _workers(plan: Plan) -> str:
    return f"workers: {plan.workers}" + (f", on {plan.machines} machines" if plan.machines > 1 else "")


def estimated_traffic(plan: Plan) -> str:
    if not isinstance(method := method_of(plan), OnWorkers):
        return f"{'often about ' if method.has_rounds else ''}{method.usual_bytes / MB:,.1f} MB from each owner"
    cost = method.estimate()
    return (
        f"{'' if method.crossed else 'at least '}{method.broker_bytes / MB:,.1f} MB to the broker, "
        f"{cost.download_bytes / MB:,.1f} MB to the workers, "
        f"{cost.reply_bytes / MB:,.1f} MB of replies"
        + (f"; the upload takes {duration(upload)}" if (upload := plan.link_seconds(method.broker_bytes)) else "")
    )


def _layout(plan: Plan) -> dict[str, str]:
    if (method := method_of(plan)).has_rounds:
        return {
            "Packing": f"in each round, each owner encrypts one ciphertext for every {plan.parameters.degree:,} sets"
        }
    if not isinstance(method, OnWorkers):
        return {"Packing": f"each owner counts its own rows, and encrypts {counted(method.chunks, 'ciphertext')}"}
    wanted = method.cache_bytes / MB
    tiles = f"{plan.tile[0]} × {plan.tile[1]} products" if method.crossed else f"up to {max(plan.tile):,} counts"
    return {
        "Packing": f"{plan.lanes:,} lanes × {plan.chunk_rows:,} rows; "
        f"chunks: {method.chunks:,}, with {method.inputs:,} ciphertexts each",
        "Tasks": f"{'' if method.crossed else 'at least '}{method.tasks:,}, of {tiles} "
        f"and {method.estimate().task_memory_bytes / MB:,.0f} MB each",
        "Cache": f"{min(wanted, plan.cache_mb):,.0f} MB on each machine"
        + (f"; {wanted:,.0f} would save time (PFCA_CACHE_MB)" if wanted > plan.cache_mb else ""),
    }


def notices(plan: Plan, options: JobOptions, trusts_workers: bool = True) -> list[str]:
    """What a user should hear before the job starts."""
    method, said = method_of(plan), []
    if options.search == "auto" and plan.search in _IN_ROUNDS:
        exhaustive = "a quick exhaustive search" if plan.shape.forecast else "exhaustive search"
        guided = f"guided, which {GUIDED_RISK}" + (f"; {plan.offer}" if plan.offer else "")
        search = "live: all owners answer each of its rounds" if method.has_rounds else guided
        said.append(f"the table is too large for {exhaustive}, so the search is {search}")
    elif plan.search == "guided" and not trusts_workers:
        said.append(f"guided search {GUIDED_RISK}")
    if (seconds := method.estimate().wall_seconds) > LONG_SECONDS and method.is_certain(options):
        time = f"{'at least' if plan.search == 'guided' else 'about'} {duration(seconds)} ({_workers(plan)})"
        if plan.search == "exhaustive" and method.has_workers:
            time += f"; --search guided is often far quicker, but {GUIDED_RISK}"
        said.append(f"this is a long job: {time}")
    return said
