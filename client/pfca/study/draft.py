"""Drafts a commented study file from tables, or from a header alone."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from pfca.study.columns import keys_of
from pfca.study.section import dotted
from pfca_common.column_scale import Coding, ColumnScale, Spelling, attributes_of
from pfca_common.errors import InputError
from pfca_common.options.limits import Limits
from pfca_common.options.question import target_position
from pfca_common.options.read_options import ITEM_KEY, NO_NAMES, ReadOptions
from pfca_common.options.settings import Settings
from pfca_common.planning.planner import offer_for_scales
from pfca_common.text.wording import counts_of, literal, number_text, quoted
from pfca_tables.reading.ids import looks_like_ids, may_hold_ids
from pfca_tables.reading.parts import Stack, stack
from pfca_tables.reading.shaping import counts_hints
from pfca_tables.reading.tables.table import Origin
from pfca_tables.scaling.cells import MISSING_MARKS, code_of, folded, truth
from pfca_tables.scaling.column import Column
from pfca_tables.scaling.doubts import code_notices
from pfca_tables.scaling.scale import fit
from pfca_tables.scaling.units import unit_of

_FEW = 6
DISCLOSURE = (
    "categories and cuts that were taken from data disclose something: a rare category shows that somebody has it, "
    "and a cut is somebody's value"
)
_OPENING = """\
# A study for pfca: all that the owners agree to. Every owner, the coordinator and the service see this file.
#
# Read it before you pass it on. Categories and cuts that were taken from data disclose something: a rare
# category shows that somebody has it, and a cut is somebody's value. Replace them with ones that you would
# have chosen without the data.
#
# Check a table against it:  pfca inspect TABLE --study FILE
"""
_OWNERS = """\
# Under each owner, add key = "..." with the line that `pfca keygen` printed at its site.
# Add [key_holder] too, with the key = "..." that the key holder gives you."""
_COLUMNS = """\
# The columns of the result. A file's other columns are not read, and a column without keys holds truth values.
#   description = "Sex at birth"                    what it means, for the readers of the result
#   from = ["sex", "gender"]                        its headings at the sites
#   cuts = [45, 65]                                 numbers; unit = "kg" and range = [0, 300] refuse slips
#   cuts = [">=25", ">=30"]  or  [2020-03-01]       cuts that include their bound, and cuts on dates
#   categories = { female = ["F", 2], male = ["M", 1] }   each with its spellings; other = "other" takes the rest
#   yes = [1, 2]  and  no = [0]                     the spellings of a truth value
#   missing = [999]                                 more marks of a missing value
#   unknown = "category"  or  "skip"                a missing value gets an attribute, or its row is left out
#   exclude = ["transferred"]                       values whose rows are left out
"""


def drafted(files: Sequence[str], options: ReadOptions, limits: Limits, target: str | None = None) -> tuple[str, Stack]:
    """The study's text, and what it was taken from. Several files are owners of rows."""
    try:
        whole = stack(files, options, limits, skips_faults=True)
    except InputError as error:
        if not files[1:]:
            raise
        raise InputError(f"{error}; or draft from one file, and add the others' headings under `from`") from None
    lines = ["", *_reading(options, whole), _OWNERS, *_owners(files), "", _COLUMNS]
    items, kept = set[str](), []
    truths = [each for scale in whole.scales for each in scale.categories if _numbered_truth(each) is not None]
    for scale, column in zip(whole.scales, whole.columns, strict=True):
        is_from_data = not options.spells_out(scale)
        if is_from_data and looks_like_ids(column):
            reason: str | None = "it looks like a column of ids; if it is none, list its cuts or values in --scale"
        else:
            reason = _unfit(scale, column, whole, items)
        if is_from_data and may_hold_ids(column):  # a quartile is somebody's value, so keep only its first digits
            scale = replace(scale, cuts=tuple(sorted({float(f"{cut:.2g}") for cut in scale.cuts})))
        if reason:
            lines += [f"# Left out, since {reason}: {literal(scale.column)}", ""]
            whole.notices.append(f"left out {quoted(scale.column)}, since {reason}")
        else:
            kept.append(_in_study(scale, column, truths))
            lines += [*_section(kept[-1]), ""]
    for name, fault in whole.unreadable.items():  # the fault quotes a cell, so it stays out of the file
        lines += [f"# Left out, since it could not be read: {literal(name)}", ""]
        whole.notices.append(f"left out {quoted(name)}: {fault}")
    if not whole.tables[0].omits_empty_columns:
        fits = list(map(fit, whole.scales, whole.columns))
        whole.notices.extend(notice for each in fits for notice in code_notices(each))
        whole.notices.extend(counts_hints(whole.tables[0], Origin(files[0], options, limits)))
        if counts := counts_of({each.scale.column: each.missing_count for each in fits}):
            whole.notices.append(f"missing values: {counts}")
    if target:
        target_position(target, attributes_of(kept))
    search = () if target and files[1:] else _search(kept, whole, limits)  # owners of rows then need no search
    return "\n".join([_OPENING, *_terms(files, whole, target), *search, *lines]), whole


def _unfit(scale: ColumnScale, column: Column, whole: Stack, items: set[str]) -> str | None:
    """Why a column cannot be in the draft, if it cannot. `items` gathers those of baskets."""
    first, values = whole.tables[0], len(set(column.texts))
    if first.omits_empty_columns:
        is_twin = folded(scale.column) in items
        items.add(folded(scale.column))
        return "an item that differs only in case stands for it" if is_twin else None
    if first.has_header and first.headings.count(scale.column) != 1:
        return "its heading is blank or repeated"
    if scale.kind == "nominal" and values > _FEW and len(column.codes) < 4 * values and len(whole.scales) > 1:
        return "its values are rare enough to point to single objects"
    labelled = (pair for pair in zip(map(code_of, column.texts), column.numbers, strict=True) if None not in pair)
    if scale.cuts and any(code != value for code, value in labelled):
        return "its labels are numbers, but a study would cut its codes"
    return None if scale.attributes else "it gives no attribute"


def _terms(files: Sequence[str], whole: Stack, target: str | None) -> Iterator[str]:
    off = "# " * (len(files) == 1)
    yield 'title = "Untitled study"'
    about = whole.tables[0].description
    yield f"description = {literal(about)}" if about else '# description = "..."  # for the readers of the result'
    yield f'{off}join = "rows"  # the owners have the same columns, and different objects'
    yield f"{off}max_rows = {_max_rows(whole)}  # of each owner; a round number hides the real one"
    yield "# min_rows = 20  # an owner with fewer rows refuses to contribute"
    yield '# min_support = "5%"  # leaves out rare combinations; a wide table needs it'
    yield f"{off}round_to = 5  # hides small counts; without it the result gives away every row"
    unless_asked = "" if target else "# "
    yield f"{unless_asked}target = {literal(target or '...')}  # the attribute that the study asks about"
    yield f"{unless_asked}lattice = false  # with a target: only its associations, which give far less away"
    yield "# Comparing within each site keeps a difference between sites from looking like an effect. The key holder"
    yield "# then also gets sums over the sites, from which it may work out the figures of single sites."
    yield f'{off}stratify = ["site"]'


def _max_rows(whole: Stack) -> int:
    return int(max(1000, 10 ** len(str(max(table.rows for table in whole.tables)))))


def _search(scales: Sequence[ColumnScale], whole: Stack, limits: Limits) -> Iterator[str]:
    """Offers bounded search for a study that is too wide for exhaustive search. The time goes only into a notice."""
    rows = [_max_rows(whole)] * len(whole.tables) if whole.tables[1:] else [whole.tables[0].rows]
    if offer := offer_for_scales(scales, rows, Settings(limits=limits)):
        whole.notices.append(f"the study is too wide for exhaustive search; {offer}")
        yield "# The study is too wide for exhaustive search. Bounded search also hides all but the table's size from"
        yield "# workers, and takes one upload from each owner. It finds what up to max_premise attributes generate."
        yield '# search = "bounded"'
        yield f"# max_premise = {offer.bound}  # the largest that fits; a smaller one is much quicker"


def _reading(options: ReadOptions, whole: Stack) -> Iterator[str]:
    """The study's reading options: what the files do not say of themselves."""
    first = whole.tables[0]
    stated = {name: value for name, value in vars(options).items() if name not in ("columns", "drop", "scale")}
    if first.omits_empty_columns:
        stated["input_format"] = whole.findings["format"]
        stated[ITEM_KEY] = options.columns if stated["input_format"] == "pairs" else ()
    elif not first.has_header:
        stated["headings"], stated["header"] = whole.headings, None
    stated["names"] = options.names or (NO_NAMES if not whole.is_named else None)
    lines = [f"{key} = {literal(value)}" for key, value in stated.items() if value not in (None, ())]
    yield from ["# How all files are read", *lines, ""] * bool(lines)


def _owners(files: Sequence[str]) -> Iterator[str]:
    names = [re.sub(r"[^\w-]+", "-", PurePath(file).name.partition(".")[0]).strip("-")[:60] for file in files]
    if len({*names, ""}) <= len(names):
        names = [f"owner-{number}" for number in range(1, len(files) + 1)]
    yield from (
        (f"[{dotted('owners', name)}]" for name in names) if files[1:] else ("# [owners.north]", "# [owners.south]")
    )


def _in_study(scale: ColumnScale, column: Column, all_truths: Sequence[str]) -> ColumnScale:
    """The scale as drafted. `all_truths` are the table's numbered truth values, of which this column may lack one."""
    marks = tuple(each for each in scale.categories if set(each.split("_")) <= set(MISSING_MARKS) and "_" in each)
    values = [each for each in scale.categories if each not in marks]
    if scale.kind == "nominal" and values and set(values) <= set(all_truths):
        sides = (_saying(wanted, values) or _saying(wanted, all_truths)[:1] for wanted in (False, True))
        scale = ColumnScale(scale.column, coding=Coding(spellings=tuple(sides), missing=marks))
    elif scale.categories and scale.kind != "list":
        scale = _spelled(scale, column)
    elif scale.kind == "list":
        items = {folded(item): item for item in reversed(scale.categories)}
        scale = replace(scale, categories=tuple(reversed(items.values())))
    if column.description not in ("", scale.column):
        scale = replace(scale, coding=replace(scale.coding or Coding(), description=column.description))
    return scale


def _section(scale: ColumnScale) -> list[str]:
    lines = [f"[{dotted('columns', scale.column)}]"]
    lines += [f"{key} = {_inline(value)}" for key, value in keys_of(scale).items()]
    return lines


def _numbered_truth(text: str) -> bool | None:
    """The truth value of a text such as `0_no` or `1_yes`, which has a code before its label."""
    found = re.fullmatch(r"[0-9][ _.:=)-]+([^\W\d]{2,})", text)
    return truth(found[1]) if found else None


def _saying(wanted: bool, texts: Sequence[str]) -> tuple[str, ...]:
    """The numbered truth values that say yes, or no. Of those that differ only in case, one stands for all."""
    return tuple({folded(text): text for text in texts if _numbered_truth(text) is wanted}.values())


def _inline(value: object) -> str:
    if not isinstance(value, dict):
        return literal(value)
    return "{ " + ", ".join(f"{dotted(name)} = {literal(each)}" for name, each in value.items()) + " }"


def _spelled(scale: ColumnScale, column: Column) -> ColumnScale:
    """Each category with the spellings that the column has for it. Categories that differ only in case become one."""
    held, uses = fit(replace(scale, kind="nominal"), column).patterns, Counter(column.numbers)
    names, spellings = dict[str, str](), defaultdict[str, dict[Spelling, Spelling]](dict)
    for category, has_it in zip(scale.categories, held.T, strict=True):
        name = names.setdefault(folded(category), category)
        cells = [(column.texts[code], column.numbers[code]) for code in np.flatnonzero(has_it).tolist()]
        value = cells[0][1] if cells else None
        # A number matches every way to write it, so a category becomes a number only if no other is such a spelling.
        is_plain = all(each == value and not unit_of(text) for text, each in cells) and uses[value] == len(cells)
        is_plain &= all(code_of(text) in (None, value) for text, _ in cells)  # a study's number would match the code
        if value is not None and is_plain and abs(value) < 2**53 and number_text(value) == name:
            spellings[name][value] = value
        else:
            for text in (name, *(text for text, _ in cells)):
                spellings[name].setdefault(folded(text), str(text))
    spelled = tuple(tuple(each.values()) for each in spellings.values())
    return replace(scale, categories=tuple(spellings), coding=Coding(spellings=spelled))
