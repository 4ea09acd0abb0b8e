"""Which traces on disk are still the result of the config, code, data and packages as they are."""

import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from plgd._core.digest import digest
from plgd._core.errors import InputError
from plgd._core.files import write_text
from plgd._provenance.origin import Origin
from plgd._store.formats import NewerFormat
from plgd._study.batches import Batch
from plgd._usercode.watch import stamp_of


def _made_by(path: Path) -> tuple[str, dict[str, Any] | None]:
    """The digest of its batch, and its origin. A damaged trace, or one of format 1, has none."""
    from plgd._store.trace import open_trace  # Arrow is slow to import

    try:
        with open_trace(path) as (footer, _):
            return digest(footer.job), footer.made_from
    except NewerFormat:
        raise
    except InputError:
        return "", None


def is_fresh(path: Path, batch: Batch) -> bool:
    made_by, origin = _made_by(path)
    return made_by == batch.digest() and origin is not None and Origin(**origin).is_current()


def fresh_traces(folder: Path, batches: Mapping[str, Batch], memo: Path) -> set[str]:
    """`memo` saves reading the footers of unchanged traces again. It is safe to lose."""
    known: dict[str, Any] = {"traces": {}, "origins": {}}
    with suppress(OSError, ValueError):
        known = json.loads(memo.read_bytes())
    traces, origins = {}, {}
    for name in batches:
        if stamp := stamp_of(str(folder / name)):
            entry = known["traces"].get(name)
            if entry and entry[0] == stamp:
                origin = known["origins"][entry[2]]
            else:
                made_by, origin = _made_by(folder / name)
                entry = [stamp, made_by, digest(origin)[:16]]
            traces[name], origins[entry[2]] = entry, origin
    if traces != known["traces"]:
        write_text(memo, json.dumps({"traces": traces, "origins": origins}))

    current = {key for key, origin in origins.items() if origin and Origin(**origin).is_current()}
    return {
        name
        for name, (_, made_by, origin) in traces.items()
        if origin in current and made_by == batches[name].digest()
    }
