"""A job's result: the concept lattice, what can be derived from it, and the formats it is written in."""

from pfca_common.lattice.concept import Concept
from pfca_common.lattice.implications import Implication
from pfca_common.lattice.lattice import Lattice, load, render
from pfca_common.lattice.rules import Rule
from pfca_common.lattice.target_rules import TargetRule
from pfca_common.lattice.writers import FORMATS

__all__ = ["FORMATS", "Concept", "Implication", "Lattice", "Rule", "TargetRule", "load", "render"]
