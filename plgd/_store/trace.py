"""The trace format: a Parquet file of steps, with the job and its runs in the footer."""

import itertools
import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from plgd._core.digest import digest
from plgd._core.errors import InputError
from plgd._core.files import written_whole
from plgd._provenance.origin import Origin
from plgd._run.outcome import Outcome
from plgd._run.recorder import COLUMNS
from plgd._run.runner import Setup
from plgd._store.formats import FORMAT_VERSION, check_version, provenance, to_json
from plgd._study.batches import Batch

if TYPE_CHECKING:
    import pandas as pd

_KEY = "plgd"
_WHOLE_NUMBERS = ("seed", "step", "f_evals", "grad_evals")
_SCHEMA = pa.schema(
    [(name, pa.int64() if name in _WHOLE_NUMBERS else pa.float64()) for name in ("seed", *COLUMNS)]
)
_ROWS_PER_GROUP = 65_536
# A stored Arrow schema would hide the footer from `pq.read_table` and pandas.
_WRITING = {
    "compression": "zstd",
    "use_dictionary": False,
    "write_page_checksum": True,
    "store_schema": False,
}
_REMEDY = "Delete it and run snakemake again"


def _table(outcomes: list[Outcome], schema: Any) -> Any:
    seeds = np.repeat([o.record["seed"] for o in outcomes], [len(o.rows) for o in outcomes])
    columns = [seeds, *np.vstack([o.rows for o in outcomes]).T]
    for name in schema.names[len(_SCHEMA) :]:
        parts = [o.further.get(name, np.full(len(o.rows), np.nan)) for o in outcomes]
        columns.append(np.concatenate(parts))
    # From buffers, because `pa.array` imports pandas, which would double a short job's time.
    arrays = [
        pa.Array.from_buffers(field.type, len(seeds), [None, pa.py_buffer(column.astype(kind))])
        for field, column in zip(schema, columns, strict=True)
        for kind in [np.int64 if field.name in _WHOLE_NUMBERS else np.float64]
    ]
    return pa.Table.from_arrays(arrays, schema=schema)


def write_trace(
    path: str | Path,
    batch: Batch,
    setup: Setup,
    outcomes: Iterable[Outcome],
    origin: Origin,
    seconds: float,
    further: Sequence[str] = (),
) -> None:
    """`seconds` is all that making it took, which sets how long its timing may take."""
    schema = pa.schema([*_SCHEMA, *((name, pa.float64()) for name in further)])
    with (
        written_whole(path) as scratch,
        scratch.open("wb") as file,
        pq.ParquetWriter(file, schema, **_WRITING) as writer,
    ):
        records, waiting, rows = [], [], 0
        for outcome in outcomes:
            records.append(outcome.record)
            waiting.append(outcome)
            rows += len(outcome.rows)
            if rows >= _ROWS_PER_GROUP:
                writer.write_table(_table(waiting, schema))
                waiting, rows = [], 0
        if rows:
            writer.write_table(_table(waiting, schema))
        footer = {
            "format_version": FORMAT_VERSION,
            "job": batch.to_dict(),
            "made_from": vars(origin),
            "compiled": setup.compiled,
            "not_compiled_because": setup.not_compiled_because,
            "instance": setup.instance,
            "seconds": seconds,
            "seconds_to_build": setup.seconds_to_build,
            "runs": records,
            **provenance(origin.packages),
        }
        writer.add_key_value_metadata(dict.fromkeys((_KEY, "PANDAS_ATTRS"), to_json(footer)))


@dataclass(frozen=True, kw_only=True)
class Footer:
    """Of any format. The defaults stand for what format 1 did not store."""

    format_version: int
    job: dict[str, Any]
    compiled: bool
    instance: dict[str, Any]
    runs: list[dict[str, Any]]
    versions: dict[str, str]
    machine: dict[str, Any]
    made_from: dict[str, Any] | None = None
    not_compiled_because: str = ""
    seconds: float = 0.0
    seconds_to_build: float = 0.0

    def identity(self) -> str:
        """Changes whenever its runs' numbers can."""
        return digest([self.job, self.made_from])[:16]


@contextmanager
def open_trace(path: str | Path) -> Iterator[tuple[Footer, Any]]:
    """The footer, and the `ParquetFile` to read steps from."""
    path = Path(path)
    if not path.is_file():
        raise InputError(f"the trace {path} is missing. Run snakemake to make it")
    with path.open("rb") as file:
        try:
            parquet = pq.ParquetFile(file, page_checksum_verification=True)
            yield _footer(parquet, path), parquet
        except (pa.ArrowException, OSError):
            raise InputError(f"{path} is cut short, damaged or not Parquet. {_REMEDY}") from None


Steps = dict[str, np.ndarray]


def runs_in(parquet: Any, names: Sequence[str]) -> Iterator[Steps]:
    """Those of these columns that the trace has, for one run after another."""
    names = ["seed", *(name for name in names if name in parquet.schema_arrow.names)]
    for group in range(parquet.num_row_groups):  # a run never spans two groups
        table = parquet.read_row_group(group, names, use_threads=False)
        columns = {name: _as_numpy(table[name]) for name in names}
        borders = [0, *(np.flatnonzero(np.diff(columns["seed"])) + 1).tolist(), len(table)]
        for start, end in itertools.pairwise(borders):
            yield {name: column[start:end] for name, column in columns.items()}


def _as_numpy(column: Any) -> np.ndarray:
    # `to_numpy` imports pandas.
    return np.concatenate([np.from_dlpack(chunk) for chunk in column.chunks])


def _footer(parquet: Any, path: Path) -> Footer:
    try:
        stored = json.loads((parquet.metadata.metadata or {})[_KEY.encode()])
        check_version(stored, path)
        if pa.schema(list(parquet.schema_arrow)[: len(_SCHEMA)]).equals(_SCHEMA):
            return Footer(**{k: v for k, v in stored.items() if k in Footer.__dataclass_fields__})
    except (KeyError, TypeError, json.JSONDecodeError):
        pass
    raise InputError(f"{path} is a Parquet file, but not a plgd trace. {_REMEDY}")


def read_trace(path: str | Path) -> "pd.DataFrame":
    """A trace's steps, a row each. Its `attrs` hold the job, the runs' results and the machine."""
    with open_trace(path) as (footer, parquet):
        steps = parquet.read().to_pandas()
    steps.attrs = vars(footer).copy()
    return steps
