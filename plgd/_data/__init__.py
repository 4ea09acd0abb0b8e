"""Reads a user's data file into features and labels. docs/data.md says what is accepted."""

from pathlib import Path

from plgd._core.errors import InputError
from plgd._core.files import check_file, decode
from plgd._core.limits import MAX_DATA_BYTES
from plgd._data.dataset import Dataset, dataset_from
from plgd._data.delimited import read_delimited
from plgd._data.libsvm import looks_like_libsvm, read_libsvm
from plgd._data.parquet import read_parquet

__all__ = ["Dataset", "read_dataset"]

_OTHER_FORMATS = {
    b"PK\x03\x04": "an Excel workbook or a zip archive; save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook; save the sheet as CSV",
    b"\x1f\x8b": "compressed; unpack it first",
    b"BZh9": "compressed; unpack it first",
    b"\xfd7zXZ": "compressed; unpack it first",
}


def read_dataset(
    path: str, label: str, classes: bool, ignore: str = "", decimal: str = "", encoding: str = ""
) -> Dataset:
    """The format is told by the content. With `classes`, the labels are two classes, as ±1."""
    check_file(path, MAX_DATA_BYTES)
    try:
        raw = Path(path).read_bytes()
        for magic, what in _OTHER_FORMATS.items():
            if raw.startswith(magic):
                raise InputError(f"this file is {what}")
        if raw.startswith(b"PAR1"):
            return dataset_from(read_parquet(raw), label, classes, ignore, decimal)
        text, used = decode(raw, encoding)
        del raw
        if looks_like_libsvm(text):
            return dataset_from(read_libsvm(text), "label", classes, ignore, decimal)
        table = read_delimited(text, label)
        if not (encoding or used.startswith("utf")):
            table.notes.append(f"read as {used}, which affects names but no number")
        return dataset_from(table, label, classes, ignore, decimal)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
