"""A batch's finished runs, kept until its trace is written, so that a killed job loses none."""

import json
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from plgd._provenance.origin import Origin
from plgd._run.outcome import Outcome
from plgd._run.recorder import COLUMNS
from plgd._store.formats import to_json

_FRAME = struct.Struct("<III")  # the lengths of an entry's JSON and of its rows, and their CRC


class Journal:
    def __init__(self, path: Path, batch_digest: str) -> None:
        """Takes up an earlier job's runs, if the same batch would still give them."""
        self.path, self.batch_digest = path, batch_digest
        self.origin: Origin | None = None
        self.seeds: set[int] = set()
        self.seconds = 0.0
        self.further: dict[str, None] = {}  # the names of all its runs' further columns
        end = 0
        for entry, _, end in self._entries():  # noqa: B007
            self.seeds.add(entry["record"]["seed"])
            self.further |= dict.fromkeys(entry["further"])
            self.seconds += entry["seconds"]
            self.origin = Origin(**entry["origin"]) if entry["origin"] else self.origin
        if not (self.origin and self.origin.is_current()):
            self.origin, self.seeds, self.seconds, end = None, set(), 0.0, 0
            self.further = {}
        if path.exists():
            with path.open("r+b") as file:
                file.truncate(end)

    def _entries(self) -> Iterator[tuple[dict[str, Any], bytes, int]]:
        """Each whole entry, with its rows and where it ends."""
        if not self.path.exists():
            return
        with self.path.open("rb") as file:
            while len(frame := file.read(_FRAME.size)) == _FRAME.size:
                text_size, rows_size, checksum = _FRAME.unpack(frame)
                text, rows = file.read(text_size), file.read(rows_size)
                if not text or zlib.crc32(text + rows) != checksum:
                    return
                if (entry := json.loads(text))["batch"] != self.batch_digest:
                    return
                yield entry, rows, file.tell()

    def add(self, outcome: Outcome, origin: Origin, seconds: float) -> None:
        """`origin` must cover the earlier runs too."""
        entry = {"batch": self.batch_digest, "record": outcome.record, "seconds": seconds}
        entry["origin"] = None if origin == self.origin else vars(origin)
        entry["further"] = list(outcome.further)
        table = np.column_stack([outcome.rows, *outcome.further.values()])
        text, rows = to_json(entry).encode(), table.astype("<f8").tobytes()
        self.path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with self.path.open("ab") as file:
                file.write(_FRAME.pack(len(text), len(rows), zlib.crc32(text + rows)) + text + rows)
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(self.path)) from None
        self.origin, self.seconds = origin, self.seconds + seconds
        self.seeds.add(outcome.record["seed"])
        self.further |= dict.fromkeys(outcome.further)

    def outcomes(self) -> Iterator[Outcome]:
        for entry, rows, _ in self._entries():
            names, width = entry["further"], len(COLUMNS)
            table = np.frombuffer(rows, "<f8").reshape(-1, width + len(names))
            further = dict(zip(names, table[:, width:].T, strict=True))
            yield Outcome(entry["record"], table[:, :width], further)
