"""A file's bytes, unpacked if it is compressed."""

import bz2
import gzip
import lzma
import re
import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import IO, Any

from plgd._core import limits
from plgd._core.errors import InputError

_PACKERS = {rb"\x1f\x8b": gzip, rb"BZh[1-9]1AY&SY": bz2, rb"\xfd7zXZ": lzma}
_DAMAGED = (EOFError, OSError, lzma.LZMAError, zlib.error)
_OTHER_FORMATS = {
    rb"PK\x03\x04": "an Excel workbook or a zip archive; save the sheet as CSV, or unpack it",
    rb"\xd0\xcf\x11\xe0": "an Excel workbook; save the sheet as CSV",
    rb"\x28\xb5\x2f\xfd": "compressed with zstd; unpack it first",
    rb"(?s:.{257})ustar[ \x00]": "a tar archive; take the table out of it first",
    rb"|".join(_PACKERS): "compressed twice; unpack it once",
}
_CHUNK = 4 << 20  # several of bzip2's blocks


def _unpacked(file: IO[bytes]) -> Any:
    start = file.read(16)
    file.seek(0)
    return next((p.open(file) for magic, p in _PACKERS.items() if re.match(magic, start)), file)


def read_bytes(path: str) -> bytes:
    chunks, size = [], 0
    with Path(path).open("rb") as file:
        stream = _unpacked(file)
        try:
            while chunk := stream.read(_CHUNK):
                chunks.append(chunk)
                if (size := size + len(chunk)) > limits.MAX_DATA_BYTES:
                    raise InputError(
                        f"it unpacks to past the limit of {limits.MAX_DATA_BYTES:,} bytes"
                    )
        except _DAMAGED:
            if stream is file:
                raise
            raise InputError(
                "this compressed file is cut short or damaged; fetch it again"
            ) from None
    for magic, what in _OTHER_FORMATS.items():
        if chunks and re.match(magic, chunks[0]):
            raise InputError(f"this file is {what}")
    return b"".join(chunks)


@cache
def likely_size(path: str, size: int) -> tuple[int, int]:
    """From its start alone: the bytes that it unpacks to, and its largest LIBSVM index."""
    with suppress(*_DAMAGED), Path(path).open("rb") as file:
        head = _unpacked(file).read(_CHUNK)
        unpacked = min(size * len(head) // max(file.tell(), 1), limits.MAX_DATA_BYTES)
        last_indices = re.findall(rb"[ \t](\d{1,8}):\S+\s*$", head, re.MULTILINE)
        return unpacked, max(map(int, last_indices), default=0)
    return size, 0
