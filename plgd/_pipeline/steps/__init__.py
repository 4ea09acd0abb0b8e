"""The programs that the rules run, as `python -m plgd step NAME ...`. This is no stable interface.

Each step is a module with a function `run`. It is imported by name, so that a job loads no other
step's code, and is not made stale by an edit to it.
"""

import os
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from plgd._core import data_cache
from plgd._core.process import exit_code_of, use_one_blas_thread
from plgd._pipeline.manifests import date_inputs_to_now, manifest_path, read_manifest
from plgd._pipeline.snapshot import NEEDS, Snapshot, mark_undone, solve_jobs_in
from plgd._provenance.code import code_digest


def main(words: Sequence[str]) -> int:
    use_one_blas_thread()
    return exit_code_of(lambda: _run(*words))


def _run(step: str, *arguments: str) -> None:
    if step == "serve":  # This is no rule's step, but the worker process that a job starts.
        import_module("plgd._workers.serve").serve(int(arguments[0]), arguments[1])
        return
    # Jobs share parsed data files. `logistic` imports all the code that parses them.
    os.environ[data_cache.FOLDER_VARIABLE] = str(Path(".snakemake/plgd-data").resolve())
    os.environ[data_cache.CODE_VARIABLE] = code_digest("plgd._problems.logistic")
    module, path = import_module(f"{__name__}.{step}"), Path(arguments[0])
    if step == "solve":
        manifest = read_manifest(path)
        date_inputs_to_now(path)
        mark_undone(Path(manifest.folder), step)
        module.run(manifest)
        return
    snapshot = Snapshot.load(path)
    folder = Path(snapshot.results_folder)
    earlier_steps = list(NEEDS)[: list(NEEDS).index(step)]
    inputs = [name for earlier in earlier_steps for name in snapshot.outputs[earlier]]
    if inputs:
        inputs += solve_jobs_in(path)
    date_inputs_to_now(
        manifest_path(Path(snapshot.state_folder), step), (folder / n for n in inputs)
    )
    mark_undone(folder, step)
    module.run(folder, path, *map(int, arguments[1:]))
    snapshot.mark_done(step)
