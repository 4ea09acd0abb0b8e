"""The trace format: a Parquet file of steps, with the job and its runs in the footer."""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from plgd._core.errors import InputError
from plgd._core.files import written_whole
from plgd._runs.outcome import Outcome
from plgd._runs.recorder import COLUMNS
from plgd._study.jobs import Job
from plgd._study.stored import FORMAT_VERSION, check_version, provenance, to_json

if TYPE_CHECKING:
    import pandas as pd

_KEY = "plgd"
_WHOLE_NUMBERS = ("seed", "step", "f_evals", "grad_evals")
_SCHEMA = pa.schema(
    [(name, pa.int64() if name in _WHOLE_NUMBERS else pa.float64()) for name in ("seed", *COLUMNS)]
)
_ROWS_PER_GROUP = 65_536
REMEDY = "Delete it and run snakemake again"


def _table(outcomes: list[Outcome]) -> Any:
    seeds = np.repeat([o.record["seed"] for o in outcomes], [len(o.rows) for o in outcomes])
    columns = [seeds, *np.vstack([o.rows for o in outcomes]).T]
    # From buffers, because `pa.array` imports pandas, which would double a short job's time.
    arrays = [
        pa.Array.from_buffers(field.type, len(seeds), [None, pa.py_buffer(column.astype(kind))])
        for field, column in zip(_SCHEMA, columns, strict=True)
        for kind in [np.int64 if field.name in _WHOLE_NUMBERS else np.float64]
    ]
    return pa.Table.from_arrays(arrays, schema=_SCHEMA)


def write_trace(
    path: str | Path, job: Job, instance: dict[str, Any], outcomes: Iterable[Outcome]
) -> None:
    with (
        written_whole(path) as scratch,
        scratch.open("wb") as file,
        pq.ParquetWriter(
            file, _SCHEMA, compression="zstd", use_dictionary=False, write_page_checksum=True
        ) as writer,
    ):
        records, waiting, rows = [], [], 0
        for outcome in outcomes:
            records.append(outcome.record)
            waiting.append(outcome)
            rows += len(outcome.rows)
            if rows >= _ROWS_PER_GROUP:
                writer.write_table(_table(waiting))
                waiting, rows = [], 0
        if rows:
            writer.write_table(_table(waiting))
        footer = {
            "format_version": FORMAT_VERSION,
            "job": job.to_dict(),
            "compiled": job.spec.compiles(),
            "instance": instance,
            "runs": records,
            **provenance(),
        }
        writer.add_key_value_metadata({_KEY: to_json(footer)})


@contextmanager
def open_trace(path: str | Path) -> Iterator[tuple[dict[str, Any], Any]]:
    """The footer, and the `ParquetFile` to read steps from."""
    path = Path(path)
    if not path.is_file():
        raise InputError(f"the trace {path} is missing. Run snakemake to make it")
    with path.open("rb") as file:
        try:
            parquet = pq.ParquetFile(file, page_checksum_verification=True)
            yield _footer(parquet, path), parquet
        except (pa.ArrowException, OSError):
            raise InputError(f"{path} is cut short, damaged or not Parquet. {REMEDY}") from None


def _footer(parquet: Any, path: Path) -> dict[str, Any]:
    try:
        footer = json.loads((parquet.metadata.metadata or {})[_KEY.encode()])
        check_version(footer, path)
        if {"job", "runs", "instance"} <= footer.keys() and parquet.schema_arrow.equals(_SCHEMA):
            return footer
    except (KeyError, TypeError, json.JSONDecodeError):
        pass
    raise InputError(f"{path} is a Parquet file, but not a plgd trace. {REMEDY}")


def read_trace(path: str | Path) -> "pd.DataFrame":
    """A trace's steps, a row each. Its `attrs` hold the job, the runs' results and the machine."""
    with open_trace(path) as (footer, parquet):
        steps = parquet.read().to_pandas()
    steps.attrs = footer
    return steps
