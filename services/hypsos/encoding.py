"""The one place where bytes become text."""

import codecs
import logging
from functools import lru_cache

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),  # Before UTF-16, whose mark it begins with.
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_MARK = "\ufeff"
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}

_log = logging.getLogger(__name__)


def wide_encoding(start: bytes) -> str | None:
    """UTF-16 or UTF-32, known by its mark or by the zero bytes in its first letters."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    zeros = [byte == 0 for byte in start[:4]]
    if zeros == [False, True, False, True]:
        return "utf-16-le"
    return "utf-16-be" if zeros == [True, False, True, False] else None


def decode(data: bytes, source: str | None = None) -> str:
    """Text without byte-order marks or no-break spaces, its lines ending in LF.

    Bytes that are not Unicode are read as Windows-1252. That guess is logged if a `source` is named.
    """
    if encoding := wide_encoding(data):
        text = data.decode(encoding, errors="replace")
    else:
        try:
            text = data.decode()
        except UnicodeDecodeError:
            text = data.decode(errors="surrogateescape").translate(_WINDOWS_1252)
            if source:
                _warn_once(source)
    return _unix_lines(text.replace(_MARK, "").replace("\xa0", " "))


@lru_cache(maxsize=256)
def _warn_once(source: str) -> None:
    _log.warning("%r is not UTF-8 and is read as Windows-1252; if names look wrong, save it as UTF-8", source)


def _unix_lines(text: str) -> str:
    """The text with each line end as one LF. The GTS ends a line with CR CR LF, and old Macs with CR."""
    if "\r" not in text:
        return text
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
