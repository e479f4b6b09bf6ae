"""Writes workbooks in .xls and .ods."""

import datetime
import io
import zipfile

import xlwt

PETS = [["name", "furry", 2024], ["cat", True, "x"], [7, False, None]]
FORMULA = object()
SPACES = " ".join(
    f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "style", "table", "text")
)


def xls(**sheets):
    """A pair is a cell that is merged with the one below it."""
    book, saved = xlwt.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.add_sheet(title)
        sheet.visibility = int(title == "hidden")
        for top, row in enumerate(rows):
            for left, value in enumerate(row):
                if isinstance(value, tuple):
                    sheet.write_merge(top, top + 1, left, left, value[0])
                elif isinstance(value, datetime.date):
                    sheet.write(top, left, value, xlwt.easyxf(num_format_str="DD.MM.YY"))
                elif value is not None:
                    sheet.write(top, left, xlwt.Formula("2-1") if value is FORMULA else value)
    book.save(saved)
    return saved.getvalue()


def ods_cell(value):
    match value:
        case None:
            return "<table:table-cell/>"
        case bool():
            marks = f'office:value-type="boolean" office:boolean-value="{str(value).lower()}"'
        case int() | float():
            marks = f'office:value-type="float" office:value="{value}"'
        case datetime.date():
            marks = f'office:value-type="date" office:date-value="{value}"'
        case (text, _):
            return ods_cell(text).replace(">", ' table:number-rows-spanned="2">', 1)
        case str():
            return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'
        case _:
            return '<table:table-cell table:formula="of:=2-1"/>'
    return f"<table:table-cell {marks}><text:p>as shown</text:p></table:table-cell>"


def ods_row(cells, times=1):
    margin = '<table:table-cell table:number-columns-repeated="16000"/>'
    return f'<table:table-row table:number-rows-repeated="{times}">{cells}{margin}</table:table-row>'


def zipped(**sheets):
    tables = "".join(
        f'<table:table table:name="{title}" table:style-name="{title}">{rows}{ods_row("", 1048000)}</table:table>'
        for title, rows in sheets.items()
    )
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w") as archive:
        archive.writestr(
            "content.xml",
            f'<office:document-content {SPACES}><style:style style:name="hidden">'
            '<style:table-properties table:display="false"/></style:style>'
            f"<office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body></office:document-content>",
        )
    return saved.getvalue()
