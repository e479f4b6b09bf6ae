"""An owner's consent: the terms that the service has must be those of the owner's own copy of the study."""

from dataclasses import asdict, replace
from typing import Any

from pfca.study.columns import keys_of
from pfca.study.section import dotted
from pfca.study.study import Study
from pfca_common.errors import InputError
from pfca_common.jobs.proposal import Proposal
from pfca_common.jobs.terms import Terms
from pfca_common.text.wording import clipped, literal

_MOST_NAMED = 5


def check_consent(study: Study, terms: Terms) -> None:
    if found := differences(study, terms):
        rest = [f"and {len(found) - _MOST_NAMED:,} more"] * (len(found) > _MOST_NAMED)
        named = "; ".join([*found[:_MOST_NAMED], *rest])
        raise InputError(f"the job's terms are not those of {study.label}, so nothing was sent: {named}")


def differences(study: Study, terms: Terms) -> list[str]:
    """Where the terms differ from the study.

    A study may leave the owners, their bounds, the split and the search open. All else has its default.
    """
    served = terms.proposal
    if served.layout is None:
        return ["the job was not opened with a study file"]
    theirs = {owner.name: owner for owner in served.owners}
    owners = []
    for site in study.sites or study.sites_for(served.names):
        other = theirs.get(site.name, served.owners[0])
        bounds = site.max_rows or other.max_rows, site.max_distinct_rows or other.max_distinct_rows
        owners.append(study.owner(site, *bounds))
    options = study.options({})
    if options.search == "auto":
        options = replace(options, search=served.options.search)
    own = study.proposal(study.stated.get("join", served.split), owners, options, None, None)
    here, there = _keys(own), _keys(served)
    found = [
        f"{key} is {_shown(there.get(key))} in the job, and {_shown(here.get(key))} in the file"
        for key in {**here, **there}
        if here.get(key) != there.get(key)
    ]
    return found or ["they differ in what no study file states"] * (own != served)


def _keys(proposal: Proposal) -> dict[str, Any]:
    assert proposal.layout
    keys = {
        "title": proposal.name,
        "description": proposal.description,
        "join": proposal.split,
        "owners": proposal.names,
        "ids": proposal.ids,
        "min_owners": proposal.min_owners,
        "min_rows": proposal.min_rows,
        "key_holder.key": proposal.key_holder,
        **asdict(proposal.options),
        **asdict(proposal.question),
        **proposal.layout.stated,
        "columns": tuple(scale.column for scale in proposal.given_scales),
    }
    for owner in proposal.owners:
        own = tuple(scale.column for scale in owner.scales) if proposal.split == "columns" else None
        values = {
            "max_rows": owner.max_rows,
            "max_distinct_rows": owner.max_distinct_rows,
            "columns": own,
            "key": owner.key,
        }
        keys |= {dotted("owners", owner.name, key): value for key, value in values.items()}
    for scale in proposal.given_scales:
        for key, value in keys_of(scale).items():
            spelled = value if isinstance(value, dict) else {}
            keys[dotted("columns", scale.column, key)] = tuple(spelled) or value
            keys |= {dotted("columns", scale.column, key, name): each for name, each in spelled.items()}
    return keys


def _shown(value: object) -> str:
    return "not set" if value in (None, ()) else clipped(literal(value), 120)
