"""Makes the proposal of a joint job ready: parses it, plans the count, and shuffles its items. It needs no server."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import msgspec

from pfca_common.counting.plan import Plan
from pfca_common.counting.values import ColumnValues, shuffle
from pfca_common.errors import InputError
from pfca_common.jobs.joint_plan import plan_joint
from pfca_common.jobs.proposal import Proposal
from pfca_common.methods import method_of
from pfca_common.options.settings import Settings
from pfca_common.storage.records import encode
from pfca_tables.reading.tables.screening import check_json_values


@dataclass(frozen=True)
class PreparedProposal:
    """A proposal with its plan and the order of its items."""

    proposal: Proposal = field(repr=False)
    plan: Plan
    order: tuple[int, ...] = field(repr=False)
    values: ColumnValues | None


def prepare_proposal(body: bytes, settings: Settings) -> Iterator[bytes]:
    """Yields the encoded `PreparedProposal`."""
    check_json_values(body, settings.limits, "the proposal")
    proposal = _proposal(body)
    plan = plan_joint(proposal, settings)
    lane_columns = proposal.lane_columns(by_values=not plan.shape.is_cross_table)
    lanes = method_of(plan).lane_columns
    order, values = shuffle(plan.shape, lambda: proposal.columns_in(plan).patterns, lane_columns, lanes)
    yield encode(PreparedProposal(proposal, plan, order, values))


def _proposal(body: bytes) -> Proposal:
    try:
        given = msgspec.json.decode(body, type=dict[str, Any])
        if isinstance(options := given.get("options"), dict) and isinstance(options.get("min_support"), int | float):
            options["min_support"] = str(options["min_support"])
        proposal = msgspec.convert(given, Proposal)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        raise InputError(f"the proposal is not valid: {error}") from None
    for name in _unknown_fields(given, msgspec.to_builtins(proposal)):  # a misspelt min_support must not go unnoticed
        raise InputError(f"the proposal has the unknown field {name[:80]!r}")
    return proposal


def _unknown_fields(given: Any, understood: Any) -> Iterator[str]:
    if isinstance(given, dict):
        for name, value in given.items():
            yield from _unknown_fields(value, understood[name]) if name in understood else [name]
    elif isinstance(given, list):
        for value, counterpart in zip(given, understood, strict=True):
            yield from _unknown_fields(value, counterpart)
