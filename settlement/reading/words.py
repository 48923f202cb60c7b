"""Text as people type it: decoding it, comparing it and quoting it in messages."""

import re
import unicodedata
from collections.abc import Iterable

_SHOWN_LENGTH = 60
# Windows-1252 leaves five bytes undefined. They stay control characters, which a name refuses.
_WINDOWS_1252 = {byte: bytes([byte]).decode("cp1252", "ignore") or byte for byte in range(128, 160)}
_PLAIN = str.maketrans(
    {
        **{chr(wide): chr(wide - 0xFEE0) for wide in range(0xFF01, 0xFF5F)},
        **dict.fromkeys("\u2212\u2010\u2011\u2012\u2013", "-"),
        **dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000", " "),
        **dict.fromkeys("\u200b\u200e\u200f\u202a\u202c\ufeff", ""),
        "\u2019": "'",
    }
)
_PADDING = "\0\u200b\u200e\u200f\u202a\u202c\ufeff \t\n\r\u00a0\u2007\u2009\u202f\u3000"
_BOOKKEEPING = re.compile(r"\(([^()]+)\)|(.*\d)-")
# A minus counts only as a sign: in front, or in an offset from UTC.
_PUNCTUATION = re.compile(r"[^\w+%€$£-]|_|-(?!\d)|(?<=.)(?<!utc)(?<!gmt)-")


def decode(raw: bytes) -> str:
    """Read UTF-8, or else Windows-1252. Deciding cell by cell copes with files that mix them."""
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("latin-1").translate(_WINDOWS_1252)


def trim(text: str) -> str:
    return text.strip(_PADDING)


def plain(text: str) -> str:
    """Replace typographic and full-width signs. Unlike NFKC, this never turns 10² into 102."""
    return trim(text if text.isascii() else text.translate(_PLAIN))


def with_leading_minus(text: str) -> str:
    """Rewrite the negatives of bookkeeping.

    >>> with_leading_minus("(5,10)"), with_leading_minus("5,10-"), with_leading_minus("5,-")
    ('-5,10', '-5,10', '5,-')
    """
    found = _BOOKKEEPING.fullmatch(text)
    return f"-{found[1] or found[2]}" if found else text


def squeeze(text: str) -> str:
    """Reduce a heading or code to what tells it from others.

    >>> squeeze(" FCR-D upp "), squeeze("Start (UTC-5)"), squeeze("−1")
    ('fcrdupp', 'startutc-5', '-1')
    """
    return _PUNCTUATION.sub("", unicodedata.normalize("NFKC", plain(text)).casefold())


def quoted(text: str) -> str:
    """Show a cell in a message: short, on one line, and without control characters."""
    return f'"{printable(text[:_SHOWN_LENGTH])}{"…" * (len(text) > _SHOWN_LENGTH)}"'


def printable(text: str) -> str:
    return "".join(
        ascii(char)[1:-1] if unicodedata.category(char) in ("Cc", "Cs", "Zl", "Zp") else char
        for char in text
    )


def listed(words: Iterable[str], joint: str = "and") -> str:
    *most, last = words
    return f"{', '.join(most)} {joint} {last}" if most else last


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
