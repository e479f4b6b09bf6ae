"""A joint job's terms in full, in words that a data protection officer can check."""

from collections.abc import Iterator

from pfca_common.column_scale import Coding, ColumnScale, Spelling
from pfca_common.jobs.sentences import sentences_of
from pfca_common.jobs.terms import Terms
from pfca_common.options.purpose import Purpose
from pfca_common.planning.description import exposure, how_counted
from pfca_common.text.escaping import printable
from pfca_common.text.wording import counted, literal

Line = tuple[str, str]  # a label and a sentence


def terms_in_words(terms: Terms) -> Iterator[Line]:
    proposal, options, purpose = terms.proposal, terms.proposal.options, terms.proposal.purpose or Purpose()
    if proposal.description:
        yield "about", printable(proposal.description)
    yield from (("term", sentence) for sentence in sentences_of(proposal, terms.plan))
    for owner in proposal.owners:
        columns = f", with {', '.join(scale.column for scale in owner.scales)}" * (proposal.split == "columns")
        key = f"; its key is {owner.key}" * bool(owner.key)
        yield "owner", f"{owner.name}: up to {counted(owner.max_rows, 'row')}{columns}{key}"
    if proposal.key_holder:
        yield "holder", f"the key holder's key is {proposal.key_holder}"
    yield "counting", how_counted(terms.plan)
    yield from (("result", sentence) for sentence in (_on_lattice(terms) if options.has_lattice else ()))
    if target := purpose.question.target:
        kind = "rules" if options.has_lattice else "premises"
        yield "question", f"what goes with {target}, in {kind} of up to {purpose.question.longest_premise} attributes"
    if terms.plan.tests_premises:
        kept = ", each premise that holds and each rule" if options.has_lattice else " and each premise that holds"
        further = "and how many values are missing and rows are left out"
        yield "result", f"the cases and non-cases of each single attribute{kept}; {further}"
    yield from (("left out", f"the rows where {reason}") for reason in purpose.left_out)
    if proposal.layout:
        yield from (("reading", f"{key} = {literal(value)}") for key, value in proposal.layout.stated.items())
    yield from (("column", column_in_words(scale)) for scale in proposal.given_scales)
    yield from (("learns", sentence) for sentence in _who_learns(terms))


def _on_lattice(terms: Terms) -> Iterator[str]:
    options = terms.proposal.options
    least = f"that at least {options.min_support} of the objects have" if options.min_support != "0" else "that occurs"
    sets = f"of up to {counted(bound, 'attribute')}" if (bound := terms.plan.shape.bound) else "of attributes"
    yield f"every combination {sets} {least}, with its count, and no object's name"
    if not (options.round_to or options.min_group):
        rows = "rare rows" if bound else "every row"
        yield f"the counts are exact, so they can give away {rows} of the joint table, even one person's"


def column_in_words(scale: ColumnScale) -> str:
    coding = scale.coding or Coding()
    parts = [f"{scale.column} gives {', '.join(scale.attributes) or 'no attribute'}"]
    parts += [f"read from {_either(coding.headings)}"] * bool(coding.headings)
    for outcome, spellings in zip(scale.outcomes, coding.spellings, strict=False):
        if spellings and spellings != (outcome,):
            parts.append(f"{outcome} {'matches' if coding.patterns else 'is'} {_either(spellings)}")
    parts += [f"any other value is {coding.other}"] * (coding.other is not None)
    parts += [f"in {coding.unit}"] * bool(coding.unit)
    if coding.range:
        parts.append(f"only from {literal(coding.range[0])} to {literal(coding.range[1])}")
    parts += [f"{_either(coding.missing)} means missing"] * bool(coding.missing)
    parts += [f"described as {literal(coding.description)}"] if coding.description else []
    return printable("; ".join(parts))


def _either(spellings: tuple[Spelling, ...]) -> str:
    return " or ".join(map(literal, spellings))


def _who_learns(terms: Terms) -> Iterator[str]:
    proposal, method = terms.proposal, terms.method
    overlap = ", and how many objects all owners have" * (proposal.ids == "common")
    yield f"the owners, the coordinator and the service learn these terms, who has contributed and the result{overlap}"
    if method.has_rounds:
        yield "they also see each round's sets, which show what is frequent and which implications have no exception"
    if proposal.split == "columns" and not proposal.options.has_lattice:
        yield "an owner can link a premise's counts to its objects wherever its own part of that premise is rare"
    elif proposal.split == "columns":
        yield "an owner can link a joint row to one of its objects wherever its own part of that row is rare"
    elif min(len(proposal.owners), proposal.min_owners or len(proposal.owners)) == 2:
        yield "where only two owners are in, each can subtract its own counts, which leaves the other's"
    yield from _key_holder_learns(terms)
    yield f"workers see {exposure(terms.plan)}"
    if proposal.is_masked:
        least = proposal.min_owners or len(proposal.owners)
        yield f"all others together can learn exact sums over {least} or more owners, and subtract their own counts"
        yield "the service sees how long each owner takes to answer, which grows with its distinct rows"
    else:
        yield "the key holder and the service together can open one owner's upload, so they must be independent"


def _key_holder_learns(terms: Terms) -> Iterator[str]:
    proposal, no_name = terms.proposal, "and no name of an object or an attribute"
    tables = "the exact cases and non-cases of every premise, however rare"
    if proposal.split == "rows" and not proposal.options.has_lattice:
        yield f"the key holder learns {tables}, and the exact numbers of rows, missing values and rows left out"
        yield f"it gets no other count, {no_name}; but with few columns, those counts can determine the joint rows"
        return
    seen = "small ones too" if proposal.split == "columns" or not proposal.options.min_group else "but not small groups"
    yield f"the key holder learns exact counts of the joint table, {seen}, {no_name}"
    if terms.plan.further_slots:
        yield f"the key holder also learns {tables}"
