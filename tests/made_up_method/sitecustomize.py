"""Registers the made-up method. Every process that has this folder on its PYTHONPATH runs this file as it starts."""

from subsets import Subsets

from pfca_common.methods import METHODS
from pfca_common.options.job_options import SEARCHES
from pfca_services.decision.searches import SEARCH_OF_METHOD
from pfca_services.decision.searches.one_round import ExhaustiveSearch

SEARCHES.append("subsets")
METHODS["subsets"] = Subsets
SEARCH_OF_METHOD[Subsets] = ExhaustiveSearch
