"""Groups batches into jobs. A job's output is its one trace, or a pack's receipt for several."""

import json
from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path

from plgd._core.digest import digest
from plgd._study.batches import Batch, batches_of, slug
from plgd._study.config import Study

Job = dict[str, Batch]  # by trace


def _receipts(folder: Path) -> Iterator[tuple[str, list[str]]]:
    for path in sorted(folder.glob("packs/*.json")):
        with suppress(OSError, ValueError, KeyError, TypeError):
            yield f"packs/{path.name}", json.loads(path.read_bytes())["traces"]


def jobs_of(
    study: Study, folder: Path | None = None, fresh: Collection[str] = ()
) -> dict[str, Job]:
    """By output. Packs that `folder` has are kept, so that a new setting starts no old job."""
    waiting: Job = {}
    sizes: dict[str, int] = {}
    for cell in study.cells:
        batches = batches_of(cell)
        waiting |= batches
        sizes |= dict.fromkeys(batches, cell.settings_per_job)

    jobs: dict[str, Job] = {}
    for output, names in _receipts(folder) if folder else ():
        if names and all(name in waiting and sizes[name] >= len(names) for name in names):
            jobs[output] = {name: waiting.pop(name) for name in names}

    alike = defaultdict(list)
    for name, batch in waiting.items():
        if name in fresh or sizes[name] == 1:
            jobs[name] = {name: batch}
        else:
            alike[sizes[name], repr(batch.spec.solver), Path(name).name].append(name)
    for (size, _, _), names in alike.items():
        for start in range(0, len(names), size):
            pack = names[start : start + size]
            solver = slug(waiting[pack[0]].spec.solver.name)
            output = f"packs/{solver}-{digest(pack)[:16]}.json" if len(pack) > 1 else pack[0]
            jobs[output] = {name: waiting[name] for name in pack}
    return jobs
