"""The coordinator's proposal, from a study file or from templates."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace

from pfca.joint.columns import read_parts
from pfca.keywords import Request
from pfca.sources import Notify, note_strata
from pfca_common.column_scale import ColumnScale
from pfca_common.counting.plan import Split
from pfca_common.errors import InputError
from pfca_common.jobs.proposal import Ids, Owner, Proposal
from pfca_common.options.settings import Settings
from pfca_tables.reading.parts import shared_scales

Bound = int | Mapping[str, int] | None
_Template = tuple[tuple[ColumnScale, ...], str | None]  # an owner's scales, and the heading of its ids


def proposed(
    request: Request,
    join: Split | None,
    owners: Mapping[str, object] | Sequence[str],
    bounds: tuple[Bound, Bound],
    ids: Ids | None,
    min_owners: int | None,
    notify: Notify,
) -> Proposal:
    """The proposal for a joint job. `owners` are names if there is a study, and else have a template each.

    The second of the `bounds` is on distinct rows.
    """
    if study := request.study:
        if isinstance(owners, Mapping | str):
            raise InputError("the study fixes the columns, so give no templates, and at most a list of the owners")
        if study.layout.completed(request.reading) != study.layout.options:
            raise InputError("with a study, nothing is read here; state how all owners' files are read in its file")
        entries = [study.owner(site, *(_own(each, site.name) for each in bounds)) for site in study.sites_for(owners)]
        return replace(study.proposal(join, entries, request.options, ids, min_owners), question=request.asked)
    if join is None or not isinstance(owners, Mapping) or bounds[0] is None:
        raise InputError("a joint job needs --study, or else --join, its owners, --like and --max-rows")
    sources, reading, limits = list(owners.values()), request.reading, Settings.from_environment().limits
    if join == "rows":
        # A template given for several owners counts once, or its names would look like repeated categories.
        distinct = {os.fspath(each) if isinstance(each, str | os.PathLike) else id(each): each for each in sources}
        templates: list[_Template] = [(shared_scales(distinct.values(), reading, limits, notify), None)] * len(sources)
    else:
        templates = [(table.scales, table.names_heading) for table in read_parts(sources, reading, limits)]
    note_strata(sources, templates[0][0] if templates else (), request, notify)
    is_binding = join == "columns" and reading.names is not None
    invited = tuple(
        Owner(name, scales, _own(bounds[0], name) or 0, _own(bounds[1], name), id_column, is_binding)
        for name, (scales, id_column) in zip(owners, templates, strict=True)
    )
    return Proposal(join, invited, request.options, ids=ids or "same", min_owners=min_owners, question=request.asked)


def _own(given: Bound, owner: str) -> int | None:
    if not isinstance(given, Mapping):
        return given
    if owner not in given:
        raise InputError(f"no bound on rows is given for the owner {owner!r}")
    return given[owner]
