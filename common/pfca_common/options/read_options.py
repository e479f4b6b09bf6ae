"""The choices that say how a source is read. They are keywords in Python, query parameters in HTTP, and flags."""

import codecs
import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from pfca_common.column_scale import ColumnScale
from pfca_common.errors import InputError
from pfca_common.options.declaration import option
from pfca_common.text.wording import literal, quoted

FORMATS = (
    *("csv", "tsv", "xlsx", "xls", "ods", "parquet", "arff", "orange"),  # tables
    *("sav", "por", "dta", "xpt", "sas7bdat"),  # tables of SPSS, Stata and SAS
    *("cxt", "cex", "slf", "json", "oal", "con"),  # contexts
    *("dat", "baskets", "pairs"),  # lists
)
NO_NAMES = "none"
ITEM_KEY = "item_column"  # in a study file, for the `--columns` of pairs
_ADDING = ("missing", "drop", "blank_is_no")  # these flags add to a study's keys, and so never contradict them
DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " ", "pipe": "|"}
_DECIMAL_WORDS = {"point": ".", "comma": ","}
_SINCE_FORMAT_5 = ("header_rows", "rows", "counts", "blank_is_no")
_Several = str | int | Iterable[str | int] | None


@dataclass(frozen=True)
class ReadOptions:
    """The checked options for reading a source.

    An option that is None or empty is detected. A column or a sheet is given by its name, or by its number from 1.
    """

    input_format: str | None = option(
        None, "The file's format, if its content does not tell.", choices=FORMATS, keyword=str | None
    )
    encoding: str | None = option(None, "The text encoding, such as cp1250.", "NAME")
    delimiter: str | None = option(None, "What parts the cells: a character, tab or space.", "CHAR")
    decimal: str | None = option(None, "The decimal mark: point or comma.", "point|comma")
    sheet: str | None = option(None, "The workbook's sheet, by name or number.", "SHEET", keyword=str | int | None)
    skip: str | None = option(None, "The number of lines above the table.", "N", keyword=int | str | None)
    header: bool | None = option(None, "Whether the first row names the columns.")
    names: str | None = option(
        None, "The column that names the objects, or 'none'.", "COLUMN", keyword=str | int | bool | None
    )
    columns: tuple[str, ...] = option((), "Use only these columns, by name or number.", "A,B", keyword=_Several)
    drop: tuple[str, ...] = option((), "Leave these columns out.", "A,B", keyword=_Several)
    missing: tuple[str, ...] = option((), "A mark for a missing value, in place of ? and NA.", "TEXT", keyword=_Several)
    scale: tuple[str, ...] = option(
        (),
        "How a column becomes attributes: yes/no, nominal, ordinal, interordinal, list, or cuts as in age=30,50, "
        "'bmi=>=25,>=30' or admitted=2020-03-01.",
        "COLUMN=KIND",
        keyword=Mapping[str, str | Sequence[float]] | str | Iterable[str] | None,
    )
    header_rows: str | None = option(
        None, "The number of rows that the header takes up. The first has the headings.", "N", keyword=int | str | None
    )
    rows: str | None = option(None, "Read only the first N rows below the header.", "N", keyword=int | str | None)
    counts: str | None = option(
        None, "The column that says how many objects each row stands for.", "COLUMN", keyword=str | int | None
    )
    blank_is_no: tuple[str, ...] = option(
        (), "In these yes/no columns a blank is a no, and not a missing value.", "A,B", keyword=_Several
    )

    def __post_init__(self) -> None:
        for field, value in vars(self).items():
            object.__setattr__(self, field, _normalised(field, value))
        if self.input_format not in (None, *FORMATS):
            raise InputError(f"there is no input format {quoted(self.input_format)}; use one of {', '.join(FORMATS)}")
        if self.delimiter is not None and (len(self.delimiter) != 1 or self.delimiter in '"\r\n\0'):
            raise InputError(f"--delimiter takes one character, or tab or space, not {quoted(self.delimiter)}")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal takes point or comma, not {quoted(self.decimal)}")
        for name, given, least in (
            ("skip", self.skip, 0),
            ("rows", self.rows, 1),
            ("header-rows", self.header_rows, 1),
        ):
            if given is not None and not (given.isdecimal() and len(given) < 10 and int(given) >= least):
                raise InputError(f"--{name} takes a number of lines{' from 1' if least else ''}, not {quoted(given)}")
        if self.header_rows and self.header is False:
            raise InputError("--header-rows needs a header; leave out --no-header")
        if self.encoding is not None and not is_text_encoding(self.encoding):
            raise InputError(f"there is no encoding {quoted(self.encoding)}; try utf-8, utf-16 or cp1252")
        for request in self.scale:
            if "=" not in request:
                raise InputError(f"--scale takes COLUMN=KIND, as in age=ordinal, not {quoted(request)}")

    @property
    def skipped_lines(self) -> int:
        return int(self.skip or 0)

    def spells_out(self, scale: ColumnScale) -> bool:
        """Whether the user has written all the scale's cuts and categories, so that none comes from the table."""
        texts = [*scale.categories, *(text.lstrip(">=") for text in scale.cut_texts)]
        return not texts or any(all(text in request for text in texts) for request in self.scale)

    @property
    def format_version(self) -> int:
        """The oldest format of records in which an older pfca would not overlook one of these options."""
        return 5 if any(getattr(self, name) for name in _SINCE_FORMAT_5) else 1

    @property
    def digested(self) -> dict[str, Any]:
        """The options as the digest of a request has them, which must stay the same in every release."""
        return {name: value for name, value in vars(self).items() if value or name not in _SINCE_FORMAT_5}


@dataclass(frozen=True)
class Layout:
    """What a study says about the files of all its owners."""

    headings: tuple[str, ...] = ()  # of a file without a header
    options: ReadOptions = dataclasses.field(default_factory=ReadOptions)

    @property
    def stated(self) -> dict[str, Any]:
        """The options that the study states, by the keys of a study file."""
        keys = {
            "headings": self.headings,
            **{ITEM_KEY if name == "columns" else name: value for name, value in vars(self.options).items()},
        }
        return {key: value for key, value in keys.items() if value not in (None, ())}

    def fixing_key(self, name: str) -> str | None:
        """The key by which the study fixes this option, if it does, so that the option's flag is of no use."""
        key = ITEM_KEY if name == "columns" else name
        return key if key in self.stated and name not in _ADDING else None

    def completed(self, given: ReadOptions) -> ReadOptions:
        """One file's own options, merged with the study's. A file's may add to the study's, but not contradict them."""
        settled: dict[str, Any] = {}
        for name, value in vars(self.options).items():
            own = getattr(given, name)
            if name in _ADDING:
                settled[name] = tuple(dict.fromkeys(value + own))
            elif value not in (None, ()):
                settled[name] = value
                if own not in (None, (), value):
                    raise contradiction(name, value)
        options = replace(given, **settled)
        if options.scale or (options.columns and options.input_format != "pairs"):  # there it picks the items' column
            name = "scale" if given.scale else "columns"
            raise InputError(f"the study fixes the columns and their scales; leave out --{name}")
        return options


def contradiction(key: str, stated: object) -> InputError:
    return InputError(
        f"--{key.replace('_', '-')} contradicts the study, which has {key} = {literal(stated)}; leave the flag out"
    )


def possible_names(references: Iterable[str]) -> set[str]:
    """The columns that references may mean: each is one name, or lists several with commas between."""
    return {name for given in references for name in (given, *given.split(","))}


def _normalised(field: str, value: object) -> object:
    if field == "scale" and isinstance(value, Mapping):
        return tuple(f"{column}={_kind(kind)}" for column, kind in value.items())
    if field in ("columns", "drop", "missing", "scale", "blank_is_no"):
        if value is None:
            return ()
        several = isinstance(value, Iterable) and not isinstance(value, str | bytes)
        return tuple(_text(field, item) for item in (value if several else [value]))  # type: ignore[attr-defined]
    if value is None:
        return None
    if field == "header":
        if not isinstance(value, bool):
            raise InputError(f"header must be True, False or None, not {quoted(value)}")
        return value
    if field == "names" and isinstance(value, bool):
        return "1" if value else NO_NAMES
    text = _text(field, value)
    if field == "input_format":
        return text.lower().removeprefix(".")
    return {"delimiter": DELIMITERS, "decimal": _DECIMAL_WORDS}.get(field, {}).get(text, text)


def _text(field: str, value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise InputError(f"{field} takes text or a whole number, not {quoted(value)}")
    return str(value)


def _kind(kind: object) -> str:
    """A kind as `--scale` spells it. A list holds cut points."""
    return ",".join(map(str, kind)) if isinstance(kind, list | tuple) else str(kind)


def is_text_encoding(name: str) -> bool:
    try:
        "".encode(name)
        return codecs.lookup(name).name not in ("idna", "punycode", "unicode-escape", "raw-unicode-escape", "utf-7")
    except (LookupError, ValueError):
        return False
