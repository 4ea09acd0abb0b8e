"""Reads a user's data file into features and labels. docs/data.md says what is accepted."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from plgd._core.data_cache import once_for_all_jobs
from plgd._core.errors import InputError
from plgd._core.files import check_file
from plgd._core.limits import MAX_DATA_BYTES
from plgd._data.compression import read_bytes
from plgd._data.dataset import Dataset, FormatError, ReadOptions

__all__ = ["Dataset", "ReadOptions", "read_dataset"]


def read_dataset(path: str, options: ReadOptions) -> Dataset:
    """Return the file's features and labels. In a study, only the first job parses the file."""
    check_file(path, MAX_DATA_BYTES)
    try:
        arrays = once_for_all_jobs(
            Path(path), repr(options), lambda: _to_arrays(_parse(path, options))
        )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return _from_arrays(arrays)


def _parse(path: str, options: ReadOptions) -> Dataset:
    # The parsers import Arrow's kernels, which a job that finds the data cached need not wait for.
    from plgd._data.columns import dataset_from_sparse, dataset_from_table
    from plgd._data.delimited import read_delimited
    from plgd._data.libsvm import looks_like_libsvm, read_libsvm
    from plgd._data.text import decode

    raw = read_bytes(path)
    if options.format == "parquet" or (not options.format and raw.startswith(b"PAR1")):
        from plgd._data.parquet import read_parquet

        with _suggesting_format(options, "Parquet"):
            table = read_parquet(raw)
        return dataset_from_table(table, options)
    text, encoding = decode(raw, options.encoding)
    del raw  # A large file should not be held twice.
    if options.format == "libsvm" or (not options.format and looks_like_libsvm(text)):
        with _suggesting_format(options, "LIBSVM"):
            return dataset_from_sparse(*read_libsvm(text, options), options)
    with _suggesting_format(options, "a delimited table"):
        table = read_delimited(text, options)
        if not (options.encoding or encoding.startswith("utf")):
            table.notes.append(f"read as {encoding}, which affects names but no number")
        return dataset_from_table(table, options)


@contextmanager
def _suggesting_format(options: ReadOptions, taken_for: str) -> Iterator[None]:
    """Add to a `FormatError` what the file was taken for, and how to override that."""
    try:
        yield
    except FormatError as error:
        if options.format:
            raise InputError(f"{error}. The format was given as {options.format}") from None
        raise InputError(
            f"{error}. The file was taken for {taken_for}; if it was misread, set format (--format)"
        ) from None


def _to_arrays(dataset: Dataset) -> dict[str, Any]:
    """Return the dataset as arrays and texts, which the cache can store without pickling."""
    arrays: dict[str, Any] = {"labels": dataset.labels, "notes": json.dumps(dataset.notes)}
    if isinstance(dataset.names, list):
        arrays["names"] = json.dumps(dataset.names)
    else:
        arrays["libsvm_indices"] = dataset.names
    X = dataset.features
    numbers = {"dense": X}
    if dataset.is_sparse:
        numbers = {"data": X.data, "indices": X.indices, "indptr": X.indptr}
    found = hashlib.sha256()
    for array in (dataset.labels, *numbers.values()):
        found.update(np.ascontiguousarray(array).data)
    return arrays | numbers | {"digest": found.hexdigest()[:16]}


def _from_arrays(arrays: dict[str, Any]) -> Dataset:
    labels, notes = arrays["labels"], json.loads(str(arrays["notes"]))
    names = json.loads(str(arrays["names"])) if "names" in arrays else arrays["libsvm_indices"]
    rest = labels, names, notes, str(arrays["digest"])
    if "dense" in arrays:
        return Dataset(np.asarray(arrays["dense"]), *rest)
    from scipy.sparse import csr_array

    parts = arrays["data"], arrays["indices"], arrays["indptr"]
    return Dataset(csr_array(parts, shape=(labels.size, len(names))), *rest)
