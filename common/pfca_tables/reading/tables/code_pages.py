"""Tells Cyrillic, Chinese, Japanese and Korean code pages from the Western one, by the words that each would give.

A few words cannot prove a code page, so the result is advice for the user, and never a reading.
"""

import re
import unicodedata
from contextlib import suppress
from itertools import islice

from pfca_common.text.wording import quoted

_WORD_END = re.compile(rb"[\x80-\xff][@-~\x80-\xff]{0,200}")  # the second byte of a character can look like ASCII
_WORD_START = re.compile(rb"[A-Za-z]*\Z")
_MOST_WORDS = 2000
_SHORT_FILE = 2**16

_LOWER, _UPPER = "a-zß-öø-ÿœšž", "A-ZÀ-ÖØ-ÞŒŠŽŸ"
_LETTERS = (
    rf"(?=[{_LOWER}{_UPPER}]{{0,4}}[A-Za-z])(?:[{_UPPER}]?[{_LOWER}]+|[{_UPPER}ß]+)"
    rf"|[þÞ][áóúæ]ð?|[æÆ]ð|[öÖ]ö|[çÇ]à|(?![ìÌõÕ])[{_LOWER}{_UPPER}]"  # the few words with no plain letter
    r"|(?i:[äöüß]+|[åäö]+|[æøå]+|(?:àè|á)?é[èêëíóúìòùàç]+)"  # and a language's accents in a row
)
_SIGN = "[€£¥¢§©®™°±×÷µ·•–—…½¼¾²³¹ºª‰†‡¶¬´¨¦¤¯]"
_WESTERN = re.compile(
    rf"[«»‹‘“„¿¡]?(?:(?:[°µ±Ø€£§©•–—…×]|°?µ)?(?:{_LETTERS})(?:[’´–—·×°](?:{_LETTERS}))*[²³¹ºª°®™€£†‡’´]?"
    rf"|({_SIGN})\1*|[±–—][€£¥°½¼¾]|[½¼¾²³][€£°×]|[€£°][–—]|’[nst])…?[«»›’”“]?|[«»‹›‘’“”„¿¡]|”[A-Za-z]”|“”|«»|"
)

# The codes of a code page's everyday characters, and about how many bits of surprise one of them is.
_COMMON = {
    "gbk": ((0xB0A1, 0xD7F9, 11.5), (0xA1A1, 0xA3FE, 12), (0xD8A1, 0xF7FE, 17)),
    "cp949": ((0xB0A1, 0xC8FE, 10.5), (0xA1A1, 0xA3FE, 13)),
    "cp932": ((0x8140, 0x8396, 8), (0x889F, 0x9872, 11.5), (0x989F, 0xEAA4, 17), (0xA6, 0xDF, 8)),
    "cp1251": (),
}
_RARE = 24.0
_CYRILLIC_BITS = (("оеаинтсрвл", 3.8), ("кмдпуяыьгзб", 5.3), ("чйхжшюцщэфъёіїєґўјљњћђџ", 7.5))
_MOST_BITS_PER_BYTE = 10
_NEARLY_AS_LIKELY = 12


def code_page_advice(data: bytes) -> str | None:
    """The likely `--encoding` flags, each with a word as it would read. None if the text may well be Western."""
    words = _words(data)
    foreign = [word for word in words if not _is_western(word)]
    western_size = sum(map(len, words)) - sum(map(len, foreign))
    if not foreign or sum(map(_high_bytes, foreign)) < western_size:
        return None
    bits = {name: sum(_surprise(word.decode(name, "replace"), name) for word in words) for name in _COMMON}
    ranked = sorted(bits, key=bits.__getitem__)
    if bits[ranked[0]] > _MOST_BITS_PER_BYTE * sum(map(len, words)):
        return None
    sample = max(foreign[:10], key=len)
    return "pass " + ", or ".join(
        f"--encoding {name} if {quoted(sample.decode(name, 'replace')[:20])} is right"
        for name in ranked
        if bits[name] <= bits[ranked[0]] + _NEARLY_AS_LIKELY
    )


def is_utf8_by_chance(data: bytes) -> bool:
    """Whether valid UTF-8 is more likely a few Chinese or Korean characters, which then read as mixed alphabets."""
    if len(data) > _SHORT_FILE or data.isascii() or re.search(rb"[\x80-\xa0\xd8-\xff]|[A-Za-z][\xa1-\xff]", data):
        return False
    for run in re.findall(r"[\u0100-\u07ff]{2,}", data.decode()):
        alphabets = [unicodedata.name(sign, "?").split()[0] for sign in run]
        if len({alphabets[0], *(name for name in alphabets if name != "COMBINING")}) > 1:
            return True
    return False


def has_utf8_words(data: bytes) -> bool:
    """Whether most words are sound UTF-8, so that the rest is damage and not another code page."""
    words = _words(data)
    sound = [word for word in words if "\ufffd" not in word.decode(errors="replace")]
    return 2 * sum(map(_high_bytes, sound)) > sum(map(_high_bytes, words))


def _words(data: bytes) -> list[bytes]:
    """The first words that are not ASCII, each once."""
    words: dict[bytes, None] = {}
    for found in islice(_WORD_END.finditer(data), _MOST_WORDS):
        start = _WORD_START.search(data[max(found.start() - 20, 0) : found.start()])
        words[(start[0] if start else b"") + found[0]] = None
    return list(words)


def _high_bytes(word: bytes) -> int:
    return sum(byte > 127 for byte in word)


def _is_western(word: bytes) -> bool:
    """Western words are plain letters with a few accents, and have signs only at their edges."""
    return all(
        (re.search("[A-Za-z]{2}", part) and not re.search(r"[^\x00-\x7f]{4}|[ƒ‚\ufffd].[ƒ‚]", part))
        or _WESTERN.fullmatch(part)
        for part in re.split(r"[\xa0@\[-`{-~]", word.decode("cp1252", "replace"))
    )


def _surprise(word: str, encoding: str) -> float:
    """About how many bits it takes to spell the word in the language of this code page. Fewer is likelier."""
    bits = 0.0
    for before, sign in zip(" " + word, word, strict=False):
        if sign.isascii():
            bits += 5
        elif encoding == "cp1251":
            bits += next((cost for letters, cost in _CYRILLIC_BITS if sign.lower() in letters), 14)
            changes_case = before.islower() if sign.isupper() else False
            bits += 8 * (changes_case or (before.isascii() and before.isalpha())) + sign.isupper()
        else:
            bits += _east_asian_surprise(sign, encoding)
    return bits


def _east_asian_surprise(sign: str, encoding: str) -> float:
    with suppress(UnicodeError):
        code = int.from_bytes(sign.encode(encoding))
        if encoding == "cp932" or code & 0xFF > 0xA0:  # the other code pages keep their rare characters lower
            return next((cost for first, last, cost in _COMMON[encoding] if first <= code <= last), _RARE)
    return _RARE
