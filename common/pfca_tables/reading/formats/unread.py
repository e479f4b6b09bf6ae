"""The binary formats that pfca knows but does not read, so that a refusal can name the format and a way out."""

import bz2
import io
import lzma
import re
import zipfile
from collections.abc import Collection
from contextlib import suppress

from pfca_common.options.limits import MB
from pfca_common.text.wording import listed
from pfca_tables.reading.formats import xls
from pfca_tables.reading.tables.table import Origin

_AS_CSV = "save the table as CSV"
_UNPACK = "unpack it, or use gzip"
_WORD = f"a Word document; copy the table into a spreadsheet, and {_AS_CSV}"
_FROM_R = 'in R, {}, and export the table with write.csv(table, "table.csv", row.names = FALSE)'
_OF_R = {
    rb"X\n\0\0\0[\x02\x03]": f"an .rds file of R; {_FROM_R.format('read it with readRDS')}",
    rb"RD[XAB][23]\n[XAB]\n": f"an .RData file of R; {_FROM_R.format('open it with load')}",
}
# No opening may be one that a text can have: a table can well start with the heading FEA1 or MATLAB.
_OPENINGS = {
    rb"\xfd7zXZ": f"compressed with xz; {_UNPACK}",
    rb"\x28\xb5\x2f\xfd": f"compressed with zstd; {_UNPACK}",
    rb"BZh[1-9]1AY": f"compressed with bzip2; {_UNPACK}",
    rb"7z\xbc\xaf\x27\x1c": f"a 7z archive; {_UNPACK}",
    rb"Rar!\x1a\x07": f"a RAR archive; {_UNPACK}",
    rb"[^\0]{1,99}\0.{157,255}(?<=^.{257})ustar[\0 ]": f"a tar archive; {_UNPACK}",
    rb"%PDF-": f"a PDF document; {_AS_CSV}",
    rb"\0{12}\xc2\xea\x81\x63": "a SAS catalog, which holds formats and no table; name the .sas7bdat file",
    rb"\*\*COMPRESSED\*\* \*\*COMPRESSED\*\*|LIB CONTROL .{60,}CAT MEMBER": (
        "a SAS CPORT file, which only SAS can open; export the table with the XPORT engine, or as .sas7bdat"
    ),
    rb"FEA1\0|ARROW1\0\0|\xff{4}..\0\0": "a Feather or Arrow file; save the table as Parquet or CSV",
    rb"SQLite format 3\0": f"an SQLite database; {_AS_CSV}",
    rb"\0\x01\0\0Standard (?:Jet|ACE) DB": f"an Access database; {_AS_CSV}",
    rb"[\x03-\x05\x30-\x32\x83\x8b\xf5].[\x01-\x0c][\x01-\x1f].{8}\0\0": f"a dBase file; {_AS_CSV}",
    rb"MATLAB \d\.\d MAT-file": f"a MATLAB file; {_AS_CSV}",
    rb"\x89HDF\r\n\x1a\n": f"an HDF5 file; {_AS_CSV}",
    rb"\x80[\x02-\x05]": "a Python pickle, which could run code; load it yourself, and pass the table to pfca.read",
    rb"\x93NUMPY": "a NumPy array; load it with numpy.load, and pass it to pfca.read",
}
_PARTS_OF_A_DOCUMENT = {"[Content_Types].xml", "content.xml", "META-INF/manifest.xml"}
_NO_TABLE = re.compile(r"__MACOSX/.*|.*/|(.*/)?(\..*|thumbs\.db|(readme|licen[cs]e)(\.\w+)?)", re.IGNORECASE)
_MEMBERS = {
    "word/document.xml": _WORD,
    "ppt/presentation.xml": f"a PowerPoint presentation; copy the table into a spreadsheet, and {_AS_CSV}",
    "xl/workbook.bin": "a binary Excel workbook (.xlsb); save it as .xlsx or CSV",
}


def refuse_unread(data: bytes, origin: Origin) -> None:
    for head, openings in ((_unpacked_head(data), _OF_R), (data[:1024], _OPENINGS)):
        for opening, description in openings.items():
            if re.match(opening, head, re.DOTALL):
                raise origin.error(f"this is {description}")
    if data.startswith(xls.MAGIC) and _has_stream(data, "WordDocument") and not _has_stream(data, "Workbook"):
        raise origin.error(f"this is {_WORD}")


def _unpacked_head(data: bytes) -> bytes:
    """The first bytes. R can compress its files with bzip2 or xz, and unpacking those would lead a user nowhere."""
    with suppress(OSError, lzma.LZMAError):
        if data.startswith(b"BZh"):
            return bz2.BZ2Decompressor().decompress(data[:MB], 16)
        if data.startswith(b"\xfd7zXZ"):
            return lzma.LZMADecompressor(memlimit=100 * MB).decompress(data[:MB], 16)
    return data[:16]


def only_member(data: bytes, origin: Origin) -> zipfile.ZipInfo | None:
    """The one table of a zip archive. None if the bytes are no archive, or are a workbook, whose reader judges them."""
    members = []
    with suppress(zipfile.BadZipFile, ValueError, NotImplementedError):
        members = zipfile.ZipFile(io.BytesIO(data)).infolist() if data.startswith(b"PK\x03\x04") else []
    tables = [each for each in members if not _NO_TABLE.fullmatch(each.filename)]
    names = [each.filename for each in tables]
    is_document = any(name in _PARTS_OF_A_DOCUMENT or name.startswith("xl/") or name.endswith(".npy") for name in names)
    if not tables or is_document:
        return None
    if len(tables) > 1:
        raise origin.error(f"this zip archive holds {len(names):,} files, {listed(names)}; unpack it, and name one")
    if tables[0].flag_bits & 1:
        raise origin.error("this zip archive has a password; unpack it")
    if tables[0].compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) or names[0].endswith((".gz", ".zip")):
        raise origin.error(f"this zip archive is packed twice, or by an unusual method; {_UNPACK}")
    return tables[0]


def _has_stream(data: bytes, name: str) -> bool:
    return f"{name}\0".encode("utf-16-le") in data


def refuse_unread_zip(members: Collection[str], origin: Origin) -> None:
    """Refuses a zip file whose members are not those of an .xlsx workbook."""
    for member, description in _MEMBERS.items():
        if member in members:
            raise origin.error(f"this is {description}")
    if members and all(member.endswith(".npy") for member in members):
        raise origin.error("this is a NumPy archive; load it with numpy.load, and pass an array to pfca.read")
    if "[Content_Types].xml" not in members:
        raise origin.error("this zip file is not an .xlsx workbook; unpack it, or save the table as .xlsx or CSV")
