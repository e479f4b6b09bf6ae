"""An association between a premise and the target, as users get it."""

from dataclasses import dataclass

from pfca_common.associations.ratios import is_sparse


@dataclass(frozen=True, slots=True)
class Association:
    """A comparison of the objects that have the `premise`, the *exposed*, with the others. *Cases* have the target.

    Objects with a missing value in the target or in the premise's columns are in neither group. Each ratio has a 95%
    interval, and is None where the counts give none. A risk ratio may lack only its point estimate, if a group has
    no cases. The adjusted ratio compares within strata, if the job has any.

    `p_value` is corrected for the number of premises that were tested, and the premise `holds` if that is at most 0.05.
    `direction` is then "raises" or "lowers". All three are None where nothing was tested, as for an attribute that
    makes the strata. In a rounded result, `p_value` is the least of 0.001, 0.01, 0.05 and 1 that it does not pass.

    For a premise of several attributes, `within` compares each of them `among` the objects that have the rest.
    """

    premise: tuple[str, ...]
    holds: bool | None
    direction: str | None
    exposed_cases: int
    exposed_non_cases: int
    other_cases: int
    other_non_cases: int
    risk_ratio: float | None
    risk_ratio_low: float | None
    risk_ratio_high: float | None
    adjusted_ratio: float | None = None
    adjusted_low: float | None = None
    adjusted_high: float | None = None
    p_value: float | None = None
    within: tuple["Association", ...] = ()
    among: tuple[str, ...] = ()

    @property
    def is_sparse(self) -> bool:
        """Whether so few objects are compared that the ratios and intervals can be far too sure."""
        return is_sparse([self.exposed_cases, self.exposed_non_cases, self.other_cases, self.other_non_cases])
