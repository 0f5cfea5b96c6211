"""Bytes to text, for files as editors and spreadsheets save them."""

import codecs
import re

from lrnr_export.errors import InputError

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def decode(data: bytes, source: str) -> str:
    """Text with plain line ends, from UTF-8, UTF-16, UTF-32 or a Windows code page.

    Numbers and formulas are ASCII in every code page, so reading one as Windows-1252 can
    only misspell a name, which is then reported as not found.
    """
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise InputError(
            f"{source} is a workbook or an archive, not text. Unpack it, or save it as text."
        )
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in data[:64]:
        encoding = "utf-16-be" if data[:64:2].count(0) > data[1:64:2].count(0) else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(f"{source} is damaged or not text. Save it again as UTF-8.") from None
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{source} is not a text file. Save it again as UTF-8 text.")
    return re.sub("\r+\n?", "\n", text.lstrip("\ufeff").rstrip("\x1a"))
