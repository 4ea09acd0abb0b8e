"""What a trace depends on, and whether it is still up to date.

The fingerprint covers what is known before the runs: plgd's code, and the files that the config
names. The `Origin` covers what only the runs can show: the files and packages that they used.
"""

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from plgd._core.digest import digest
from plgd._core.errors import InputError
from plgd._core.files import size_and_time, write_text
from plgd._core.status import Status
from plgd._provenance.code import code_digest, packages_of
from plgd._provenance.files import file_state, files_read
from plgd._provenance.packages import environment_state, package_state
from plgd._spec.spec import Spec
from plgd._store.formats import NewerFormat
from plgd._store.records import Batch, Origin, RunRecord, RunSetup
from plgd._usercode.watch import Access

# This module imports all the code that decides a run's numbers, apart from that of its parts.
RUNNER = "plgd._workers.serve"
# No environment is ever in this state, so a trace that stores it is stale at once.
_FILE_WAS_MISSING = "a file was missing"


def fingerprint(spec: Spec) -> str:
    modules = [RUNNER]
    modules += [part.definition.module for part in spec.parts]
    if spec.compiles():
        modules.append("plgd._native")
    files = [file_state(part.input_file) for part in spec.parts if part.input_file]
    return digest([code_digest(*modules), files])[:16]


def origin_of(spec: Spec, accesses: Sequence[Access] = ()) -> Origin:
    """Return what the spec's runs have used so far, given the accesses of their worker."""
    # Plain-Python runs use SciPy for its BLAS.
    packages = {"python", "numpy", "numba" if spec.compiles() else "scipy"}
    for part in spec.parts:
        packages |= packages_of(part.definition.module)
    packages |= {access.name for access in accesses if access.kind == "package"}
    import_failed = any(access.kind == "failed import" for access in accesses)
    return Origin(
        files_read(spec, accesses),
        {name: package_state(name) for name in sorted(packages)},
        environment_state() if import_failed else "",
    )


def origin_of_failure(setup: RunSetup, record: RunRecord) -> Origin:
    """Return what else a run depends on if it failed, as the cause may be anything it lacked."""
    if record.message.startswith(FileNotFoundError.__name__):
        return Origin(environment=_FILE_WAS_MISSING)
    if setup.not_compiled_because or record.status == Status.ERROR.stored:
        return Origin(environment=environment_state())
    return Origin()


def combined(earlier: Origin, later: Origin) -> Origin:
    """Return the origin of both. Where they differ the earlier runs are stale, so theirs wins."""
    environment = earlier.environment or later.environment
    if later.environment == _FILE_WAS_MISSING:
        environment = _FILE_WAS_MISSING
    return Origin(later.files | earlier.files, later.packages | earlier.packages, environment)


def is_current(origin: Origin | None) -> bool:
    return (
        origin is not None
        and all(file_state(name) == state for name, state in origin.files.items())
        and all(package_state(name) == state for name, state in origin.packages.items())
        and (not origin.environment or origin.environment == environment_state())
    )


def _digest_and_origin(trace: Path) -> tuple[str, Origin | None]:
    """Return them from the trace's footer. A missing or damaged trace has neither."""
    from plgd._store.trace import read_footer  # Arrow is slow to import, and often not needed.

    try:
        footer = read_footer(trace)
    except NewerFormat:
        raise
    except InputError:
        return "", None
    return footer.batch_digest, footer.origin


def is_fresh(trace: Path, batch: Batch) -> bool:
    batch_digest, origin = _digest_and_origin(trace)
    return batch_digest == batch.digest() and is_current(origin)


def fresh_traces(folder: Path, batches: Mapping[str, Batch], cache: Path) -> set[str]:
    """Return the names of the traces that are up to date.

    The file `cache` saves reading the footer of an unchanged trace again. It is safe to lose.
    """
    cached: dict[str, Any] = {"traces": {}, "origins": {}}
    with suppress(OSError, ValueError):
        cached = json.loads(cache.read_bytes())
    # Many traces share an origin, so each origin is stored and checked once, under its digest.
    traces, origins = {}, {}
    for name in batches:
        if not (stamp := size_and_time(folder / name)):
            continue
        cached_stamp, batch_digest, key = cached["traces"].get(name, (None, "", ""))
        if cached_stamp == stamp:
            origins[key] = cached["origins"][key]
        else:
            batch_digest, origin = _digest_and_origin(folder / name)
            stored = origin and vars(origin)
            key = digest(stored)[:16]
            origins[key] = stored
        traces[name] = [stamp, batch_digest, key]
    if traces != cached["traces"]:
        write_text(cache, json.dumps({"traces": traces, "origins": origins}))

    current = {key for key, stored in origins.items() if stored and is_current(Origin(**stored))}
    return {
        name
        for name, (_, batch_digest, key) in traces.items()
        if key in current and batch_digest == batches[name].digest()
    }
