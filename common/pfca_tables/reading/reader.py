"""Reads a source as a formal context: loads its table, picks the columns, and scales them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress, islice

import numpy as np

from pfca_common.column_scale import ColumnScale, attributes_of
from pfca_common.context import Context, missing_of, scales_of, with_missing, with_scales
from pfca_common.errors import InputError
from pfca_common.options.limits import Limits
from pfca_common.options.purpose import leaves_out
from pfca_common.options.read_options import Layout, ReadOptions
from pfca_common.text.wording import flag, listed, quoted
from pfca_tables.reading.fitting import Cells, checked_attributes, crosses, fixed_crosses, refuse_if_text, regrouped
from pfca_tables.reading.ids import ids_among, repeated_people, repeats
from pfca_tables.reading.mapping import is_scaled, mapped
from pfca_tables.reading.report import Report, UnfitError
from pfca_tables.reading.selection import Selection, selected
from pfca_tables.reading.shaping import counts_hints
from pfca_tables.reading.sources import load, source_label
from pfca_tables.reading.tables.hints import count_hints, layout_hints
from pfca_tables.reading.tables.object_names import made_up, told_apart
from pfca_tables.reading.tables.table import Origin, Table
from pfca_tables.scaling.blanks import empty_columns
from pfca_tables.scaling.column import Place
from pfca_tables.scaling.cuts import labelled_measures
from pfca_tables.scaling.doubts import code_notices, is_yes_or_missing
from pfca_tables.scaling.inference import inferred_scales
from pfca_tables.scaling.interpretation import missing_notice
from pfca_tables.scaling.scale import known_items

Scales = Sequence[ColumnScale]
_DETECT_ALL = ReadOptions()
_DEFAULT_LIMITS = Limits()
_MANY_MISSING = 10


@dataclass(frozen=True)
class Reading:
    """A context, and how its source was understood. The context's attributes are those of the scales, in order."""

    context: Context
    scales: tuple[ColumnScale, ...]
    notices: tuple[str, ...]
    """Guesses and repairs that the user should hear of, one printable line each."""
    named: bool
    """False if the source has no object names, so that they were made up."""
    ids: Sequence[str]
    """The source's own id of each object, which may repeat. It is empty for an object that has none."""
    place: Place
    """Where an object stands in the source."""
    names_heading: str | None = None
    """The heading above the objects' names, if there is one."""
    findings: Mapping[str, str] = field(default_factory=dict)
    """The format and, where they apply, the encoding, delimiter, sheet, header and column of names."""
    report: Report | None = None
    """How the source fits the study by which it was read."""
    yes_or_missing: Mapping[str, str] = field(default_factory=dict)
    """The yes/no attributes that no object surely lacks, though some have no value, each with its column's heading."""

    def check_target(self, target: str | None, is_part: bool = False) -> None:
        """Refuse a target without non-cases. A small part of a joint table can lack them by chance."""
        if not target or target not in self.yes_or_missing:
            return
        if not is_part or self.missing_counts.get(target, 0) >= _MANY_MISSING:
            remedy = _reading_as_no([self.yes_or_missing[target]])
            seen = f"the target {quoted(target)} is only ever yes or missing, so it has no non-cases"
            raise InputError(f"{seen}; {remedy}")

    @property
    def left_out(self) -> tuple[int, ...]:
        """For each column of a study that can leave rows out, how many rows of this source it did."""
        counts = {each.scale: each.left_out_rows for each in self.report.columns} if self.report else {}
        return tuple(counts.get(scale, 0) for scale in self.scales if leaves_out(scale))

    @property
    def missing_counts(self) -> dict[str, int]:
        """How many values are missing in each column that lacks any."""
        if (missing := missing_of(self.context)) is None:
            return {}
        places = iter(missing.places)
        masks = {scale.column: list(set(islice(places, len(scale.attributes)))) for scale in self.scales}
        counts = {column: int(missing.masks[own].any(axis=0).sum()) for column, own in masks.items()}
        return {column: count for column, count in counts.items() if count}


def read(
    source: object, options: ReadOptions = _DETECT_ALL, limits: Limits = _DEFAULT_LIMITS, filename: str | None = None
) -> Reading:
    """Reads a path ("-" is standard input), bytes, a Context, or a table or baskets in memory, and infers scales."""
    return _read(source, Origin(source_label(source, filename), options, limits), None, filename)


def read_by_scales(
    source: object, scales: Scales, options: ReadOptions = _DETECT_ALL, limits: Limits = _DEFAULT_LIMITS
) -> Reading:
    """The scales replace both `options.scale` and all that the source's own values would suggest."""
    return _read_fixed(source, scales, Origin(source_label(source), options, limits))


def read_by_study(
    source: object, scales: Scales, layout: Layout, options: ReadOptions, limits: Limits, id_column: str | None = None
) -> Reading:
    """Columns without a scale are not read, rows may be left out, and an `UnfitError` has all problems."""
    return _read_fixed(source, scales, Origin(source_label(source), options, limits, id_column, layout))


def read_as_owner(
    source: object, scales: Scales, layout: Layout | None, options: ReadOptions, limits: Limits, id_column: str | None
) -> Reading:
    """Reads by a joint job's scales, or by its study if it has one. Advice leaves the scales to the coordinator."""
    return _read_fixed(source, scales, Origin(source_label(source), options, limits, id_column, layout, is_owner=True))


def _read_fixed(source: object, scales: Scales, origin: Origin) -> Reading:
    options = origin.layout.completed(origin.options) if origin.layout else replace(origin.options, scale=())
    expected = frozenset(heading for scale in scales for heading in scale.headings)
    lists = {heading: known_items(each) for each in scales if each.kind == "list" for heading in each.headings}
    return _read(source, replace(origin, options=options, expected_columns=expected, list_columns=lists), scales)


def _read(source: object, origin: Origin, scales: Scales | None, filename: str | None = None) -> Reading:
    options, layout = origin.options, origin.layout
    kept, report = None, None
    with origin.advising():
        table = load(source, filename, origin)
        if layout and scales and not is_scaled(table, scales):
            checked_attributes(scales, table.rows, origin)
            selection, cells, kept, report = mapped(table, scales, origin)
            origin.notices.extend(report.notices())
        else:
            selection, cells, scales = _scaled(source, table, scales, origin)
            origin.notices.extend(missing_notice(selection.columns))
            if layout:
                origin.notices.append("its columns are the study's attributes, so it is taken as scaled and whole")
    origin.notices.extend(labelled_measures(scales, selection.columns) + empty_columns(scales, selection.columns))
    origin.notices.extend(notice for fit in cells.fits for notice in code_notices(fit, has_study=layout is not None))
    if yes_or_missing := [fit for fit in cells.fits if is_yes_or_missing(fit) and not table.is_context]:
        names = [fit.column.name for fit in yes_or_missing]
        origin.notices.append(f"column {listed(names)} is only ever yes or missing; {_reading_as_no(names)}")
    origin.hints.extend(counts_hints(table, origin))
    origin.notices.extend([hint for hint in origin.hints if hint not in origin.notices])
    if report and report.problems:
        raise UnfitError(report, _notices(origin))
    given = made_up("o", table.rows) if selection.objects is None else list(selection.objects)
    rows, place = np.arange(table.rows), selection.names_column.place if selection.names_column else origin.row
    if kept is not None and not kept.all():
        given, cells, rows = list(compress(given, kept.tolist())), cells.only(kept), rows[kept]
    if selection.objects is None:
        objects, ids = given, [""] * len(given)
    else:
        ids = ids_among(given, options.missing)
        objects = told_apart(given, "object", "o", origin, repeats(ids))
    origin.notices.extend(repeated_people(table, selection.names_column, options.missing))
    return Reading(
        with_scales(with_missing(Context(objects, attributes_of(scales), cells.incidence), cells.missing), scales),
        tuple(scales),
        _notices(origin),
        named=selection.objects is not None,
        ids=ids,
        place=lambda index: place(int(rows[index])),
        names_heading=selection.names_heading,
        findings=origin.findings,
        report=report,
        yes_or_missing={fit.scale.column: fit.column.name for fit in cells.fits if is_yes_or_missing(fit)},
    )


def _reading_as_no(headings: Sequence[str]) -> str:
    return f"{' '.join(flag('blank-is-no', heading) for heading in headings[:5])} reads its blanks as no"


def _notices(origin: Origin) -> tuple[str, ...]:
    return tuple(f"{origin.label}: {notice}" for notice in origin.notices)


def _scaled(source: object, table: Table, scales: Scales | None, origin: Origin) -> tuple[Selection, Cells, Scales]:
    """The crosses of all columns that the options select, under fixed scales or under those that they suggest."""
    options = origin.options
    origin.hints.extend(layout_hints(table, origin))
    selection = selected(table, origin, is_part=scales is not None, scales=scales or ())
    if not table.is_context and not origin.hints and (not options.scale or "*=0" in options.scale):
        asked_for = selection.requests.values() if scales is None else scales
        origin.hints.extend(count_hints(selection.columns, asked_for, origin, is_named=selection.objects is not None))
    if scales is not None:
        checked_attributes(scales, table.rows, origin)
        return selection, fixed_crosses(scales, table, selection, origin), scales
    scales, doubts = inferred_scales(selection.columns, selection.requests)
    origin.notices.extend(doubts)
    if not checked_attributes(scales, table.rows, origin):
        refuse_if_text(table, origin)
    cells = crosses(scales, selection.columns, table)
    return selection, cells, regrouped(scales, scales_of(source)) if isinstance(source, Context) else scales
