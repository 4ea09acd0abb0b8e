"""All that the Snakemake rules know of a study, so that they hold no logic themselves.

Each job on a cluster starts Snakemake twice more. There this module reads a few small files, and
imports nothing heavy.
"""

import json
import os
import re
import sys
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache, cached_property, lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

from snakemake.io import ancient

from plgd._core.errors import InputError
from plgd._pipeline.invocation import Invocation
from plgd._pipeline.manifests import (
    SUFFIX,
    manifest_path,
    marks_stale_output,
    read_manifest,
    write_manifest,
)
from plgd._pipeline.snapshot import LAUNCHER_VARIABLE, Snapshot, solve_jobs_in

if TYPE_CHECKING:
    import pandas as pd

_NO_STORAGE = (
    "leave out --default-storage-provider: plgd reads its results folder directly, to find what is "
    "stale and to resume killed jobs. Run it on a shared file system, and then copy the results"
)
_NO_TOUCH = (
    "--touch cannot mark plgd's results as up to date: each records what it was made from, so the "
    "next run would make it again. To keep stale results, copy their folder or rename the study"
)
_SNAPSHOT_VARIABLE = "PLGD_STUDY_"
_MEGABYTES, _MINUTES, _PRIORITY = range(3)  # The entries of a stored request.


class Pipeline:
    def __init__(self, config: Mapping[str, Any], workflow: Any) -> None:
        self._snakemake = snakemake = Invocation(workflow)
        if snakemake.is_main_process and snakemake.has_storage_provider:
            raise InputError(_NO_STORAGE)

        # The snapshot's path reaches the jobs in an environment variable. Written into the shell
        # commands, it would change them with every edit, and Snakemake would rerun all jobs.
        # The variables are numbered, since a workflow may hold several studies as modules.
        earlier = sum(name.startswith(_SNAPSHOT_VARIABLE) for name in snakemake.declared_variables)
        self.variable = f"{_SNAPSHOT_VARIABLE}{earlier + 1}"
        os.environ["PLGD_PYTHON"] = sys.executable  # The environment then need not be activated.
        if snakemake.is_main_process or self.variable not in os.environ:
            os.environ[self.variable] = str(self._plan(config))
        self._snapshot_folder = Path(os.environ[self.variable])
        self._snapshot = Snapshot.load(self._snapshot_folder)
        self.folder, self._state_folder = _folders_of(self._snapshot.name)
        self.is_small = self._snapshot.is_small
        self._read_manifest = lru_cache(1)(read_manifest)
        self._has_rule = cache(snakemake.some_rule_makes)
        self._launcher_note = os.environ.get(LAUNCHER_VARIABLE)

    def _plan(self, config: Mapping[str, Any]) -> Path:
        from plgd._pipeline.planner import plan_study
        from plgd._pipeline.pruning import pruned_afterwards
        from plgd._study.config import parse_study
        from plgd._study.config_file import complete_config, read_config_file

        snakemake, files = self._snakemake, self._snakemake.command_line_files
        sources = [snakemake.command_line_config]
        for path in filter(lambda path: path not in files, snakemake.all_config_files):
            with suppress(InputError):  # The outer workflow's files need not meet our rules.
                sources.append(read_config_file(path))
        study = parse_study(complete_config(config, files, sources), data_may_come=True)
        folder, state_folder = (Path(snakemake.with_prefix(f)) for f in _folders_of(study.name))
        with pruned_afterwards(state_folder):
            return plan_study(
                study, folder, state_folder, snakemake.deletes_all_output, snakemake.local_cores
            )

    def planned_traces(self) -> "pd.DataFrame":
        """Return the table that the rule `plan` will write to traces.csv."""
        import pandas as pd

        return pd.read_csv(self._snapshot_folder / "traces.csv")

    def manifest(self, step: str) -> Callable[[Any], str]:
        """Return an input function, as some flags are known only after the rules have been read."""

        def path_of(wildcards: Any) -> str:
            job = _job_of(wildcards) if step == "solve" else step
            if self._snakemake.is_main_process:
                if job in self._packs:  # This path never exists, so the rule `trace` applies.
                    return f"{self._state_folder}/none"
                self._apply_flags(step, job)
            return f"{self._state_folder}/{job}{SUFFIX}"

        return path_of

    def _apply_flags(self, step: str, job: str) -> None:
        path = manifest_path(Path(self._snapshot.state_folder), job)
        folder, snakemake = Path(self._snapshot.results_folder), self._snakemake
        if snakemake.only_touches and marks_stale_output(path):
            _refuse(_NO_TOUCH)
        # Under flags such as --dag, nothing is executed, and `plgd run` must add nothing.
        if self._launcher_note and snakemake.executes_jobs:
            folders = [folder, Path(self._snapshot.state_folder)]
            Path(self._launcher_note).write_text(json.dumps([str(f.absolute()) for f in folders]))
            self._launcher_note = None
        # The rules `tables` and `figures` run nothing, so forcing them must force `report`.
        if step == "report" and any(map(snakemake.forces_rule, ("tables", "figures"))):
            write_manifest(path, None, [folder / self._snapshot.outputs[step][0]], due=True)
        is_forced = step == "solve" and (
            snakemake.forces_rule(step) or snakemake.forces_file(str(folder / job))
        )
        if is_forced and path.exists() and not (manifest := read_manifest(path)).forced_at:
            write_manifest(path, replace(manifest, forced_at=time.time()), [], due=False)

    def users_files(self, step: str) -> Callable[[Any], list[str]]:
        """Return an input function, for the users' code and data.

        A file that no rule makes is `ancient`, so that a new comment solves nothing again. The
        planner has compared its content.
        """

        def files_of(wildcards: Any) -> list[str]:
            stored = self._snapshot.inputs
            if step == "solve":
                if not (path := self._manifest_of(wildcards)).exists():
                    return []  # Snakemake is only trying whether this rule makes some file.
                stored = self._read_manifest(path).inputs
            required, named, used = stored
            made = list(filter(self._has_rule, (*named, *used)))
            for name in required:
                if not Path(name).exists() and not self._has_rule(os.path.normpath(name)):
                    _refuse(f"there is no file {name!r} in {Path.cwd()}, and no rule makes it")
            others = [ancient(name) for name in named if name not in made and _is_old_file(name)]
            # Users' code opens them from the working folder, whatever prefix a module has.
            return [self._snakemake.without_prefix(name) for name in (*made, *others)]

        return files_of

    def _manifest_of(self, wildcards: Any) -> Path:
        return manifest_path(Path(self._snapshot.state_folder), _job_of(wildcards))

    def outputs(self, step: str) -> list[str]:
        return [f"{self.folder}/{name}" for name in self._snapshot.outputs[step]]

    @property
    def figure_pattern(self) -> str:
        return "|".join(map(re.escape, self._snapshot.figures)) or "(?!)"

    @cached_property
    def _packs(self) -> dict[str, str]:
        """By trace, the output of the job that makes it together with others."""
        jobs = solve_jobs_in(self._snapshot_folder)
        return {trace: job for job, traces in jobs.items() for trace in traces if trace not in jobs}

    def pack_of(self, wildcards: Any) -> str:
        return f"{self.folder}/{self._packs.get(wildcards.trace, 'packs/none')}"

    def solved(self, wildcards: Any) -> list[str]:
        return [f"{self.folder}/{output}" for output in solve_jobs_in(self._snapshot_folder)]

    def _request(self, step: str, wildcards: Any) -> Any:
        if step != "solve":
            return self._snapshot.requests[step]
        return self._read_manifest(self._manifest_of(wildcards)).request

    def _resource(self, step: str, index: int) -> Callable[..., int]:
        def amount(wildcards: Any, attempt: int) -> int:
            doubled = self._request(step, wildcards)[index] * 2 ** (attempt - 1)
            return min(doubled, self._snapshot.limits[index])

        return amount

    def megabytes(self, step: str) -> Callable[..., int]:
        return self._resource(step, _MEGABYTES)

    def minutes(self, step: str) -> Callable[..., int]:
        return self._resource(step, _MINUTES)

    def priority(self, wildcards: Any) -> int:
        return self._request("solve", wildcards)[_PRIORITY]

    def command(self, step: str, *arguments: str, show_log: bool = False) -> str:
        """Return a rule's shell command. A job that fails shows the end of its log at once."""
        words = arguments if step == "solve" else (f'"${self.variable}"', *arguments)
        command = f'"$PLGD_PYTHON" -m plgd step {step} {" ".join(words)} > {{log:q}} 2>&1'
        launcher = "${{" + LAUNCHER_VARIABLE + ":-}}"  # Snakemake turns each {{ into {.
        show = f'[ -n "{launcher}" ] || tail -n 30 {{log:q}} >&2'
        command += f" || ({show}; exit 1)"
        return f"{command}; {show}" if show_log else command


def _job_of(wildcards: Any) -> str:
    """Return the output of a job of the rule `solve`, within the study's folder."""
    return "{kind}/{problem}/{noise}/{solver}/seeds-{seeds}.{suffix}".format_map(wildcards)


def _is_old_file(name: str) -> bool:
    """Snakemake fails a job whose input is dated in the future, as a copied file may be."""
    return Path(name).is_file() and Path(name).stat().st_mtime < time.time()


def _refuse(message: str) -> NoReturn:
    """Snakemake would add a traceback to any exception from an input function."""
    sys.exit(f"plgd: {message}")


def _folders_of(name: str) -> tuple[str, str]:
    """Return a study's results folder and its state folder."""
    return f"results/{name}", f".snakemake/plgd/studies/{name}"
