"""Groups batches into jobs, so that short runs share the second that a job takes to start."""

import math
import random
from collections import defaultdict
from collections.abc import Iterator, Mapping

from plgd._store.records import Batch
from plgd._study.resources import has_known_cost, seconds_for_whole_budget

_LONGEST_PACK_SECONDS = 120.0  # This is if every run spends its whole budget, which few do.


def packs_of(
    batches: Mapping[str, Batch], sizes: Mapping[str, int], cores: int
) -> Iterator[list[str]]:
    """Yield the traces of each job. `sizes` has each one's `settings_per_job`, or else 0.

    `cores` are those of this machine, or 0 if the jobs go to a cluster.
    """
    alike: dict[tuple[int, tuple[str, ...]], list[str]] = defaultdict(list)
    for name, batch in batches.items():
        # A job loads one solver's code, and its worker serves one set of the user's files.
        spec = batch.spec
        alike[sizes[name], (spec.solver.name, *spec.user_files)].append(name)
    for (size, _), names in alike.items():
        if size:
            yield from (names[start : start + size] for start in range(0, len(names), size))
            continue
        packs = list(_packs_by_length(names, batches, cores))
        yield from _one_pack_per_core(names, cores) if 0 < cores < len(packs) else packs


def _packs_by_length(
    names: list[str], batches: Mapping[str, Batch], cores: int
) -> Iterator[list[str]]:
    pack, share = list[str](), 0.0
    for name in names:
        own = _share_of_a_job(batches[name], len(batches), cores)
        if pack and share + own > 1 + 1e-9:
            yield pack
            pack, share = [], 0.0
        pack.append(name)
        share += own
    yield pack


def _one_pack_per_core(names: list[str], cores: int) -> list[list[str]]:
    """Give each core a like mix of the traces. More jobs than cores would only add start-ups."""
    packs, shuffler = [list[str]() for _ in range(cores)], random.Random(0)
    for start in range(0, len(names), cores):
        # In a fixed order, one core could get the slowest value of a parameter each time.
        for pack, name in zip(
            shuffler.sample(packs, cores), names[start : start + cores], strict=False
        ):
            pack.append(name)
    return packs


def _share_of_a_job(batch: Batch, batches: int, cores: int) -> float:
    """Return how much of a job the batch fills: by its length, or so that no core is left idle."""
    if not cores and not has_known_cost(batch.spec):
        return 1.0  # One call may take minutes, and then a shared job would waste the cluster.
    per_core = math.ceil(batches / max(cores, 1))
    return max(seconds_for_whole_budget(batch) / _LONGEST_PACK_SECONDS, 1 / per_core)
