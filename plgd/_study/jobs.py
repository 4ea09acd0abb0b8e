"""A study's jobs: where each writes its trace, and what would make that trace stale."""

import hashlib
import itertools
import json
import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from plgd._core.digest import digest
from plgd._locations import numerical_sources_hash
from plgd._runs.spec import Part, Spec
from plgd._study.config import Cell, Study
from plgd._study.labels import spelled


@dataclass(frozen=True)
class Job:
    spec: Spec
    seeds: list[int]
    fingerprint: str  # of the code and data behind its numbers

    def to_dict(self) -> dict[str, Any]:
        return {"spec": self.spec.to_dict(), "seeds": self.seeds, "fingerprint": self.fingerprint}

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), separators=(",", ":"))

    @staticmethod
    def from_json(text: str) -> "Job":
        stored = json.loads(text)
        return Job(Spec.from_dict(stored["spec"]), stored["seeds"], stored["fingerprint"])


@cache
def _content_hash(path: Path, *stamp: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def fingerprint(spec: Spec) -> str:
    files = [(path.resolve(), path.stat()) for part in spec.parts() for path in part.files_read()]
    hashes = [_content_hash(path, stat.st_mtime_ns, stat.st_size) for path, stat in files]
    return digest([numerical_sources_hash(), hashes])[:16]


def slug(text: str) -> str:
    """Text that is safe in a path, a shell and a Snakemake pattern."""
    return re.sub(r"[^A-Za-z0-9.+=-]+", "_", text).strip("._-")[:80] or "_"


def _folder(part: Part) -> str:
    return slug("_".join([part.name, *(f"{k}={spelled(v)}" for k, v in part.parameters.items())]))


def jobs_of(cell: Cell) -> dict[str, Job]:
    """By the trace's path under `traces/`, without `.parquet`."""
    spec = cell.spec
    # The words are for people. The hash is what keeps any two specs apart.
    folder = "/".join(map(_folder, spec.parts())) + "-" + digest(spec.to_dict())[:10]
    jobs, code = {}, fingerprint(spec)
    # Batches have fixed borders, so that more seeds leave the full batches as they are.
    for _, batch in itertools.groupby(cell.seeds, lambda seed: seed // cell.seeds_per_job):
        seeds = list(batch)
        gaps = "" if seeds[-1] - seeds[0] == len(seeds) - 1 else "-" + digest(seeds)[:6]
        jobs[f"{folder}/seeds-{seeds[0]}-{seeds[-1]}{gaps}"] = Job(spec, seeds, code)
    return jobs


def all_jobs(study: Study) -> dict[str, Job]:
    return {path: job for cell in study.cells for path, job in jobs_of(cell).items()}
