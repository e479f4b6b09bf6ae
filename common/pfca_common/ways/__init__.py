"""The ways of counting: who counts a job's sets, and how they lie in ciphertexts. Each is a subclass of `Way`."""

from pfca_common.counting.plan import Plan, Search, Split
from pfca_common.ways.base import Way
from pfca_common.ways.blinded_pairs import BlindedPairs
from pfca_common.ways.listed_sets import ListedSets
from pfca_common.ways.summed import SummedGroups, SummedSets
from pfca_common.ways.tiles import Tiles

_WAYS: dict[Search, type[Way]] = {
    "exhaustive": Tiles,
    "guided": ListedSets,
    "live": SummedSets,
    "granular": BlindedPairs,
}


def way_for(search: Search, split: Split | None) -> type[Way]:
    return SummedGroups if (search, split) == ("exhaustive", "rows") else _WAYS[search]


def way_of(plan: Plan) -> Way:
    return way_for(plan.search, plan.shape.split)(plan)
