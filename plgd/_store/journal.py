"""A batch's finished runs, kept until its trace is written, so that a killed job loses none.

The file is a sequence of entries, one for each run. Each has a checksum, so that reading stops at
an entry that was only partly written.
"""

import json
import os
import struct
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from plgd._store.columns import STEP_COLUMNS
from plgd._store.formats import to_json
from plgd._store.paths import journal_of
from plgd._store.records import Footer, Outcome, RunRecord
from plgd._store.trace import Steps

_ENTRY_HEADER = struct.Struct("<III")  # The lengths of the JSON and of the rows, and their CRC.


class Journal:
    """Opening it reads the runs that an earlier job finished for the same batch."""

    def __init__(self, trace: Path, batch_digest: str = "") -> None:
        """Without `batch_digest`, it reads the runs of whichever batch the file holds."""
        self.path = journal_of(trace)
        self._batch_digest = batch_digest
        self.forget_runs()
        for entry, _, end in self._entries():
            self._count(entry, end)

    def forget_runs(self) -> None:
        """Start again. The file is overwritten when the next run is added."""
        self.seeds: set[int] = set()
        self.seconds = 0.0
        self.extra_columns: dict[str, None] = {}  # The keys are an ordered set.
        self.head: dict[str, Any] = {}  # The latest result of `trace.footer_head`.
        self._size = 0

    def _count(self, entry: dict[str, Any], end: int) -> None:
        self.seeds.add(entry["record"]["seed"])
        self.seconds += entry["seconds"]
        self.extra_columns |= dict.fromkeys(entry["extra_columns"])
        self.head, self._size = entry["head"] or self.head, end

    def add(self, outcome: Outcome, seconds: float, head: dict[str, Any] | None) -> None:
        """Append a run. `head` is given for the first, and whenever it has changed."""
        text = to_json(
            {
                "batch": self._batch_digest,
                "record": outcome.record.to_dict(),
                "seconds": seconds,
                "columns": list(STEP_COLUMNS),
                "extra_columns": list(outcome.extra_columns),
                "size_of_x": outcome.x.size,
                "head": head,
            }
        ).encode()
        rows = np.column_stack([outcome.rows, *outcome.extra_columns.values()])
        content = text + np.append(rows, outcome.x).astype("<f8").tobytes()
        header = _ENTRY_HEADER.pack(len(text), len(content) - len(text), zlib.crc32(content))
        self.path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with self.path.open("ab") as file:
                os.ftruncate(file.fileno(), self._size)  # This drops a torn or outdated ending.
                file.write(header + content)
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(self.path)) from None
        self._count(json.loads(text), self._size + len(header) + len(content))

    def _entries(self, start: int = 0) -> Iterator[tuple[dict[str, Any], np.ndarray, int]]:
        """Yield each whole entry of this batch, with its numbers and its end in the file."""
        if not self.path.exists():
            return
        with self.path.open("rb") as file:
            file.seek(start)
            while len(header := file.read(_ENTRY_HEADER.size)) == _ENTRY_HEADER.size:
                text_size, rows_size, checksum = _ENTRY_HEADER.unpack(header)
                text, rows = file.read(text_size), file.read(rows_size)
                if not text or zlib.crc32(text + rows) != checksum:
                    return
                entry = json.loads(text)
                self._batch_digest = self._batch_digest or entry["batch"]
                if entry["batch"] != self._batch_digest or entry.get("columns") != [*STEP_COLUMNS]:
                    return
                yield entry, np.frombuffer(rows, "<f8"), file.tell()

    def outcomes(self) -> Iterator[Outcome]:
        """Yield the runs in the order of their seeds, whichever were made first."""
        ends = [(entry["record"]["seed"], end) for entry, _, end in self._entries()]
        starts = zip(ends, [0, *(end for _, end in ends)], strict=False)
        for _, start in sorted(starts):
            entry, numbers, _ = next(self._entries(start))
            rows, x = np.split(numbers, [numbers.size - entry.get("size_of_x", 0)])
            rows = rows.reshape(-1, len(STEP_COLUMNS) + len(entry["extra_columns"]))
            extra = zip(entry["extra_columns"], rows[:, len(STEP_COLUMNS) :].T, strict=True)
            record = RunRecord.from_dict(entry["record"])
            yield Outcome(record, rows[:, : len(STEP_COLUMNS)], dict(extra), x)

    def steps_by_run(self, names: Sequence[str]) -> Iterator[Steps]:
        """Yield the runs as `Trace.steps_by_run` would."""
        for outcome in self.outcomes():
            columns = dict(zip(STEP_COLUMNS, outcome.rows.T, strict=True)) | outcome.extra_columns
            if len(outcome.rows):
                seeds = np.full(len(outcome.rows), outcome.record.seed)
                yield {"seed": seeds} | {name: columns[name] for name in names if name in columns}

    @property
    def footer(self) -> Footer:
        """The footer that a trace of the runs so far would have."""
        runs = [entry["record"] for entry, _, _ in self._entries()]
        return Footer.from_dict(self.head | {"seconds": self.seconds, "runs": runs})
