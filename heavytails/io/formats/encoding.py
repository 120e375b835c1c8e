"""A file's bytes as text with plain line ends."""

import codecs
import re

from ...errors import DataError
from ..log import Log
from ..options import ReadOptions, hint
from .sources import File

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# What spreadsheets save in. A header is too short a text to tell rarer encodings from these.
_CODE_PAGES = "cp874 cp932 cp949 big5 gb18030 euc-jp koi8-r"
_WORDS = re.compile(rb"[^\0-\x1f\d]+")
_SIGN_IN_WORD = re.compile(rb"[a-z\xe0-\xff][\xa5\xb1\xb3\xb9\xbe\xbf][a-z]")  # In Windows-1252.
_LEAST_SCORE, _LEAD_OVER_WESTERN = 0.03, 2.5  # Of chardet's scores, which are small for few words.


def decoded(file: File, options: ReadOptions, log: Log) -> str:
    encoding = options.encoding or _evident_encoding(file.content)
    try:
        text = file.content.decode(encoding or "utf-8")
    except UnicodeError as error:
        if encoding:
            raise DataError(
                f"{file.name} is not whole {encoding} text. It may be cut short, or need another "
                f"{hint('encoding')}."
            ) from error
        encoding = _likely_code_page(file.content)
        text = file.content.decode(encoding, errors="replace")
        log.decide(f"encoding taken to be {encoding}")
    if "\x00" in text:
        raise DataError(
            f"{file.name} is not text, or is damaged: it holds zero bytes. Give a CSV, Excel or "
            f"Parquet file, or the {hint('encoding')}."
        )
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\ufeff").rstrip("\x1a")


def _evident_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    even, odd = content[0:200:2], content[1:200:2]
    if 2 * odd.count(0) > len(odd) and not even.count(0):
        return "utf-16-le"
    return "utf-16-be" if 2 * even.count(0) > len(even) and not odd.count(0) else None


def _likely_code_page(content: bytes) -> str:
    """Windows-1252, unless the words among the numbers clearly speak for another."""
    import chardet

    found = (match[0] for match in _WORDS.finditer(content[:100_000] + content[-10_000:]))
    words = b" ".join(dict.fromkeys(own for own in found if not own.isascii()))
    is_garbled = _SIGN_IN_WORD.search(words)
    if not (is_garbled or re.search(rb"[\xc0-\xff]|[\x80-\xff]{2}", words)):
        return "cp1252"  # Only signs, such as the euro's.
    pages = [*_CODE_PAGES.split(), *(f"cp{page}" for page in range(1250, 1258))]
    guesses = chardet.detect_all(words, ignore_threshold=True, include_encodings=pages)
    scores = {codecs.lookup(own["encoding"] or "cp1252").name: own["confidence"] for own in guesses}
    best = max(scores, key=scores.__getitem__)
    is_clear = scores[best] > max(_LEAST_SCORE, _LEAD_OVER_WESTERN * scores.get("cp1252", 0.0))
    return best if is_clear or is_garbled else "cp1252"
