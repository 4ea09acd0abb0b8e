"""Reads a file's bytes, and decompresses them if they are gzip, bzip2 or xz."""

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

# The keys of both tables are patterns that match the first bytes of a file.
_DECOMPRESSORS = {rb"\x1f\x8b": gzip, rb"BZh[1-9]1AY&SY": bz2, rb"\xfd7zXZ": lzma}
_UNSUPPORTED_FORMATS = {
    rb"PK\x03\x04": "an Excel workbook or a zip archive; save the sheet as CSV, or unpack it",
    rb"\xd0\xcf\x11\xe0": "an Excel workbook; save the sheet as CSV",
    rb"\x28\xb5\x2f\xfd": "compressed with zstd; unpack it first",
    rb"(?s:.{257})ustar[ \x00]": "a tar archive; take the table out of it first",
    rb"|".join(_DECOMPRESSORS): "compressed twice; unpack it once",
}
_DECOMPRESSION_ERRORS = (EOFError, OSError, lzma.LZMAError, zlib.error)
# A chunk spans several of bzip2's blocks, so that one chunk shows the compression ratio.
_CHUNK_BYTES = 4 << 20


def _decompressed(file: IO[bytes]) -> Any:
    start = file.read(16)
    file.seek(0)
    for signature, module in _DECOMPRESSORS.items():
        if re.match(signature, start):
            return module.open(file)
    return file


def read_bytes(path: str) -> bytes:
    chunks, size = [], 0
    with Path(path).open("rb") as file:
        stream = _decompressed(file)
        try:
            while chunk := stream.read(_CHUNK_BYTES):
                chunks.append(chunk)
                size += len(chunk)
                if size > limits.MAX_DATA_BYTES:
                    raise InputError(
                        f"it unpacks to past the limit of {limits.MAX_DATA_BYTES:,} bytes"
                    )
        except _DECOMPRESSION_ERRORS:
            if stream is file:
                raise
            raise InputError(
                "this compressed file is cut short or damaged; fetch it again"
            ) from None
    for signature, description in _UNSUPPORTED_FORMATS.items():
        if chunks and re.match(signature, chunks[0]):
            raise InputError(f"this file is {description}")
    return b"".join(chunks)


@cache
def estimate_size(path: str, size: int) -> tuple[int, int]:
    """Estimate the decompressed size and the largest LIBSVM index from the file's first chunk."""
    with suppress(*_DECOMPRESSION_ERRORS), Path(path).open("rb") as file:
        head = _decompressed(file).read(_CHUNK_BYTES)
        unpacked = min(size * len(head) // max(file.tell(), 1), limits.MAX_DATA_BYTES)
        last_indices = re.findall(rb"[ \t](\d{1,8}):\S+\s*$", head, re.MULTILINE)
        return unpacked, max(map(int, last_indices), default=0)
    return size, 0
