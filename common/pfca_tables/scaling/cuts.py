"""Cut points as flags and study files write them, and what each cell of a column is to those cuts."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from pfca_common.column_scale import Coding, ColumnScale
from pfca_common.text.wording import listed, number_text, quoted
from pfca_tables.scaling.bounds import Bound, signed, split_bound
from pfca_tables.scaling.cells import code_of, number
from pfca_tables.scaling.column import Column
from pfca_tables.scaling.dates import days_of, iso_day, span_of
from pfca_tables.scaling.problems import Fault, Remedy

_SIGNS = {"": False, ">": False, ">=": True, "≥": True}  # each with whether the cut is inclusive
_ABOVE = {"<": ">=", "<=": ">", "≤": ">"}  # the sign of the same cut, seen from its other side
_NO_DATE = Fault("is not a date with its whole year, such as 2020-03-01")
UNREAD_BOUND = Fault("is not a number or a bound that can be read", Remedy.WRITE_BOUND)
_UNCLEAR_DATE = Fault("can have its day or its month first", Remedy.WRITE_ISO_DATES)


def with_cuts(scale: ColumnScale, texts: Sequence[str], in_any_order: bool = False) -> ColumnScale | None:
    """The scale with cuts such as `45`, `>=30` or `2020-03-01`. None unless the texts are all numbers or all dates."""
    parts = list(map(split_bound, texts))
    are_dates = any(iso_day(rest) for _, rest in parts)
    points = [(iso_day(rest) if are_dates else number(rest, "."), _SIGNS.get(sign)) for sign, rest in parts]
    cuts = [(point, is_inclusive) for point, is_inclusive in points if point is not None and is_inclusive is not None]
    if not cuts or len(cuts) < len(texts):
        return None
    if in_any_order:
        cuts = sorted(set(cuts), key=lambda cut: (cut[0], not cut[1]))
    numbers, inclusive = zip(*cuts, strict=True)
    return replace(scale, categories=(), cuts=numbers, inclusive=inclusive, dates=are_dates)


def seen_from_above(texts: Sequence[str]) -> tuple[str, ...]:
    """Cuts such as `<2500` as they must be written, in order. There are none if that would not give cuts either."""
    above = [_ABOVE.get(sign, sign) + rest for sign, rest in map(split_bound, texts)]
    is_turned = any(split_bound(text)[0] in _ABOVE for text in texts)
    scale = with_cuts(ColumnScale("", "ordinal"), above, in_any_order=True) if is_turned else None
    return tuple(scale.cut_texts) if scale else ()


def measures(scale: ColumnScale, column: Column) -> tuple[list[float | None], dict[int, Fault]]:
    """The number to cut for each text, if it has one, and the faults of texts that have none for a special reason."""
    found: list[float | None]
    if scale.dates:
        days = days_of(column.texts)
        found = [each[0] if len(each) == 1 else None for each in days]
        spans = {code: span_of(column.texts[code]) for code, each in enumerate(days) if not each}
        bounds: Mapping[int, Bound] = {code: Bound(span[0], *span) for code, span in spans.items() if span}
        unread = (code for code, each in enumerate(days) if len(each) != 1 and code not in bounds)
        faults = {code: _UNCLEAR_DATE if days[code] else _NO_DATE for code in unread}
    else:
        cells, bounds = zip(column.texts, column.numbers, strict=True), column.bounds
        # Under a study, `numbers` has the codes. Elsewhere a label that is a number counts, as in inferred cuts.
        found = [code_of(text) if value is None else value for text, value in cells]
        faults = {code: UNREAD_BOUND for code in signed(column.texts) if code not in bounds}
    cuts = list(zip(scale.cut_texts, scale.thresholds, strict=True))
    for code, bound in bounds.items():
        if cut := next((text for text, threshold in cuts if not bound.decides(threshold)), None):
            faults[code] = Fault(f"does not decide the cut {quoted(scale.column + cut)}", Remedy.MOVE_CUT)
        else:
            found[code] = bound.nearest
    return [None if missing else value for value, missing in zip(found, column.missing, strict=True)], faults


def labelled_measures(scales: Sequence[ColumnScale], columns: Sequence[Column]) -> list[str]:
    """Notices of the labelled codes that cuts took for numbers, since one such as 99 may stand for "refused"."""
    with_cut = (scale for scale in scales if scale.cuts)
    codings = {heading.casefold(): scale.coding or Coding() for scale in with_cut for heading in scale.headings}
    notices = []
    for column in columns:
        if coding := codings.get(column.name.casefold()):
            cells = zip(map(code_of, column.texts), column.texts, column.numbers, strict=True)
            cut = [(code, text) for code, text, value in cells if text and code is not None and value in (None, code)]
            settled = coding.missing + coding.exclude
            if named := [f"{number_text(code)} = {text}" for code, text in sorted(cut) if code not in settled]:
                notices.append(f"column {quoted(column.name)} is cut by its codes, also the labelled {listed(named)}")
    return notices
