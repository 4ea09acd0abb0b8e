"""What a trace depends on, and whether it is still up to date.

The fingerprint covers the code that planning itself reads: plgd's, and what the user's functions
can reach. The `Origin` covers the files and packages that the runs used. Data are only there, since
another rule may make them after planning.
"""

import json
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from plgd._core.digest import digest
from plgd._core.errors import InputError
from plgd._core.files import size_and_time, write_text
from plgd._core.status import Status
from plgd._provenance.access import Access
from plgd._provenance.code import code_digest, packages_of
from plgd._provenance.files import file_state
from plgd._provenance.packages import environment_state, package_state
from plgd._provenance.sources import Sources
from plgd._spec.spec import Spec
from plgd._store.formats import NewerFormat
from plgd._store.paths import journal_of
from plgd._store.plan import PlannedCell
from plgd._store.records import PLGD, Batch, Origin, RunRecord, RunSetup

# These import all the code that decides a run's numbers, apart from that of its parts.
RUNNER = "plgd._workers.serve", "plgd._workers.dispatch"
# No environment is ever in this state, so a trace that stores it is stale at once.
_FILE_WAS_MISSING = "a file was missing"
_States = dict[str, str | None]


def fingerprint(spec: Spec, sources: Sources | None = None) -> str:
    """Many specs may share `sources`, so that each file is read once."""
    modules, sources = [*RUNNER], sources or Sources()
    modules += [part.definition.module for part in spec.parts]
    if spec.compiles() or spec.compiles_oracle():
        modules.append("plgd._native")
    files = [sources.version_of(part.file, part.name) for part in spec.parts if part.file]
    return digest([code_digest(*modules), files])[:16]


def origin_of(spec: Spec, files: Origin, accesses: Sequence[Access] = ()) -> Origin:
    """Add the packages that the spec's runs have used so far to their `files`."""
    # Plain-Python runs use SciPy for its BLAS.
    packages = {"python", "numpy", "numba" if spec.compiles() else "scipy"}
    packages |= {"numba"} if spec.compiles_oracle() else set()
    for part in spec.parts:
        packages |= packages_of(part.definition.module)
    packages |= {access.name for access in accesses if access.kind == "package"}
    import_failed = any(access.kind == "failed import" for access in accesses)
    parts = {
        part.kind: files.parts.get(part.kind, {})
        | {PLGD: code_digest(*RUNNER, part.definition.module)}
        for part in spec.parts
    }
    return replace(
        files,
        parts=parts,
        packages={name: package_state(name) for name in sorted(packages)},
        environment=environment_state() if import_failed else "",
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
    outputs = sorted({*earlier.outputs, *later.outputs})

    def states(first: _States, second: _States) -> _States:
        return {name: state for name, state in (second | first).items() if name not in outputs}

    return Origin(
        states(earlier.files, later.files),
        later.packages | earlier.packages,
        environment,
        {
            kind: states(earlier.parts.get(kind, {}), later.parts.get(kind, {}))
            for kind in earlier.parts | later.parts
        },
        outputs,
        sorted({*earlier.created, *later.created}),
        [*earlier.code, *(own for own in later.code if own not in earlier.code)],
    )


def changed_code(origin: Origin, sources: Sources) -> list[str]:
    return [own[0] for *own, version in origin.code if sources.version_of(*own) != version]


def is_current(origin: Origin | None, sources: Sources | None = None) -> bool:
    return (
        origin is not None
        and not changed_code(origin, sources or Sources())
        and all(file_state(name) == state for name, state in origin.files.items())
        and all(package_state(name) == state for name, state in origin.packages.items())
        and (not origin.environment or origin.environment == environment_state())
    )


def check_unchanged(folder: Path, cells: Iterable[PlannedCell]) -> None:
    """Call this after the study's code has run again, as for its times. Its traces came earlier."""
    from plgd._store.trace import read_footer

    with_files = (cell for cell in cells if any(part.input_file for part in cell.spec.parts))
    origins = [read_footer(folder / cell.first_trace).origin or Origin() for cell in with_files]
    ignored = {name for origin in origins for name in (*origin.outputs, *origin.created)}
    states, sources = {item for origin in origins for item in origin.files.items()}, Sources()
    changed = [n for n, state in states if state and n not in ignored and file_state(n) != state]
    for name in (*changed, *(name for origin in origins for name in changed_code(origin, sources))):
        raise InputError(f"{name} changed after the runs had used it. Run snakemake again")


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
    # A journal shows that the trace was being solved again, as under --forcerun.
    return batch_digest == batch.digest() and is_current(origin) and not journal_of(trace).exists()


def stored_traces(
    folder: Path, batches: Mapping[str, Batch], cache: Path
) -> tuple[set[str], dict[str, Origin]]:
    """Return the names of the traces that are up to date, and the origin of each that exists.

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

    known = {key: Origin(**stored) for key, stored in origins.items() if stored}
    sources = Sources()
    current = {key for key, origin in known.items() if is_current(origin, sources)}
    fresh = {
        name
        for name, (_, batch_digest, key) in traces.items()
        if key in current
        and batch_digest == batches[name].digest()
        and not journal_of(folder / name).exists()
    }
    return fresh, {name: known[key] for name, (*_, key) in traces.items() if key in known}
