"""Decodes a file's bytes to text with plain line ends."""

import codecs
import logging

from ...arguments import option
from ...errors import DataError
from ..log import Log
from .sources import File

# Code pages that no current program writes, and that the detector mistakes Western names for.
_OBSOLETE = ["ibm852", "ibm855", "ibm862", "ibm865", "ibm866", "maccentraleurope", "maccyrillic"]
_OBSOLETE += ["iso-8859-3", "iso-8859-4", "iso-8859-10", "viscii"]

# Without a handler, Python prints the library's remark on an empty or undecodable file.
logging.getLogger("bs4.dammit").addHandler(logging.NullHandler())


def decode(file: File, encoding: str | None, log: Log) -> str:
    """The text, in the user's `encoding` or else the one that Beautiful Soup detects."""
    from bs4.dammit import UnicodeDammit

    if encoding is None:
        found = UnicodeDammit(file.content, user_encodings=["utf-8"], exclude_encodings=_OBSOLETE)
        text, encoding = found.unicode_markup or "", found.original_encoding or "utf-8"
        if text and found.contains_replacement_characters:
            log.decide("undecodable bytes replaced")
    else:
        try:
            text = file.content.decode(encoding)
        except UnicodeError as error:
            remedy = f"It may be cut short, or need another {option('encoding')}"
            raise DataError(f"{file.name} is not whole {encoding} text. {remedy}.") from error
    if not codecs.lookup(encoding).name.startswith("utf-8"):
        log.decide(f"encoding {encoding}")
    if "\x00" in text:
        raise DataError(
            f"{file.name} is not text, or is damaged: it holds zero bytes. Give a CSV, Excel or "
            f"Parquet file, or the {option('encoding')}, such as utf-16-le."
        )
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\ufeff").rstrip("\x1a")
