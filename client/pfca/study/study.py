"""A study: the terms that a file states. Flags may add to them, but not contradict them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from fractions import Fraction
from typing import Any

from pfca_common.column_scale import ColumnScale
from pfca_common.counting.plan import Split
from pfca_common.errors import InputError
from pfca_common.jobs.proposal import UNTITLED, Ids, Owner, Proposal
from pfca_common.options.job_options import JobOptions
from pfca_common.options.question import Question
from pfca_common.options.read_options import NO_NAMES, Layout, contradiction
from pfca_common.text.wording import listed

JOB_KEYS = tuple(field.name for field in fields(JobOptions))
QUESTION_KEYS = tuple(field.name for field in fields(Question))


@dataclass(frozen=True)
class Site:
    """An owner as a study has it. By rows, it has all the study's columns."""

    name: str
    scales: tuple[ColumnScale, ...]
    max_rows: int | None = None
    max_distinct_rows: int | None = None
    key: str | None = None


@dataclass(frozen=True)
class Study:
    """A checked study file."""

    label: str  # the study's name in messages
    title: str | None
    scales: tuple[ColumnScale, ...]
    layout: Layout
    stated: Mapping[str, Any]  # the keys that are flags too, except the reading keys, which the layout has
    sites: tuple[Site, ...] = ()
    key_holder: str | None = None  # its public key
    description: str | None = None

    @property
    def question(self) -> Question:
        return Question(**{key: self.stated.get(key) for key in QUESTION_KEYS})

    @property
    def id_column(self) -> str | None:
        return None if self.layout.options.names == NO_NAMES else self.layout.options.names

    def agreed(self, key: str, given: Any) -> Any:
        """What the study states, or else what is given. None is nothing given."""
        return _agreed(key, self.stated.get(key), given)

    def options(self, given: Mapping[str, Any]) -> JobOptions:
        settled = {key: self.agreed(key, given.get(key)) for key in JOB_KEYS}
        return JobOptions(**{key: value for key, value in settled.items() if value is not None})

    def sites_for(self, names: Sequence[str]) -> tuple[Site, ...]:
        """The study's owners, or if it leaves them open, owners with these names."""
        own = [site.name for site in self.sites]
        if own and names and list(names) != own:
            raise InputError(f"{self.label} has the owners {listed(own)}; leave out the others")
        if not (own or names):
            raise InputError(f"{self.label} has no owners; add a line such as [owners.north] for each")
        bounds = self.stated.get("max_rows"), self.stated.get("max_distinct_rows")
        return self.sites or tuple(Site(name, self.scales, *bounds) for name in names)

    def owner(self, site: Site, max_rows: int | None, max_distinct_rows: int | None) -> Owner:
        if (rows := _agreed("max_rows", site.max_rows, max_rows)) is None:
            raise InputError(f"{self.label} does not bound the rows of {site.name}; add max_rows = N")
        distinct_rows = _agreed("max_distinct_rows", site.max_distinct_rows, max_distinct_rows)
        return Owner(site.name, site.scales, rows, distinct_rows, key=site.key)

    def proposal(
        self, join: Split | None, owners: Sequence[Owner], options: JobOptions, ids: Ids | None, min_owners: int | None
    ) -> Proposal:
        if (join := self.agreed("join", join)) is None:
            raise InputError(f'{self.label} does not say how the table is split; add join = "rows" or join = "columns"')
        if join == "columns" and "join" not in self.stated:
            raise InputError(f'{self.label} needs join = "columns", and the columns of each owner')
        if join == "columns" and self.id_column:
            owners = [replace(owner, id_column=self.id_column, id_column_is_binding=True) for owner in owners]
        return Proposal(
            split=join,
            owners=tuple(owners),
            options=options,
            name=self.title or UNTITLED,
            ids=self.agreed("ids", ids) or "same",
            min_owners=self.agreed("min_owners", min_owners),
            layout=self.layout,
            question=self.question,
            key_holder=self.key_holder,
            min_rows=self.stated.get("min_rows"),
            description=self.description,
        )


def _agreed(key: str, stated: Any, given: Any) -> Any:
    if None not in (stated, given) and _meaning(key, stated) != _meaning(key, given):
        raise contradiction(key, stated)
    return given if stated is None else stated


def _meaning(key: str, value: Any) -> object:
    if key == "stratify":
        return Question(stratify=value).stratify
    if key != "min_support":
        return value
    support = JobOptions(min_support=value).min_support
    return Fraction(support.removesuffix("%")), support.endswith("%")
