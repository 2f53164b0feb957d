"""From a file's bytes to text, in any encoding."""

import codecs
import re

from ...model.errors import DataError, warn

MAX_BYTES = 256 * 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def decode(content: bytes, encoding: str | None) -> str:
    encoding = encoding or _marked_encoding(content) or _guessed_encoding(content)
    try:
        text = content.decode(encoding)
    except (UnicodeError, LookupError) as error:
        raise DataError(
            f"The file cannot be read as {encoding} ({error}). Name its encoding with encoding= "
            "(--encoding), or save it as UTF-8."
        ) from None
    if "\0" in text:
        raise DataError("The file is neither text nor a workbook. Save it as CSV or xlsx.")
    return text.replace("\ufeff", "").rstrip("\x1a")


def _marked_encoding(content: bytes) -> str | None:
    head = content[:2000]
    if marked := next((name for mark, name in _MARKS if head.startswith(mark)), None):
        return marked
    # Without a mark, the zero bytes of digits and commas show the width and the byte order.
    for name, places in (
        ("utf-32-le", (head[2::4], head[3::4])),
        ("utf-32-be", (head[::4], head[1::4])),
        ("utf-16-le", (head[1::2],)),
        ("utf-16-be", (head[::2],)),
    ):
        if all(zeros.count(0) > len(zeros) / 2 for zeros in places):
            return name
    return None


def _guessed_encoding(content: bytes) -> str:
    try:
        content.decode("utf-8")
        return "utf-8"
    except UnicodeDecodeError:
        pass
    # Detectors go astray on a lone accent, which is nearly always Western European.
    guess = "latin-1" if re.search(b"[\x81\x8d\x8f\x90\x9d]", content) else "cp1252"
    if re.search(b"[\x80-\xff]{3}", content):
        from charset_normalizer import from_bytes

        best = from_bytes(content[:1_000_000]).best()
        guess = best.encoding if best else guess
    if b"\0" not in content:
        warn(
            f"The file is not UTF-8, and was read as {guess}. If names look wrong, give "
            "encoding= (--encoding)."
        )
    return guess
