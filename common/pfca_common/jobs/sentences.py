"""A proposal in a few sentences, which the status shows and `pfca contribute` prints."""

from pfca_common.counting.plan import Plan
from pfca_common.jobs.proposal import Proposal
from pfca_common.options.job_caveats import attributes_generate
from pfca_common.text.wording import quoted

NOT_ROUNDED = "the job is not rounded: its result has exact counts, which can give away single people"


def sentences_of(proposal: Proposal, plan: Plan) -> list[str]:
    """The terms that an owner should read before it contributes."""
    names = ", ".join(proposal.names)
    sentences = [f"the table is split by {proposal.split} among {names}, who all get the result"]
    if proposal.min_owners:
        sentences.append(f"the coordinator may start the job as soon as {proposal.min_owners} owners are in")
    if proposal.min_owners and 2 * proposal.min_owners <= len(proposal.owners):
        helped = ", with the key holder's help," * proposal.masks_sum
        sentences.append(
            "min_owners is not above half of the owners, so the service can show them separate groups "
            f"and{helped} open the sum of each"
        )
    if proposal.split == "columns":
        joined = (
            "the objects that all owners have are joined" if proposal.ids == "common" else "all need the same objects"
        )
        headings = dict.fromkeys(quoted(owner.id_column) for owner in proposal.owners if owner.id_column)
        sentences.append(joined + (f", by the ids in the column {' or '.join(headings)}" if headings else ""))
    if proposal.min_rows:
        sentences.append(f"an owner with fewer than {proposal.min_rows:,} rows does not contribute")
    if not proposal.options.has_lattice:
        sentences.append("the result has the associations alone, and no lattice")
    elif proposal.options.is_bounded:
        sentences.append(f"the result has only the concepts that {attributes_generate(proposal.question.bound)}")
    if size := proposal.options.min_group:
        seen = "the key holder sees them" if proposal.split == "columns" else "not even the key holder sees them"
        sentences.append(f"objects whose row fewer than {size:,} objects share are left out; {seen}")
    if step := proposal.options.round_to:
        sentences.append(
            f"every count in the result is rounded to a multiple of {step:,}; the key holder sees exact ones"
        )
    else:
        sentences.append(NOT_ROUNDED)
    if proposal.may_test_premises and (strata := proposal.question.strata(proposal.scales, proposal.split == "rows")):
        sentences.append(
            f"the terms ask for strata by {', '.join(strata)}: the key holder then gets sums over those strata, "
            "from which it may work out the figures of single sites, even if the owners have keys"
        )
    return [*sentences, _on_keys(proposal), _on_key_holder(proposal, plan)]


def _on_keys(proposal: Proposal) -> str:
    if not proposal.has_keys:
        return (
            "the owners have no keys, so the coordinator can stand in for one, "
            "and the key holder with the service can open an upload"
        )
    if proposal.is_masked:
        return "the owners have keys: each signs and masks what it sends, and only the group's sum can be opened"
    return (
        "the owners have keys: each signs what it sends, and only they have the key of the ids; "
        "the key holder with the service can still open an upload"
    )


def _on_key_holder(proposal: Proposal, plan: Plan) -> str:
    if proposal.key_holder is None:
        return (
            "the terms name no key holder, so the owners trust the service: it could encrypt under a key of its own "
            "or scale the counts, and so learn all that the key holder learns"
        )
    signs = "the key holder signs the job's encryption key and its terms"
    if plan.tag_slots:
        return f"{signs}, alone can unmask the sum, and refuses the owners' sum if the service has changed it"
    if proposal.masks_sum:
        return (
            f"{signs}, but the sum has no tag, so the service can add to it, and so read exact counts from the result"
        )
    return f"{signs}, but the owners trust the service not to scale their counts, which would show it exact ones"
