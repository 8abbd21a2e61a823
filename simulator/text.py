"""Text as people save, type and paste it. Every reader of a file or a number starts here."""

import codecs
import re
from collections.abc import Iterable
from decimal import Decimal
from pathlib import Path

from simulator.errors import InputError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SPACES = str.maketrans(dict.fromkeys("\u00a0\u2002\u2003\u2007\u2009\u200a\u202f\u3000", " "))
# Not Unicode normalisation, which would read a raised 6 after 10 as 106.
_PLAIN = _SPACES | str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014\ufe63\uff0d", "-")
    | dict.fromkeys("\u00b5\u03bc", "u")
    | dict.fromkeys("\u200b\u200e\u200f\u2060\ufeff\u00ad\u2018\u2019\u201c\u201d", "")
)
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{4}|[\xc2-\xc5][\x80-\xbf]|\xe2[\x80-\xbf]{2}")
# Control characters, lone surrogates, line separators and changes of writing direction.
_CONTROL_CHARACTERS = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\u2028-\u202e\u2066-\u2069]")
NUMBER = r"[-+]?(?:[0-9]+(?:_[0-9]{3})*\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?"
_QUANTITY = re.compile(rf"({NUMBER}|10\^[-+]?[0-9]{{1,2}}) ?([a-zA-Z%/]*)")


def read_text(path: Path, most_bytes: int) -> str:
    """A file's text, in whichever encoding it came, with plain spaces and line ends.

    Args:
        path: The file.
        most_bytes: The largest size to accept.

    Raises:
        InputError: The file is missing, unreadable, too large or not text.
    """
    data = read_bytes(path, most_bytes)
    try:
        return decode(data)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def read_bytes(path: Path, most_bytes: int) -> bytes:
    """A file's bytes. Raises ``InputError`` if it is missing, unreadable or larger than so many."""
    try:
        if path.exists() and path.is_dir():
            raise InputError(f"{path} is a folder; name a file")
        with path.open("rb") as file:
            data = file.read(most_bytes + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file; check the name and the folder") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{str(path)[:200]} cannot be read: {reason(error)}") from None
    if len(data) > most_bytes:
        raise InputError(f"{path} is larger than the limit of {most_bytes // 1024:,} kB")
    return data


def decode(data: bytes) -> str:
    r"""Decode by the byte-order mark; without one, as UTF-16, UTF-8 or else Windows-1252.

    >>> decode("a: 1\r\n".encode("utf-16")), decode(b"caf\xe9")
    ('a: 1\n', 'café')
    """
    encodings = [encoding for mark, encoding in _BYTE_ORDER_MARKS if data.startswith(mark)][:1]
    if not encodings and b"\0" in data:
        encodings = ["utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"]
    for encoding in encodings or ["utf-8", "cp1252"]:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if encoding == "cp1252":
            _check_western(data)
        if "\0" not in text:
            text = text.lstrip("\ufeff").removesuffix("\x1a").translate(_SPACES)
            return re.sub("\r*\n|\r", "\n", text)
    raise InputError("this is not text in UTF-8, UTF-16 or Windows-1252; save it as UTF-8 text")


def _check_western(data: bytes) -> None:
    """Any bytes decode as Windows-1252, so look for signs of another script or of UTF-8."""
    for number, line in enumerate(data.replace(b"\xa0", b" ").splitlines(), 1):
        if _NOT_WESTERN.search(re.split(rb"(?:^|\s)#", line)[0]):
            raise InputError(
                f"line {number} is not UTF-8, and does not look like Windows-1252 either; save "
                "the file as UTF-8"
            )


def plain(text: str) -> str:
    r"""Undo typesetting: minus signs, dashes, odd spaces, curly quotes, the micro sign.

    >>> plain(" \u22123\u00a0\u00b5s ")
    '-3 us'
    """
    return text.translate(_PLAIN).strip()


def quantity(text: str) -> tuple[Decimal, str] | None:
    """Split a number from its unit, which may be empty. ``None`` if the text is no such thing.

    >>> quantity("1e6"), quantity("8 dB"), quantity("1,5")
    ((Decimal('1E+6'), ''), (Decimal('8'), 'dB'), None)
    """
    match = _QUANTITY.fullmatch(" ".join(plain(text).split())) if len(text) < 100 else None
    return (Decimal(match[1].replace("10^", "1e")), match[2]) if match else None


def printable(text: str) -> str:
    r"""Replace control characters, other than line ends, by their escape sequences.

    >>> print(printable("a\x1b[2J"))
    a\x1b[2J
    """
    return _CONTROL_CHARACTERS.sub(
        lambda found: "\n" if found[0] == "\n" else ascii(found[0])[1:-1], text
    )


def is_one_line(text: str) -> bool:
    """Whether the text is free of control characters, line ends included."""
    return not _CONTROL_CHARACTERS.search(text)


def shown(value: object) -> str:
    """A value as an error message quotes it: short, and on one line."""
    text = "nothing" if value is None else repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def listing(items: Iterable[object], conjunction: str = "and") -> str:
    """One or more items as a sentence lists them.

    >>> listing([2, 4, 8], "or"), listing(["q"])
    ('2, 4 or 8', 'q')
    """
    *others, last = map(str, items)
    return f"{', '.join(others)} {conjunction} {last}" if others else last


def reason(error: Exception) -> str:
    """The system's own words for a failure."""
    return str(getattr(error, "strerror", None) or error)
