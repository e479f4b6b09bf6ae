"""Reads a study file, and refuses any mistake in it by its key."""

import codecs
import math
import os
import tomllib
from collections.abc import Collection
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, get_args

from pfca.study import columns
from pfca.study.limits import MOST_BYTES, check_nesting, check_size
from pfca.study.section import Section
from pfca.study.study import Site, Study
from pfca_common.column_scale import ColumnScale, single_valued
from pfca_common.counting.plan import Split
from pfca_common.errors import InputError
from pfca_common.jobs.proposal import Ids, Owner, check_holders_key
from pfca_common.lattice.result import require_lattice
from pfca_common.options.declaration import options_of
from pfca_common.options.job_options import JobOptions, whole_number
from pfca_common.options.question import Question
from pfca_common.options.read_options import ITEM_KEY, Layout, ReadOptions
from pfca_common.text.wording import clipped, listed, nearest, quoted

_WHOLE, _TRUTH, _TEXT = (int, "a whole number"), (bool, "true or false"), (str, "a text in quotes")
_KINDS = {
    int | None: _WHOLE,
    bool: _TRUTH,
    bool | None: _TRUTH,
    str | None: _TEXT,
    float | None: (float, "a number from 0 to 1"),
}  # by the type of a job option
_BOUNDS = ("max_rows", "max_distinct_rows")
_CHOICES: dict[str, Collection[str]] = {
    "join": get_args(Split),
    "ids": get_args(Ids),
    **{each.name: each.choices for each in options_of(JobOptions) if each.choices},
}
_VALUES: dict[str, tuple[Any, str]] = {
    **dict.fromkeys((*_BOUNDS, "min_owners", "min_rows"), _WHOLE),
    **{each.name: each.accepts or _KINDS[each.kind] for each in options_of(JobOptions) if not each.choices},
    **{each.name: each.accepts or _KINDS[each.kind] for each in options_of(Question)},
}
_READING = tuple(field.name for field in fields(ReadOptions) if field.default is None)
_LISTS = {ITEM_KEY: "columns", **{name: name for name in ("missing", "drop", "blank_is_no")}}  # options, by their keys
_KEYS = ("title", "description", "headings", "owners", "key_holder", "columns", *_CHOICES, *_VALUES, *_READING, *_LISTS)
_OWNER_KEYS = (*_BOUNDS, "columns", "key")


def load_study(path: str | os.PathLike[str]) -> Study:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"study takes the path of a TOML file, not {quoted(path)}")
    label = clipped(os.fsdecode(path), 200)
    top = Section(_parsed(Path(path), label), label)
    for key in {"no_header", "no_extents", "no_lattice"} & top.values.keys():
        raise top.error(key, f"is written as {key.removeprefix('no_')} = false")
    top.allow(_KEYS)
    stated = {key: top.choice(key, choices) for key, choices in _CHOICES.items() if key in top}
    stated |= {key: top.get(key, *kind) for key, kind in _VALUES.items() if key in top}
    scales = _scales(top)
    title, layout, sites = top.get("title", *_TEXT), _layout(top), _sites(top, scales, stated)
    study = Study(label, title, scales, layout, stated, sites, _key_holder(top), columns.description_of(top))
    with top.as_keys():
        _check(study)
    return study


def _parsed(path: Path, label: str) -> dict[str, Any]:
    data = b""
    try:
        with path.open("rb") as file:
            check_size(data := file.read(MOST_BYTES + 1), label)
        is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        check_nesting(text := data.decode("utf-16" if is_wide else "utf-8-sig"), label)
        return tomllib.loads(text)
    except OSError as error:
        raise InputError(f"{label}: {error.strerror}") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{label}, line {line}: this is not UTF-8; save the study file in that encoding") from None
    except ValueError as error:
        raise InputError(f"{label} is not valid TOML: {error}{_slip(data)}") from None


def _slip(data: bytes) -> str:
    """Names a slip that editors make in a file and that TOML does not allow."""
    slips = {
        b"\0": "it has zero bytes, so save it as UTF-8",
        "“".encode(): 'it has “curly” quotes, where TOML needs "straight" ones',
        "\xa0".encode(): "it has no-break spaces, where TOML needs plain ones",
        **({} if b"\n" in data else {b"\r": "its lines end in a carriage return alone"}),
    }
    return next((f"; {advice}" for sign, advice in slips.items() if sign in data), "")


def _layout(top: Section) -> Layout:
    given = {key: top.get(key, str | int | bool, "a text in quotes") for key in _READING}
    if any(not isinstance(mark, str) for mark in top.several("missing", str | float, "a list of texts")):
        raise top.error(
            "missing", "takes only texts; give a number under each column in which it marks a missing value"
        )
    given |= {name: top.several(key, str, "a list of texts") for key, name in _LISTS.items()}
    if ITEM_KEY in top and given["input_format"] != "pairs":
        raise top.error(ITEM_KEY, 'needs input_format = "pairs"')
    headings = top.several("headings", str, 'a list of texts, as in ["age", "sex"]')
    with top.as_keys():
        return Layout(headings, ReadOptions(**given))


def _scales(top: Section) -> tuple[ColumnScale, ...]:
    named = top.section("columns", "[columns.age]")
    if not named.values:
        raise top.error("columns", "is missing; add a table such as [columns.age] for each column of the result")
    sections = [named.section(name, "{ cuts = [45, 65] }") for name in named.values]
    for section in sections:
        section.allow(columns.KEYS, above=_KEYS)
    scales, givers = tuple(map(columns.scale_of, sections)), dict[str, str]()
    for scale in scales:
        for attribute in scale.attributes:
            if givers.setdefault(attribute, scale.column) != scale.column:
                raise named.error(scale.column, f"gives {quoted(attribute)}, as {quoted(givers[attribute])} does")
    return scales


def _sites(top: Section, scales: tuple[ColumnScale, ...], stated: dict[str, Any]) -> tuple[Site, ...]:
    named, sites = top.section("owners", "[owners.north]"), []
    unowned = {scale.column: scale for scale in scales} if stated.get("join") == "columns" else None
    for name in named.values:
        owner = named.section(name, "[owners.north]")
        owner.allow(_OWNER_KEYS, above=_KEYS)
        if ("columns" in owner) != (unowned is not None):
            raise owner.error(
                "columns", 'is needed, since join = "columns"' if unowned is not None else 'needs join = "columns"'
            )
        own = scales if unowned is None else _taken(owner, unowned, scales)
        bounds = [owner.get(key, *_WHOLE, stated.get(key)) for key in _BOUNDS]
        key = owner.get("key", *_TEXT)
        if key and bounds[0] is None:  # or a coordinator could find its number of rows by trying bounds
            raise owner.error("max_rows", "is needed, here or for the whole study, since the owner has a key")
        with owner.as_keys():
            Owner(name, own, 1 if bounds[0] is None else bounds[0], bounds[1], key=key)
        sites.append(Site(name, own, bounds[0], bounds[1], key))
    if unowned:
        raise top.error("owners", f"has nobody with the column {listed(list(unowned))}")
    return tuple(sites)


def _key_holder(top: Section) -> str | None:
    if "key_holder" not in top:
        return None
    holder = top.section("key_holder", '[key_holder], with key = "ed25519:…" below it')
    holder.allow(["key"], above=_KEYS)
    key: str | None = holder.get("key", *_TEXT)
    if key is None:
        raise holder.error("key", "is missing; ask the key holder for the key that its decision service logs")
    with holder.as_keys():
        check_holders_key(key)
    return key


def _taken(owner: Section, unowned: dict[str, ColumnScale], scales: tuple[ColumnScale, ...]) -> tuple[ColumnScale, ...]:
    """An owner's columns, in the study's order."""
    names, known = owner.several("columns", str, 'a list of columns, as in ["age"]'), [scale.column for scale in scales]
    for name in names:
        if unowned.pop(name, None) is None:
            fault = "which is given twice" if name in known else f"which is no column{nearest(name, known)}"
            raise owner.error("columns", f"has {quoted(name)}, {fault}")
    return tuple(scale for scale in scales if scale.column in names)


def _check(study: Study) -> None:
    """Refuses the mistakes that show only in several keys together."""
    options = study.options({})
    for key in {*_BOUNDS, "min_owners", "min_rows"} & study.stated.keys():
        whole_number(study.stated[key], key)
    bounds = [site.max_rows for site in study.sites] or [study.stated.get("max_rows")]
    if study.stated.get("min_rows", 0) > min(filter(None, bounds), default=math.inf):
        raise InputError("min_rows is above max_rows, so some owner could not contribute")
    study.question.check(single_valued(study.scales))
    # A draft has strata before it has a target.
    if replace(study.question, stratify=None).within(is_bounded=options.is_bounded).target is not None:
        require_lattice(options.granular, "the rules for a target")
    if study.sites and "join" in study.stated:
        study.proposal(None, [study.owner(site, site.max_rows or 1, None) for site in study.sites], options, None, None)
