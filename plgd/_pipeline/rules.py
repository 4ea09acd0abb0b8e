"""All that the Snakemake rules know of a study, so that they hold no logic themselves.

Each job on a cluster starts Snakemake twice more. There this module reads a few small files, and
imports nothing heavy.
"""

import json
import os
import re
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

from snakemake.exceptions import WorkflowError

from plgd._core.errors import InputError
from plgd._locations import workflow_root
from plgd._pipeline.manifests import SUFFIX, marks_stale_output, read_manifest, write_manifest
from plgd._pipeline.snapshot import LAUNCHER_VARIABLE, Snapshot, solve_jobs_in

_NO_CONDA = (
    "plgd's rules run in the Python that runs Snakemake, and build no conda environment. "
    "To use conda, create one from environment.yml and start Snakemake in it"
)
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
        self._workflow = workflow
        methods = workflow.deployment_settings.deployment_method
        self.builds_conda = any(method.name == "CONDA" for method in methods)
        if workflow.is_main_process:
            self._check_flags()

        # The snapshot's path reaches the jobs in an environment variable. Written into the shell
        # commands, it would change them with every edit, and Snakemake would rerun all jobs.
        # The variables are numbered, since a workflow may hold several studies as modules.
        earlier = sum(name.startswith(_SNAPSHOT_VARIABLE) for name in workflow.envvars)
        self.variable = f"{_SNAPSHOT_VARIABLE}{earlier + 1}"
        os.environ["PLGD_PYTHON"] = sys.executable  # The environment then need not be activated.
        if workflow.is_main_process or self.variable not in os.environ:
            os.environ[self.variable] = str(self._plan(config))
        self._snapshot_folder = Path(os.environ[self.variable])
        self._snapshot = Snapshot.load(self._snapshot_folder)
        self.folder, self._state_folder = _folders_of(self._snapshot.name)
        self.is_small = self._snapshot.is_small
        self._read_manifest = lru_cache(1)(read_manifest)

    def _check_flags(self) -> None:
        if self._workflow.storage_settings.default_storage_provider:
            raise InputError(_NO_STORAGE)
        if self.builds_conda:
            ours = [workflow_root() / name for name in ("Snakefile", "workflow/Snakefile")]
            if Path(self._workflow.main_snakefile).resolve() in ours:
                raise InputError(f"leave out --sdm conda and --use-conda: {_NO_CONDA}")
            print(f"Note: {_NO_CONDA}.", file=sys.stderr)  # The flag is meant for the other rules.

    def _plan(self, config: Mapping[str, Any]) -> Path:
        from plgd._pipeline.planner import plan_study
        from plgd._pipeline.pruning import pruned_afterwards
        from plgd._study.config import parse_study
        from plgd._study.config_file import complete_config, read_config_file

        workflow, modifier = self._workflow, self._workflow.modifier
        # In a module, the config files on the command line belong to the outer workflow.
        files = [] if modifier.skip_configfile else workflow.overwrite_configfiles or []
        sources = [workflow.config_settings.config]
        for path in filter(lambda path: path not in files, workflow.configfiles):
            with suppress(InputError):  # The outer workflow's files need not meet our rules.
                sources.append(read_config_file(path))
        study = parse_study(complete_config(config, files, sources))
        folder, state_folder = (
            Path(modifier.path_modifier.replace_prefix(f)) for f in _folders_of(study.name)
        )
        if note := os.environ.get(LAUNCHER_VARIABLE):
            Path(note).write_text(
                json.dumps([str(folder.absolute()), str(state_folder.absolute())])
            )
        # Only the command line shows --delete-all-output, which may be cut to any unique prefix.
        for_deleting = any(len(w) > 9 and "--delete-all-output".startswith(w) for w in sys.argv)
        # The executor is not known yet. But a local one takes --jobs for --cores, and has no nodes.
        limits = workflow.resource_settings
        cores = 0 if limits.nodes else limits.cores or 1
        with pruned_afterwards(state_folder):
            return plan_study(study, folder, state_folder, for_deleting, cores)

    def manifest(self, step: str) -> Callable[[Any], str]:
        """Return an input function, as some flags are known only after the rules have been read."""

        def path_of(wildcards: Any) -> str:
            name = f"{wildcards.job if step == 'solve' else step}{SUFFIX}"
            if step == "solve" and self._workflow.is_main_process and wildcards.job in self._packs:
                return f"{self._state_folder}/none"  # It never exists, so the rule `trace` applies.
            on_disk = Path(self._snapshot.state_folder, name)
            if self._workflow.touch and marks_stale_output(on_disk):
                raise WorkflowError(_NO_TOUCH)
            if step == "report" and self._forces_part_of_report():
                page = Path(self._snapshot.results_folder, self._snapshot.outputs[step][0])
                write_manifest(on_disk, None, [page], due=True)
            return f"{self._state_folder}/{name}"

        return path_of

    def _forces_part_of_report(self) -> bool:
        """The rules `tables` and `figures` run nothing, so forcing them must force `report`."""
        flags = self._workflow.dag_settings
        forced = {*flags.forcerun, *(flags.targets if flags.forcetargets else ())}
        return not forced.isdisjoint(("tables", "figures"))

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
        return self._read_manifest(
            Path(self._snapshot.state_folder, wildcards.job + SUFFIX)
        ).request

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


def _folders_of(name: str) -> tuple[str, str]:
    """Return a study's results folder and its state folder."""
    return f"results/{name}", f".snakemake/plgd/studies/{name}"
