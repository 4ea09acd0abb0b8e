"""A trace is a Parquet file with a row for each step of a batch's runs, and a JSON footer."""

import itertools
import json
import os
import platform
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

import plgd
from plgd._core.errors import InputError
from plgd._core.files import written_whole
from plgd._store.columns import RETURNED_X, STEP_COLUMNS
from plgd._store.formats import FORMAT_VERSION, REMEDY, NotMadeYet, check_version, to_json
from plgd._store.records import Batch, Footer, Machine, Origin, Outcome, RunSetup

if TYPE_CHECKING:
    import pandas as pd

Steps = dict[str, np.ndarray]  # One run's columns, by name.

_FOOTER_KEY = "plgd"
_FORMAT_1_LACKS = {
    "made_from": None,
    "not_compiled_because": "",
    "seconds": 0.0,
    "seconds_to_build": 0.0,
}
_ROWS_PER_GROUP = 65_536
_WRITE_OPTIONS = {
    "compression": "zstd",
    "use_dictionary": False,
    "write_page_checksum": True,
    "store_schema": False,  # A stored schema would hide the footer from `pq.read_table` and pandas.
}


@cache
def this_machine() -> Machine:
    cpu = platform.machine()
    with suppress(OSError), Path("/proc/cpuinfo").open(encoding="utf-8") as file:
        first_core = (line.partition(":") for line in itertools.takewhile(str.strip, file))
        info = {key.strip(): value.strip() for key, _, value in first_core}
        if "model name" in info:  # Virtual machines often give one name to several generations.
            cpu = f"{info['model name']} ({info.get('cpu family')}/{info.get('model')})"
        else:
            cpu = f"{cpu} {info.get('CPU implementer', '')} {info.get('CPU part', '')}"
    system = f"{platform.system()} {platform.machine()}"
    return Machine(cpu, os.cpu_count(), system, platform.node())


def footer_head(batch: Batch, setup: RunSetup, origin: Origin) -> dict[str, Any]:
    """Return the stored form of a footer, apart from its `runs` and `seconds`."""
    # A package's state is its version, followed by a hash.
    versions = {name: state.rpartition(" ")[0] for name, state in origin.packages.items() if state}
    return {
        "format_version": FORMAT_VERSION,
        "job": batch.to_dict(),
        "made_from": origin,
        **setup.to_dict(),
        "versions": versions | {"plgd": plgd.__version__, "python": platform.python_version()},
        "machine": this_machine(),
    }


def write_trace(
    path: Path,
    head: dict[str, Any],
    outcomes: Iterable[Outcome],
    seconds: float,
    extra_columns: Sequence[str] = (),
) -> None:
    """Write the runs, holding only a few of them in memory. `head` comes from `footer_head`."""
    types = {"seed": int, **STEP_COLUMNS, **dict.fromkeys(extra_columns, float)}
    schema = pa.schema([(name, pa.from_numpy_dtype(kind)) for name, kind in types.items()])
    if head["job"]["spec"]["rules"].get("keep_x"):
        schema = schema.append(pa.field(RETURNED_X, pa.large_list(pa.float64())))
    with (
        written_whole(path) as scratch,
        scratch.open("wb") as file,
        pq.ParquetWriter(file, schema, **_WRITE_OPTIONS) as writer,
    ):
        records, group, rows = [], [], 0
        for outcome in outcomes:
            records.append(outcome.record.to_dict())
            group.append(outcome)
            rows += len(outcome.rows) + outcome.x.size // len(types)
            if rows >= _ROWS_PER_GROUP:
                writer.write_table(_as_table(group, types, schema))
                group, rows = [], 0
        if rows:
            writer.write_table(_as_table(group, types, schema))
        footer = to_json(head | {"seconds": seconds, "runs": records})
        writer.add_key_value_metadata({_FOOTER_KEY: footer, "PANDAS_ATTRS": footer})


def _as_table(outcomes: list[Outcome], types: dict[str, type], schema: Any) -> Any:
    seeds = np.repeat([o.record.seed for o in outcomes], [len(o.rows) for o in outcomes])
    columns = [seeds, *np.vstack([o.rows for o in outcomes]).T]
    for name in list(types)[len(columns) :]:
        parts = [o.extra_columns.get(name, np.full(len(o.rows), np.nan)) for o in outcomes]
        columns.append(np.concatenate(parts))
    # The arrays are made from buffers, because `pa.array` imports pandas, which is slow.
    buffers = (pa.py_buffer(c.astype(t)) for c, t in zip(columns, types.values(), strict=True))
    arrays = [
        pa.Array.from_buffers(field.type, len(seeds), [None, buffer])
        for field, buffer in zip(schema, buffers, strict=False)
    ]
    if RETURNED_X in schema.names:
        arrays.append(_returned_points(outcomes, schema.field(RETURNED_X).type))
    return pa.Table.from_arrays(arrays, schema=schema)


def _returned_points(outcomes: list[Outcome], list_type: Any) -> Any:
    """Return a column of lists, which are empty except in each run's last row."""
    last_rows = np.cumsum([len(outcome.rows) for outcome in outcomes])
    sizes = np.zeros(last_rows[-1] + 1, np.int64)
    np.add.at(sizes, last_rows, [outcome.x.size for outcome in outcomes])
    numbers = np.concatenate([outcome.x for outcome in outcomes])
    values = pa.Array.from_buffers(pa.float64(), numbers.size, [None, pa.py_buffer(numbers)])
    buffers = [None, pa.py_buffer(sizes.cumsum())]
    return pa.Array.from_buffers(list_type, last_rows[-1], buffers, children=[values])


class Trace:
    """An open trace. It has the columns that its release of plgd wrote, which may not be all."""

    def __init__(self, parquet: Any, path: Path) -> None:
        self._parquet = parquet
        try:
            self._stored_footer = json.loads(
                (parquet.metadata.metadata or {})[_FOOTER_KEY.encode()]
            )
            check_version(self._stored_footer, path)
            self.footer = Footer.from_dict(self._stored_footer)
            is_trace = parquet.schema_arrow.names[:2] == ["seed", "step"]
        except (KeyError, TypeError, AttributeError, json.JSONDecodeError):
            is_trace = False
        if not is_trace:
            raise InputError(f"{path} is a Parquet file, but not a plgd trace. {REMEDY}")

    @property
    def columns(self) -> list[str]:
        return self._parquet.schema_arrow.names

    @property
    def extra_columns(self) -> list[str]:
        """The names of its costs, its metrics and the numbers that its solver yielded."""
        standard = ("seed", *STEP_COLUMNS, RETURNED_X)
        return [name for name in self.columns if name not in standard]

    def steps_by_run(self, names: Sequence[str]) -> Iterator[Steps]:
        """Yield `seed` and the named columns for one run after another.

        A column of `STEP_COLUMNS` that the trace lacks is NaN. Any other is left out.
        """
        stored = self.columns
        present = ["seed", *(name for name in names if name in stored)]
        absent = [name for name in names if name in STEP_COLUMNS and name not in stored]
        for index in range(self._parquet.num_row_groups):  # A run never spans two groups.
            table = self._parquet.read_row_group(index, present, use_threads=False)
            # DLPack is used because `to_numpy` imports pandas.
            columns = {n: np.concatenate([*map(np.from_dlpack, table[n].chunks)]) for n in present}
            columns |= {name: np.full(len(table), np.nan) for name in absent}
            starts = (np.flatnonzero(np.diff(columns["seed"])) + 1).tolist()
            for start, end in itertools.pairwise([0, *starts, len(table)]):
                yield {name: column[start:end] for name, column in columns.items()}

    def outcomes(self) -> Iterator[Outcome]:
        """Yield the runs as they were before they were written."""
        names, points = [*STEP_COLUMNS, *self.extra_columns], {}
        if RETURNED_X in self.columns:
            table = self._parquet.read(["seed", RETURNED_X], use_threads=False).to_pydict()
            points = dict(zip(table["seed"], table[RETURNED_X], strict=True))  # The last row's.
        by_run = self.steps_by_run(names)
        steps = next(by_run, None)
        for record in self.footer.runs:
            if steps is None or steps["seed"][0] != record.seed:  # It never started.
                yield Outcome(record)
                continue
            rows = np.column_stack([steps[name] for name in STEP_COLUMNS]).astype(float)
            extra = {name: steps[name] for name in self.extra_columns}
            yield Outcome(record, rows, extra, np.array(points.get(record.seed, ()), float))
            steps = next(by_run, None)

    def frame(self, columns: list[str] | None = None) -> "pd.DataFrame":
        return self._parquet.read(columns).replace_schema_metadata().to_pandas()

    def attributes(self) -> dict[str, Any]:
        """Return the footer as it is stored, which is public."""
        return _FORMAT_1_LACKS | self._stored_footer


@contextmanager
def open_trace(path: Path) -> Iterator[Trace]:
    if not path.is_file():
        raise NotMadeYet(f"the trace {path} is missing. Run snakemake to make it")
    with path.open("rb") as file:
        try:
            yield Trace(pq.ParquetFile(file, page_checksum_verification=True), path)
        except (pa.ArrowException, OSError):
            raise InputError(f"{path} is cut short, damaged or not Parquet. {REMEDY}") from None


def read_footer(path: Path) -> Footer:
    with open_trace(path) as trace:
        return trace.footer


def read_trace(path: str | Path) -> "pd.DataFrame":
    """Read a trace, which is the Parquet file with the steps of some runs.

    Parameters
    ----------
    path : str or Path
        A file in a study's folder ``traces``, or one from ``plgd solve --trace``. It may have been
        written by any release.

    Returns
    -------
    pandas.DataFrame
        A row for each recorded step. Its ``attrs`` describe the job, the runs and the machine.

    Examples
    --------
    >>> from pathlib import Path
    >>> steps = read_trace(min(Path("results/first/traces").rglob("*.parquet")))
    >>> list(steps.columns[:3])
    ['seed', 'step', 'f']
    """
    with open_trace(Path(path)) as trace:
        steps = trace.frame()
    steps.attrs = trace.attributes()
    return steps
