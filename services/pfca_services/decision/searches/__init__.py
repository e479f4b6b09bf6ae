"""The searches, which find concepts from counts, and the choice among them by a job's plan."""

from collections.abc import Callable

from pfca_common.counting.checksums import Checksums
from pfca_common.counting.values import ColumnValues
from pfca_common.errors import JobError
from pfca_common.jobs.job import JobRecord
from pfca_common.methods.base import CountingMethod
from pfca_common.methods.blinded_pairs import BlindedPairs
from pfca_common.methods.bounded_tiles import BoundedTiles
from pfca_common.methods.listed_sets import ListedSets
from pfca_common.methods.summed import SummedCombinations, SummedFrequencies, SummedSets
from pfca_common.methods.tiles import Tiles
from pfca_common.options.limits import Limits
from pfca_common.text.wording import quoted
from pfca_services.decision.searches.base import Search
from pfca_services.decision.searches.bounded import BoundedSearch
from pfca_services.decision.searches.exhaustive import ExhaustiveSearch
from pfca_services.decision.searches.granular import GranularSearch
from pfca_services.decision.searches.guided import GuidedSearch
from pfca_services.decision.searches.summed import CombinationSearch, FrequencySearch, LiveSearch

# The search that finds the concepts from each method's counts.
SEARCH_OF_METHOD: dict[type[CountingMethod], type[Search]] = {
    Tiles: ExhaustiveSearch,
    SummedFrequencies: FrequencySearch,
    BoundedTiles: BoundedSearch,
    SummedCombinations: CombinationSearch,
    ListedSets: GuidedSearch,
    SummedSets: LiveSearch,
    BlindedPairs: GranularSearch,
}


def search_for(
    job: JobRecord, limits: Limits, values: Callable[[], ColumnValues], checksums: Callable[[], Checksums]
) -> Search:
    """The search that a job's plan calls for. It fetches the columns' values and the checksums if it needs them."""
    if (kind := SEARCH_OF_METHOD.get(type(job.method))) is None:
        raise JobError(f"the key holder has no search {quoted(job.plan.search)}; upgrade it")
    return kind.of(job, limits, values, checksums)
