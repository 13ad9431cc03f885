"""Decoding text files, in whichever encoding they were saved."""

import codecs
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from phonomark._formats.disk.files import read_bytes
from phonomark._model.errors import FileError

# UTF-32 goes first: its little-endian mark starts with that of UTF-16.
_MARKED = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
NOT_TEXT = {
    b"ooBinaryFile": "this is Praat's binary form; in Praat, choose Save > Save as text file",
    b"PK\x03\x04": "this is a workbook or an archive; save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "this is an Excel workbook; save the sheet as CSV",
    b"\x1f\x8b\x08": "this file is compressed; unpack it first",
    b"RIFF": "this is audio, not text",
    b"fLaC": "this is audio, not text",
    b"OggS": "this is audio, not text",
    b"ID3\3": "this is audio, not text",
    b"ID3\4": "this is audio, not text",
    b"%PDF-": "this is a PDF document; export the table as CSV",
    b"{\\rtf": "this is rich text (RTF); save it as plain text",
    b"SQLite format 3": "this is an Audacity project or another database; in Audacity, choose Export Labels",
    b"BZh9": "this is a Sonic Visualiser session or another compressed file; export the layer as CSV",
    b"\x89HDF": "this is an HDF5 file; save its content as CSV, .npy or .mat",
    b"\x80\4\x95": "this is a Python pickle, which could run code and is never read; save its content as CSV",
    b"\x80\5\x95": "this is a Python pickle, which could run code and is never read; save its content as CSV",
}
"""The first bytes of files that are taken for text by mistake, and what to say about each."""
_CONTROLS = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f]")
_NOT_UTF_8 = re.compile("[\udc80-\udcff]")
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


class ContentError(Exception):
    """What is wrong inside a file. Whoever knows the file's name turns this into a `FileError`."""

    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(f"line {line}: {cause}" if line else cause)


class DamagedError(ContentError):
    """The file is of a known format, but broken or cut short."""


@contextmanager
def content_errors(path: Path | str) -> Iterator[None]:
    """Turn a `ContentError` into a `FileError` about `path`."""
    try:
        yield
    except ContentError as error:
        raise FileError(path, str(error)) from error


def read_text(path: Path, limit_mb: int = 32) -> str:
    """Read a text file in any usual encoding. Raise FileError if it is too large, or is not text."""
    with content_errors(path):
        return decode(read_bytes(path, limit_mb))


def decode(data: bytes, *, strict: bool = False) -> str:
    """Return the text with plain line ends, whichever editor or system saved it.

    Bytes that are not UTF-8 are taken for Windows-1252, unless `strict`. Labels and numbers are ASCII in every code
    page, so a wrong guess can only garble a name or a remark.
    """
    for start, cause in NOT_TEXT.items():
        if data.startswith(start):
            raise ContentError(cause)
    encoding = _unicode_form(data)
    try:
        text = data.decode(encoding, "surrogateescape" if encoding == "utf-8" else "strict")
    except UnicodeDecodeError as error:
        raise ContentError(f"the {encoding.upper()} text is broken or cut short") from error
    text = re.sub(r"\r\r\n|\r\n?", "\n", text.replace("\ufeff", "").rstrip("\x1a"))
    _refuse(_CONTROLS, text, "there are control characters, so this is not a text file, or a damaged one")
    if strict:
        _refuse(_NOT_UTF_8, text, "the text is in an old code page; save it again as UTF-8")
    return text.translate(_WINDOWS_1252) if _NOT_UTF_8.search(text) else text


def is_unicode(data: bytes) -> bool:
    """Tell whether the bytes are valid UTF-8, UTF-16 or UTF-32, so that no code page was assumed."""
    return _unicode_form(data) != "utf-8" or not _NOT_UTF_8.search(data.decode("utf-8", "surrogateescape"))


def _refuse(pattern: re.Pattern[str], text: str, cause: str) -> None:
    if found := pattern.search(text):
        raise ContentError(cause, text.count("\n", 0, found.start()) + 1)


def shown(value: str) -> str:
    """Quote a piece of a file for a one-line message."""
    return repr(value if len(value) <= 40 else value[:37] + "...")


def listed(values: Collection[str]) -> str:
    """Quote the first few pieces of a file, and count the rest."""
    return ", ".join(map(shown, list(values)[:10])) + (f" and {len(values) - 10} more" if len(values) > 10 else "")


def _unicode_form(data: bytes) -> str:
    for mark, encoding in _MARKED:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero half of each ASCII character.
    even, odd = data[0:400:2], data[1:400:2]
    if odd.count(0) > 0.7 * len(odd) and even.count(0) < 0.1 * len(even):
        return "utf-16-le"
    if even.count(0) > 0.7 * len(even) and odd.count(0) < 0.1 * len(odd):
        return "utf-16-be"
    return "utf-8"
