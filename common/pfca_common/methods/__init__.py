"""The counting methods: who counts a job's sets, how the sets lie in ciphertexts, and how the counts are verified."""

from pfca_common.counting.plan import Plan, Split
from pfca_common.errors import InputError
from pfca_common.methods.base import CountingMethod
from pfca_common.methods.blinded_pairs import BlindedPairs
from pfca_common.methods.bounded_tiles import BoundedTiles
from pfca_common.methods.listed_sets import ListedSets
from pfca_common.methods.summed import SummedCombinations, SummedFrequencies, SummedPremises, SummedSets
from pfca_common.methods.tiles import Tiles
from pfca_common.text.wording import listed, quoted

# The method for each search that a plan can name. `--search` offers the searches in `SEARCHES` of the job's options.
METHODS: dict[str, type[CountingMethod]] = {
    "exhaustive": Tiles,
    "bounded": BoundedTiles,
    "guided": ListedSets,
    "live": SummedSets,
    "associations": SummedPremises,
    "granular": BlindedPairs,
}
# These win in a split by rows.
METHODS_BY_ROWS: dict[str, type[CountingMethod]] = {"exhaustive": SummedFrequencies, "bounded": SummedCombinations}


def method_for(search: str, split: Split | None) -> type[CountingMethod]:
    if search not in METHODS:
        raise InputError(
            f"this pfca has no search {quoted(search)}; upgrade pfca, or use one of {listed(list(METHODS))}"
        )
    return METHODS_BY_ROWS.get(search, METHODS[search]) if split == "rows" else METHODS[search]


def method_of(plan: Plan) -> CountingMethod:
    return method_for(plan.search, plan.shape.split)(plan)
