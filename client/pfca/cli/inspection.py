"""What `pfca inspect` prints."""

import math
from collections.abc import Iterator, Mapping

from pfca_common.column_scale import single_valued
from pfca_common.context import Context, scales_of
from pfca_common.counting.values import observed_patterns
from pfca_common.errors import LimitError
from pfca_common.options.job_options import JobOptions
from pfca_common.options.settings import Settings
from pfca_common.planning.planner import plan_table
from pfca_common.sets.arrays import merge_rows
from pfca_common.text.wording import counted, counts_of, listed
from pfca_tables.reading.reader import Reading
from pfca_tables.reading.report import Report

_WIDEST = 32


def description(reading: Reading) -> Iterator[str]:
    context = reading.context
    crosses = int(context.incidence.sum())
    yield (
        f"{counted(len(context.objects), 'object')} × {counted(len(context.attributes), 'attribute')}, "
        f"{crosses:,} {'cross' if crosses == 1 else 'crosses'}"
    )
    yield ""
    yield from _findings(reading.findings)
    yield f"{'objects':<10} {listed(context.objects) or 'none'}{'' if reading.named else ' (made up)'}"
    yield f"{'rows':<10} {len(merge_rows(context.incidence)[0]):,} distinct"
    if counts := counts_of(reading.missing_counts):
        yield f"{'missing':<10} {counts}"
    yield f"{'search':<10} {_verdict(context)}"
    if not reading.scales:
        return
    yield ""
    supports = iter(context.incidence.sum(axis=0).tolist())
    value_counts = iter(map(len, observed_patterns(context.incidence, scales_of(context))))
    width = min(max(len("column"), *(len(scale.column) for scale in reading.scales)), _WIDEST)
    yield f"{'column':<{width}}  {'scale':<12}  values  attributes (objects that have them)"
    for scale in reading.scales:
        shown = [f"{attribute} ({next(supports):,})" for attribute in scale.attributes]
        rest = f" and {len(shown) - 12:,} more" if len(shown) > 12 else ""
        count = math.prod(next(value_counts) for _ in single_valued([scale]))
        size = f"2^{len(shown)}" if scale.kind == "list" and count > 10**5 else f"{count:,}"
        heading = f"{scale.column:<{width}}  {scale.kind:<12}  {size:>6}"
        yield f"{heading}  {', '.join(shown[:12]) or 'none'}{rest}"


def _verdict(context: Context) -> str:
    try:
        shape = plan_table(context, JobOptions(search="exhaustive"), Settings.from_environment()).shape
    except LimitError as error:
        return f"does not fit: {error}"
    sides = "combinations of values" if shape.direction == "attributes" else "sets of objects"
    return f"fits exhaustive search, with {shape.combinations:,} {sides}"


def study_description(report: Report) -> Iterator[str]:
    """The lines that describe how a table fits its study, without the problems."""
    attributes = sum(len(column.scale.attributes) for column in report.columns)
    yield f"{counted(report.kept, 'object')} × {counted(attributes, 'attribute')}"
    yield ""
    yield from _findings(report.findings)
    yield f"{'left out':<10} {report.left_out}"
    yield f"{'not read':<10} {listed(report.unread, 30) or 'no column'}"
    yield ""
    rows = [("column", "heading", "missing", "attributes (objects that have them)")]
    for column in report.columns:
        shown = [f"{name} ({count:,})" for name, count in zip(column.scale.attributes, column.supports, strict=False)]
        heading, missing = ("(none)", "") if column.heading is None else (column.heading, f"{column.missing:,}")
        rows.append((column.scale.column, heading, missing, ", ".join(shown)))
        if column.others and column.scale.coding:
            rows.append(("", "", "", f"{column.scale.coding.other} takes {listed(column.others, 10)}"))
    widths = [min(max(len(row[place]) for row in rows), _WIDEST) for place in range(3)]
    for name, heading, missing, rest in rows:
        yield f"{name:<{widths[0]}}  {heading:<{widths[1]}}  {missing:>{widths[2]}}  {rest}".rstrip()


def _findings(findings: Mapping[str, str]) -> Iterator[str]:
    keys = ("format", "encoding", "delimiter", "sheet", "header", "names", "counts")
    return (f"{key:<10} {findings[key]}" for key in keys if key in findings)
