"""Turning the bytes of a user's file into text."""

import codecs
import logging
import re

from analysis.errors import DataError

_BYTE_ORDER_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)


def decode(raw: bytes, encoding: str | None = None, *, windows_file: str = "") -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or the given `encoding`. A byte-order mark outranks that.

    Give the file's name as `windows_file` to accept Windows-1252 too, as Excel and Notepad write it. Other
    code pages can pass for that one, so a warning then shows how a word was read.
    """
    marked = raw.startswith(_BYTE_ORDER_MARKS)
    expected = encoding if encoding and not marked else "UTF-8"
    try:
        text = raw.decode(expected)
    except UnicodeDecodeError as error:
        from charset_normalizer import from_bytes

        line = len((raw[: error.start] + b".").splitlines())
        # A file that has already shown itself to be UTF-8 is damaged, and not in a code page.
        western = windows_file and not (encoding or marked) and raw[: error.start].isascii()
        match = from_bytes(raw, cp_isolation=["cp1252"] if western else ["utf_16", "utf_32"]).best()
        if match is None:
            raise DataError(f"line {line} is not {expected} text.") from None
        text = str(match)
        if western:
            start = max(error.start - 20, 0)
            word = next(w for w in re.split(r'[\r\n\t,;"]', text[start : start + 40]) if not w.isascii())
            logging.getLogger("perceptlab.tables").warning(
                f"{windows_file} does not mark its encoding, and was read as Windows-1252: line {line} has "
                f"'{word}'. If that is wrong, save the file with the encoding UTF-8."
            )
    except (LookupError, ValueError):
        raise DataError(f"there is no encoding '{encoding}'.") from None
    if text[:200].rstrip("\0").count("\0") > 2:  # binary data, or UTF-16 without its mark
        raise DataError("it is not plain text.")
    return text.lstrip("\ufeff")
