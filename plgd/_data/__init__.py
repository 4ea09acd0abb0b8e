"""Reads a user's data file into features and labels. docs/data.md says what is accepted."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from plgd._core.data_cache import once_for_all_jobs
from plgd._core.errors import InputError
from plgd._core.files import check_file, decode
from plgd._core.limits import MAX_DATA_BYTES
from plgd._data.compression import read_bytes
from plgd._data.dataset import Dataset, ReadOptions

__all__ = ["Dataset", "ReadOptions", "read_dataset"]


def _parsed(path: str, reading: ReadOptions) -> Dataset:
    # Not at the top: a job that finds the data on the shelf need not wait for Arrow's kernels.
    from plgd._data.columns import dataset_from, sparse_dataset_from
    from plgd._data.libsvm import looks_like_libsvm, read_libsvm

    raw = read_bytes(path)
    if reading.format == "parquet" or (not reading.format and raw.startswith(b"PAR1")):
        from plgd._data.parquet import read_parquet

        return dataset_from(read_parquet(raw), reading)
    text, used = decode(raw, reading.encoding)
    del raw
    if reading.format == "libsvm" or (not reading.format and looks_like_libsvm(text)):
        return sparse_dataset_from(*read_libsvm(text), reading)
    from plgd._data.delimited import read_delimited

    table = read_delimited(text, reading.label, reading.header, reading.format)
    if not (reading.encoding or used.startswith("utf")):
        table.notes.append(f"read as {used}, which affects names but no number")
    return dataset_from(table, reading)


def _as_arrays(dataset: Dataset) -> dict[str, Any]:
    X, texts = dataset.features, isinstance(dataset.names, list)
    stored = {
        "labels": dataset.labels,
        "words": json.dumps([dataset.notes, texts and dataset.names]),
    }
    stored |= {} if texts else {"names": dataset.names}
    if dataset.is_sparse:
        return stored | {"data": X.data, "indices": X.indices, "indptr": X.indptr}
    return stored | {"dense": X}


def _from_arrays(stored: Any) -> Dataset:
    notes, names = json.loads(str(stored["words"]))
    names, labels = names or stored["names"], stored["labels"]
    if "dense" in stored:
        return Dataset(np.asarray(stored["dense"]), labels, names, notes)
    from scipy.sparse import csr_array

    parts = stored["data"], stored["indices"], stored["indptr"]
    return Dataset(csr_array(parts, shape=(labels.size, len(names))), labels, names, notes)


def read_dataset(path: str, reading: ReadOptions) -> Dataset:
    check_file(path, MAX_DATA_BYTES)
    try:
        stored = once_for_all_jobs(
            Path(path), repr(reading), lambda: _as_arrays(_parsed(path, reading))
        )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return _from_arrays(stored)
