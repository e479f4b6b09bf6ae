"""A column of a study file as a scale, and a scale as such a column again."""

import math
from contextlib import suppress
from itertools import pairwise
from typing import Any

from pfca.study.limits import LONGEST_SPELLING, MOST_SPELLINGS
from pfca.study.section import Section
from pfca_common.column_scale import Coding, ColumnScale, Kind, Spelling
from pfca_common.errors import InputError
from pfca_common.text.wording import clipped, literal, number_text, quoted
from pfca_tables.scaling.cells import folded, is_number, trimmed
from pfca_tables.scaling.cuts import seen_from_above, with_cuts

# The keys that make a kind of column, each with the further keys that only it takes.
_KINDS = {
    "cuts": ("interordinal",),
    "categories": ("ordered", "interordinal", "patterns", "other"),
    "items": ("patterns", "other"),
    "yes": ("no", "patterns", "other"),
    "no": ("patterns", "other"),
}
_OF_ANY = ("description", "from", "missing", "unknown", "exclude", "range", "unit")
KEYS = (*_KINDS, "interordinal", "ordered", "patterns", "other", *_OF_ANY)
_Spelled = tuple[Spelling, ...]
_UNKNOWN = ("no", "category", "skip")


def scale_of(column: Section) -> ColumnScale:
    name, maker = column.path[-1], _maker(column)
    if not trimmed(name):
        raise column.error(None, "needs a name")
    is_ordered, has_both_sides, has_patterns = (
        column.get(key, bool, "true or false", False) for key in ("ordered", "interordinal", "patterns")
    )
    if has_both_sides and not (is_ordered or maker == "cuts"):
        raise column.error("interordinal", "needs cuts, or ordered = true")
    kind: Kind = "interordinal" if has_both_sides else "ordinal"
    other, cuts = column.get("other", str, "the name of a category"), ColumnScale(name)
    categories, spellings = dict[str, _Spelled](), tuple[_Spelled, ...]()
    if maker == "cuts":
        cuts = _cuts(column)
    elif maker in ("categories", "items"):
        kind, categories = "list" if maker == "items" else kind if is_ordered else "nominal", _categories(column, maker)
        if is_ordered and other not in (None, *categories):
            raise column.error("other", "must be one of the categories, since they are ordered")
        categories = categories if other is None else {**categories, other: categories.get(other, ())}
        _check_apart(column, maker, categories)
        spellings = tuple(categories.values())
    else:
        kind, other = "yes/no", column.choice("other", ("yes", "no"))
        spellings = (_spellings(column, "no"), _spellings(column, "yes")) if maker else ()
        _check_apart(column, None, {"yes": spellings[1], "no": spellings[0]} if spellings else {})
    unknown, bounds = column.choice("unknown", _UNKNOWN), _rising(column, "range", "[lowest, highest]", 2)
    coding = Coding(
        headings=column.several("from", str, 'a list of headings, as in ["sex", "gender"]'),
        spellings=spellings,
        patterns=has_patterns,
        yes_first=has_patterns and [key for key in column.values if key in ("yes", "no")] == ["yes", "no"],
        other=other,
        missing=_spellings(column, "missing"),
        skips_unknown=unknown == "skip",
        exclude=_spellings(column, "exclude"),
        range=(bounds[0], bounds[1]) if bounds else None,
        unit=trimmed(column.get("unit", str, 'a text, as in "kg"', "")) or None,
        description=description_of(column),
    )
    if (count := sum(map(len, (*spellings, coding.missing, coding.exclude)))) > MOST_SPELLINGS:
        raise column.error(
            None, f"has {count:,} spellings, but may have {MOST_SPELLINGS:,}; patterns can shorten a list"
        )
    with column.as_keys():
        scale = ColumnScale(
            name, kind, tuple(categories), cuts.cuts, unknown == "category", coding, cuts.inclusive, cuts.dates
        )
    if cuts.dates and (misplaced := [key for key in ("range", "unit") if key in column]):
        raise column.error(misplaced[0], "does not go with cuts on dates")
    if len(categories) == 1 and is_ordered:
        raise column.error("categories", "needs two or more, since they are ordered")
    return scale


def description_of(section: Section) -> str | None:
    """A description is one paragraph, however its lines break in the file."""
    return " ".join(section.get("description", str, "a text in quotes", "").split()) or None


def _maker(column: Section) -> str | None:
    maker = next((key for key in _KINDS if key in column), None)
    own = {maker, *_KINDS.get(maker or "", ()), *_OF_ANY, *["patterns"] * ("exclude" in column)}
    for key in column.values:
        if key not in own - ({"range", "unit"} if maker == "items" else set()):
            needs = " or ".join(each for each, further in _KINDS.items() if key in further)
            raise column.error(key, f"does not go with {maker}" if maker else f"needs {needs}")
    return maker


def _cuts(column: Section) -> ColumnScale:
    """A scale that has only the column's cuts."""
    wanted = (
        'numbers that rise, as in [45, 65]; or [">=25", ">=30"] to include each bound; or dates, as in [2020-03-01]'
    )
    values = column.values["cuts"]
    if values == []:
        raise column.error("cuts", "is empty; list something, or leave it out")
    given = values if isinstance(values, list) else [values]
    is_unclear = any(isinstance(each, str) and (is_number(each) or "," in each) for each in given)  # as "1,000" is
    texts = list(map(str, given))
    with suppress(InputError):
        if not is_unclear and (scale := with_cuts(ColumnScale(column.path[-1], "ordinal"), texts)):
            return scale
    if not is_unclear and (above := seen_from_above(texts)):
        raise column.error(
            "cuts",
            f"are written by what lies above them, here as {literal(above)}; "
            "interordinal = true also gives an attribute for what lies below",
        )
    raise column.error("cuts", f"must be {wanted}")


def _rising(column: Section, key: str, wanted: str, count: int | None = None) -> tuple[float, ...]:
    numbers = column.several(key, float, wanted)
    is_rising = all(map(math.isfinite, numbers)) and all(low < high for low, high in pairwise(numbers))
    if numbers and not (is_rising and count in (None, len(numbers))):
        raise column.error(key, f"must be {wanted}")
    return numbers


def _categories(column: Section, key: str) -> dict[str, _Spelled]:
    if isinstance(column.values[key], dict):
        named = column.section(key, "")
        if not named.values:
            raise column.error(key, "is empty; list something")
        return {name: _spellings(named, name) for name in named.values}
    spellings = _spellings(column, key)
    if len(set(map(_name, spellings))) < len(spellings):
        raise column.error(key, "lists one twice")
    return {_name(each): (each,) for each in spellings}


def _check_apart(column: Section, key: str | None, outcomes: dict[str, _Spelled]) -> None:
    """Refuses a spelling of two outcomes, of which only one could ever count. `key` holds the outcomes, if any does."""
    first: dict[str, tuple[str, Spelling]] = {}
    for outcome, spellings in outcomes.items():
        for spelling in spellings:
            owner, same = first.setdefault(folded(_name(spelling)), (outcome, spelling))
            if owner != outcome:
                mine, theirs = (clipped(literal(each)) for each in (spelling, same))
                alike = f" {theirs}, and a cell would match both" * (mine != theirs)
                if key is None:
                    raise column.error(outcome, f"has {mine}, as {owner} has{alike}")
                raise column.error(key, f"has {mine} for {quoted(outcome)}, as {quoted(owner)} has{alike}")


def _name(spelling: Spelling) -> str:
    return spelling if isinstance(spelling, str) else number_text(spelling)


def _spellings(section: Section, key: str) -> _Spelled:
    given = section.several(key, str | int | float | bool, 'a list of texts or numbers, as in ["F", 2]; quote a date')
    if not all(isinstance(each, str) or abs(each) < 2**53 for each in given):
        raise section.error(key, "has a number that is too large to compare exactly; put it in quotes")
    if any(isinstance(each, str) and len(each) > LONGEST_SPELLING for each in given):
        raise section.error(key, f"has a spelling of more than {LONGEST_SPELLING:,} characters")
    return tuple(
        each if isinstance(each, str) else str(each).lower() if isinstance(each, bool) else float(each)
        for each in given
    )


def keys_of(scale: ColumnScale) -> dict[str, Any]:
    """The keys that give this scale, without those that have their default."""
    coding = scale.coding or Coding()
    spelled = dict(zip(scale.outcomes, coding.spellings or [(each,) for each in scale.categories], strict=False))
    spelled = dict(reversed(spelled.items())) if coding.yes_first else spelled
    values: Any = {name: spellings for name, spellings in spelled.items() if spellings}
    if all(len(spellings) == 1 and _name(spellings[0]) == name for name, spellings in values.items()):
        values = tuple(spellings[0] for spellings in values.values())
    keys = {
        "description": coding.description,
        "from": coding.headings,
        **(spelled if scale.kind == "yes/no" else {"items" if scale.kind == "list" else "categories": values}),
        "cuts": scale.cut_texts if scale.inclusive or scale.dates else scale.cuts,
        "ordered": "ordinal" in scale.kind and bool(scale.categories),
        "interordinal": scale.kind == "interordinal",
        "patterns": coding.patterns,
        "other": coding.other,
        "unit": coding.unit,
        "range": coding.range,
        "missing": coding.missing,
        "unknown": "category" if scale.unknown else "skip" if coding.skips_unknown else None,
        "exclude": coding.exclude,
    }
    return {key: value for key, value in keys.items() if value}
