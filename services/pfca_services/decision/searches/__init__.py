"""The searches, which get a job's counts from workers or from owners."""

from collections.abc import Callable
from functools import cache

from pfca_common.counting.checksums import Checksums
from pfca_common.counting.values import ColumnValues
from pfca_common.errors import JobError
from pfca_common.jobs.job import JobRecord
from pfca_common.methods.base import CountingMethod
from pfca_common.methods.blinded_pairs import BlindedPairs
from pfca_common.methods.bounded_tiles import BoundedTiles
from pfca_common.methods.listed_sets import ListedSets
from pfca_common.methods.summed import SummedCombinations, SummedFrequencies, SummedPremises, SummedSets
from pfca_common.methods.tiles import Tiles
from pfca_common.options.limits import Limits
from pfca_common.text.wording import quoted
from pfca_services.decision.searches.base import Search
from pfca_services.decision.searches.guided import GuidedSearch
from pfca_services.decision.searches.one_round import BoundedSearch, ExhaustiveSearch, GranularSearch
from pfca_services.decision.searches.summed import CombinationSearch, FrequencySearch, LiveSearch, SummedSearch

# The search that gets each method's counts.
SEARCH_OF_METHOD: dict[type[CountingMethod], type[Search]] = {
    Tiles: ExhaustiveSearch,
    SummedFrequencies: FrequencySearch,
    BoundedTiles: BoundedSearch,
    SummedCombinations: CombinationSearch,
    ListedSets: GuidedSearch,
    SummedSets: LiveSearch,
    SummedPremises: SummedSearch,
    BlindedPairs: GranularSearch,
}


def search_for(
    job: JobRecord, limits: Limits, values: Callable[[], ColumnValues], checksums: Callable[[], Checksums]
) -> Search:
    """The search that a job's plan calls for. It fetches the columns' values and the checksums if it needs them."""
    if (kind := SEARCH_OF_METHOD.get(type(job.method))) is None:
        raise JobError(f"the key holder has no search {quoted(job.plan.search)}; upgrade it")
    own_values = ColumnValues.of_cross_table(job.plan.shape.items) if job.plan.shape.is_cross_table else values()
    return kind(job.plan, job.options, limits, own_values, cache(checksums) if job.check else None)
