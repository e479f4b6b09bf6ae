"""Turns a file's bytes into text, by the encoding that the file marks or the user gives."""

import codecs
import re
from collections.abc import Iterator
from itertools import chain

from pfca_common.options.read_options import is_text_encoding
from pfca_common.text.wording import quoted
from pfca_tables.reading.tables.code_pages import code_page_advice, has_utf8_words, is_utf8_by_chance
from pfca_tables.reading.tables.table import Origin
from pfca_tables.scaling.cells import trimmed

# UTF-32 comes first, because its little-endian mark starts like that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]{0,100}?encoding\s*=\s*["']([\w.-]{1,40})["']""")
_NON_ASCII_WORD = re.compile(r"\w{0,20}[^\x00-\x7f]\w{0,20}")


def decoded(data: bytes, origin: Origin) -> str:
    encoding = _marked(data) or origin.options.encoding or _wide(data) or _declared(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeError as error:
        advice = None if encoding or b"\0" in data else code_page_advice(data)
        if encoding or _is_mostly_utf8(data):
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            advice = advice if advice and not has_utf8_words(data) else f"pass the file's {origin.option('encoding')}"
            raise origin.error(f"this is not {encoding or 'utf-8'} text; correct the line, or {advice}", line) from None
        if advice:
            raise origin.error(
                f"this is not UTF-8, and does not look like Western text; {advice}; "
                "else pass the file's own, such as cp1252"
            ) from None
        text, encoding = _as_western(data, origin)
    if not encoding and is_utf8_by_chance(data) and (advice := code_page_advice(data)):
        raise origin.error(f"as UTF-8, its words mix alphabets; {advice}; else pass --encoding utf-8")
    if "\0" in text:
        raise origin.error(
            f"a zero byte shows that this is not plain text; save it as CSV, or {origin.advice('encoding')}",
            text.count("\n", 0, text.index("\0")) + 1,
        )
    origin.findings["encoding"] = encoding or "utf-8"
    return text.lstrip("\ufeff").removesuffix("\x1a")  # DOS ended files with Ctrl-Z


def as_utf8(blocks: Iterator[bytes], origin: Origin) -> Iterator[bytes]:
    """Blocks of the text, encoded so that a byte that looks like ASCII is ASCII. `decoded` reports any damage later."""
    head = next(blocks, b"")
    encoding = _marked(head) or origin.options.encoding or _wide(head) or "utf-8"
    if codecs.lookup(encoding).name == "utf-8":
        return chain([head], blocks)
    return (text.encode(errors="replace") for text in codecs.iterdecode(chain([head], blocks), encoding, "replace"))


def trimmed_lines(text: str) -> list[str]:
    """The text's lines, trimmed. Unlike `str.splitlines`, this does not split a name at a form feed or the like."""
    lines = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").split("\n")
    return list(map(trimmed, lines if lines[-1] else lines[:-1]))


def _marked(data: bytes) -> str | None:
    return next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)


def _wide(data: bytes) -> str | None:
    """The encoding of UTF-16 text without a mark, which shows in the zero halves of its delimiters and digits."""
    head = data[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) * 8 < len(head) or min(even, odd) * 4 >= max(even, odd):
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _declared(data: bytes) -> str | None:
    """The code page that an XML file declares. Editors change to and from Unicode without updating that line."""
    found = _XML_ENCODING.match(data)
    name = found[1].decode() if found else ""
    return name if is_text_encoding(name) and not name.lower().startswith("utf") else None


def _is_mostly_utf8(data: bytes) -> bool:
    """Whether the bytes are UTF-8 with some damage. Read in a code page, all their sound letters would be garbled."""
    text = data.decode(errors="replace")
    damaged = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", errors="ignore")) - damaged >= damaged


def _as_western(data: bytes, origin: Origin) -> tuple[str, str]:
    """Decodes the bytes in a Western code page.

    That is only a guess, so a notice shows a word for the user to judge.
    """
    try:
        text, encoding = data.decode("cp1252"), "cp1252"
    except UnicodeDecodeError:
        text, encoding = data.decode("latin-1"), "latin-1"
    first = re.search(r"[^\x00-\x7f]", text)
    word = _NON_ASCII_WORD.search(text, max(first.start() - 20, 0)) if first else None
    example = quoted(word[0] if word else "")
    origin.notices.append(f"not UTF-8, so it was read as {encoding}; if {example} looks wrong, pass --encoding")
    return text, encoding
