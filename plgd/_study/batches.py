"""A study's batches. A batch is one solver on one setting for some seeds, and makes one trace."""

import itertools
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from plgd._core.digest import digest
from plgd._provenance.code import code_digest
from plgd._provenance.files import file_state
from plgd._spec.spec import Part, Spec
from plgd._study.config import Cell, Study
from plgd._study.labels import spelled


@dataclass(frozen=True)
class Batch:
    spec: Spec
    seeds: Sequence[int]
    fingerprint: str  # of the code and data that the spec names

    def to_dict(self) -> dict[str, Any]:
        """As a trace stores it, under the key `job`."""
        seeds = list(self.seeds)
        return {"spec": self.spec.to_dict(), "seeds": seeds, "fingerprint": self.fingerprint}

    def digest(self) -> str:
        return digest(self.to_dict())

    def as_ordered(self) -> dict[str, Any]:
        """Short, and with no fingerprint: a job takes that from what it finds when it starts."""
        seeds = self.seeds
        span = {"from": seeds[0], "to": seeds[-1]} if isinstance(seeds, range) else None
        return {"spec": self.spec.to_dict(), "seeds": span or list(seeds)}

    @staticmethod
    def from_order(ordered: Mapping[str, Any]) -> "Batch":
        spec, seeds = Spec.from_dict(ordered["spec"]), ordered["seeds"]
        if isinstance(seeds, dict):
            seeds = range(seeds["from"], seeds["to"] + 1)
        return Batch(spec, seeds, fingerprint(spec))


def fingerprint(spec: Spec) -> str:
    """What is known before the run. `Origin` has what only the run shows."""
    modules = [part.source().__module__ for part in spec.parts() if not part.file]
    code = code_digest("plgd._run.runner", *modules, *["plgd._native"] * spec.compiles())
    files = [file_state(name) for part in spec.parts() if (name := part.file_named())]
    return digest([code, files])[:16]


def slug(text: str) -> str:
    """Text that is safe in a path, a shell and a Snakemake pattern."""
    return re.sub(r"[^A-Za-z0-9.+=-]+", "_", text).strip("._-")[:80] or "_"


def _folder(part: Part) -> str:
    return slug("_".join([part.name, *(f"{k}={spelled(v)}" for k, v in part.settings().items())]))


def _seeds_of(cell: Cell) -> list[Sequence[int]]:
    """Batches have fixed borders, so that more seeds leave the full batches as they are."""
    seeds, size = cell.seeds, cell.seeds_per_job
    if isinstance(seeds, range):
        return [seeds[start : start + size] for start in range(0, len(seeds), size)]
    return [list(batch) for _, batch in itertools.groupby(seeds, lambda seed: seed // size)]


def batches_of(cell: Cell) -> dict[str, Batch]:
    """By the trace's path in the study's folder."""
    spec = cell.spec
    # The words are for people. The hash is what keeps any two specs apart.
    folder = "/".join(map(_folder, spec.parts())) + "-" + digest(spec.to_dict())[:10]
    batches, code = {}, fingerprint(spec)
    for seeds in _seeds_of(cell):
        gaps = "" if seeds[-1] - seeds[0] == len(seeds) - 1 else "-" + digest(seeds)[:6]
        name = f"traces/{folder}/seeds-{seeds[0]}-{seeds[-1]}{gaps}.parquet"
        batches[name] = Batch(spec, seeds, code)
    return batches


def all_batches(study: Study) -> dict[str, Batch]:
    return {name: batch for cell in study.cells for name, batch in batches_of(cell).items()}
