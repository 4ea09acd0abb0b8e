"""Turns a data file's bytes into text."""

import math

from charset_normalizer import from_bytes

from plgd._core.errors import InputError

# With more to choose from, the library takes French in cp1252 for cp1250.
_ENCODINGS = ["utf_8", "cp1252", "utf_16", "utf_16_le", "utf_16_be", "utf_32"]


def decode(raw: bytes, encoding: str = "") -> tuple[str, str]:
    """Return the text with "\\n" line ends, and the encoding that was used."""
    try:
        text, encoding = (raw.decode(encoding), encoding) if encoding else _detected(raw)
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}; try utf-8, cp1252 or cp1251") from None
    except ValueError:
        raise InputError(
            f"this is not {encoding or 'readable'} text; save it as UTF-8, or set encoding"
        ) from None
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n"), encoding


def _detected(raw: bytes) -> tuple[str, str]:
    readings = from_bytes(raw, cp_isolation=_ENCODINGS, threshold=math.inf)
    # The library ranks them by how much they look like prose, which puts "â‚¬" before "€".
    best = min(
        (reading for reading in readings if _is_text(str(reading))),
        key=lambda reading: (reading.encoding != "utf_8", reading.encoding != "cp1252"),
    )
    return str(best), best.encoding


def _is_text(text: str) -> bool:
    """Almost any bytes are valid UTF-16, but they then make one long line."""
    return "\0" not in text and (text.isascii() or "\n" in text or "\r" in text)
