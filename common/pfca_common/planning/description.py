"""A plan in words: the page that `pfca plan` prints."""

from pfca_common.counting.plan import Plan
from pfca_common.methods import method_of
from pfca_common.options.job_caveats import attributes_generate
from pfca_common.text.wording import counted


def describe(plan: Plan) -> str:
    parameters, method = plan.parameters, method_of(plan)
    bits = ", ".join(str(prime.bit_length()) for prime in (*parameters.primes, parameters.special_prime))
    items = f"{plan.shape.items:,} {plan.shape.direction}"
    if not plan.shape.is_cross_table:
        items += f" in {counted(len(plan.shape.value_counts), 'column')}"
    lines = {
        "Search": f"{plan.search}, over {items}" + (f": {counted(method.counts, 'count')}" if method.counts else ""),
        "Encryption": f"BGV, degree {parameters.degree}, t = {parameters.plain_modulus}, primes of {bits} bits",
        **method.outline(),
        "Workers see": method.exposure,
        **({"Result": f"only the concepts that {attributes_generate(plan.shape.bound)}"} if plan.shape.bound else {}),
        **({"Alternative": str(plan.offer)} if plan.offer else {}),
    }
    return "\n".join(f"{label:<19}{text}" for label, text in lines.items())
