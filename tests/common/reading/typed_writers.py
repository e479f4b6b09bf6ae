"""Writes one typed table in every typed format, with libraries that pfca's readers do not use, where there are any."""

import datetime
import io
import tempfile
from pathlib import Path

import arff
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyreadstat
import xlsxwriter
import xlwt
from odf import opendocument, table, text

HOUR = datetime.timedelta(hours=1)
# Each kind of column: its values, each with the text that a plain CSV has for it.
KINDS = {
    "truth": {True: "true", False: "false"},
    "count": {0: "0", 1: "1", 2: "2", 7: "7"},
    "double": {5.4: "5.4", 0.1: "0.1", 6.4: "6.4", -2.25: "-2.25"},
    "single": {5.4: "5.4", 0.1: "0.1", 6.4: "6.4", 1e10: "10000000000"},
    "word": {word: word for word in ("red", "a b", "é,", "it's")},
    "category": {word: word for word in ("EU", "NA", "null", "047.3", "47.3")},
    "date": {datetime.datetime(2024, 2, 29): "2024-02-29", datetime.datetime(1999, 1, 2, 3, 4): "1999-01-02 03:04:00"},
    "duration": {26 * HOUR: "26:00:00", HOUR / 8: "00:07:30", 24 * HOUR: "24:00:00", -HOUR: "-01:00:00"},
}
_PANDAS = {
    "truth": "boolean",
    "count": "Int64",
    "double": float,
    "single": np.float32,
    "word": object,
    "category": "category",
}
_PANDAS |= {"date": "datetime64[ns]", "duration": "timedelta64[ns]"}
_POLARS = {"truth": pl.Boolean, "count": pl.Int8, "double": pl.Float64, "single": pl.Float32, "word": pl.String}
_POLARS |= {"category": pl.Categorical, "date": pl.Datetime, "duration": pl.Duration}
_FORMATS = {"date": "yyyy-mm-dd hh:mm", "duration": "[h]:mm:ss"}


def pandas_frame(columns):
    return pd.DataFrame({name: pd.Series(cells, dtype=_PANDAS[kind]) for name, (kind, cells) in columns.items()})


def arrow_frame(columns):
    return pa.Table.from_pandas(pandas_frame(columns)).to_pandas(types_mapper=pd.ArrowDtype)


def polars_frame(columns):
    return pl.DataFrame([pl.Series(name, cells, _POLARS[kind]) for name, (kind, cells) in columns.items()])


def parquet(columns):
    polars_frame(columns).write_parquet(saved := io.BytesIO())
    return saved.getvalue()


def _cells(columns):
    for left, (name, (kind, cells)) in enumerate(columns.items()):
        yield 0, left, "word", name
        yield from ((top, left, kind, cell) for top, cell in enumerate(cells, 1) if cell is not None)


def xlsx(columns, formats=_FORMATS):
    with xlsxwriter.Workbook(saved := io.BytesIO(), {"in_memory": True}) as book:
        sheet, styles = (
            book.add_worksheet(),
            {kind: book.add_format({"num_format": each}) for kind, each in formats.items()},
        )
        for top, left, kind, cell in _cells(columns):
            sheet.write(top, left, cell / (24 * HOUR) if kind == "duration" else cell, styles.get(kind))
    return saved.getvalue()


def xls(columns, formats=_FORMATS):
    book, saved = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("s")
    for top, left, kind, cell in _cells(columns):
        style = xlwt.easyxf(num_format_str=formats.get(kind, "General"))
        sheet.write(top, left, cell / (24 * HOUR) if kind == "duration" else cell, style)
    book.save(saved)
    return saved.getvalue()


def _ods_cell(kind, cell):
    if cell is None:
        return table.TableCell()
    if kind == "word":
        (made := table.TableCell(valuetype="string")).addElement(text.P(text=cell))
        return made
    if kind == "duration":
        hours, seconds = divmod(int(abs(cell).total_seconds()), 3600)
        return table.TableCell(
            valuetype="time", timevalue=f"{'-' * (cell.days < 0)}PT{hours}H{seconds // 60}M{seconds % 60}S"
        )
    if kind == "date":
        return table.TableCell(valuetype="date", datevalue=cell.isoformat())
    return (
        table.TableCell(valuetype="boolean", booleanvalue=cell)
        if kind == "truth"
        else table.TableCell(valuetype="float", value=cell)
    )


def ods(columns):
    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="s")
    for cells in zip(
        *([("word", name), *((kind, cell) for cell in cells)] for name, (kind, cells) in columns.items()), strict=True
    ):
        sheet.addElement(row := table.TableRow())
        for cell in cells:
            row.addElement(_ods_cell(*cell))
    book.spreadsheet.addElement(sheet)
    book.write(saved := io.BytesIO())
    return saved.getvalue()


def dta(columns):
    frame = pandas_frame(columns)
    frame.to_stata(saved := io.BytesIO(), write_index=False, version=118)
    return saved.getvalue()


def sav(columns):
    labels = dict(enumerate(KINDS["category"]))
    coded = {
        name: [cell and list(labels.values()).index(cell) for cell in cells]
        for name, (kind, cells) in columns.items()
        if kind == "category"
    }
    frame = pandas_frame(columns).assign(**{name: pd.Series(codes, dtype=float) for name, codes in coded.items()})
    with tempfile.TemporaryDirectory() as folder:
        pyreadstat.write_sav(frame, path := Path(folder, "a.sav"), variable_value_labels=dict.fromkeys(coded, labels))
        return path.read_bytes()


def weka(columns):
    types = {"word": "STRING", "category": list(KINDS["category"]), "truth": ["true", "false"]}
    attributes = [(name, types.get(kind, "NUMERIC")) for name, (kind, _) in columns.items()]
    rows = zip(*([KINDS[kind].get(cell, cell) for cell in cells] for kind, cells in columns.values()), strict=True)
    return arff.dumps({"relation": "r", "attributes": attributes, "data": list(rows)}).encode()


def orange(columns):
    """Orange itself is the only other writer, and it needs a desktop's libraries."""
    types = {"word": "categorical", "category": " ".join(KINDS["category"]), "truth": "discrete", "count": "n"}
    lines = zip(
        *(
            [name, types.get(kind, "continuous"), "", *(KINDS[kind].get(cell, cell or "?") for cell in cells)]
            for name, (kind, cells) in columns.items()
        ),
        strict=True,
    )
    return "\n".join(map("\t".join, lines)).encode()


_SHEETS, _TEXTS = set(KINDS) - {"single", "category"}, set(KINDS) - {"single", "date", "duration"}
WRITERS = {
    **dict.fromkeys((pandas_frame, arrow_frame, polars_frame, parquet), frozenset(KINDS)),
    **dict.fromkeys((xlsx, xls, ods), _SHEETS),
    **dict.fromkeys((weka, orange), _TEXTS),
    dta: {"double", "single", "word", "category"},
    sav: {"double", "word", "category"},
}
