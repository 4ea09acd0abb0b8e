"""All that the Snakemake rules know of a study, so that they hold no logic.

Each job on a cluster starts Snakemake twice more. There this module reads a few small files, and
imports nothing heavy.
"""

import json
import os
import sys
from collections.abc import Callable, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

from plgd._core.errors import InputError
from plgd._pipeline.manifests import read_order
from plgd._pipeline.outline import Outline

# Set by `plgd run`, which shows failures and warnings itself, to a file for our two folders.
LAUNCHER = "PLGD_LAUNCHER"
_NO_CONDA = (
    "plgd's rules run in the Python that runs Snakemake, and build no conda environment. "
    "To use conda, create one from environment.yml and start Snakemake in it"
)
_VARIABLE = "PLGD_STUDY_"


class Pipeline:
    def __init__(self, config: Mapping[str, Any], workflow: Any) -> None:
        self.builds_conda = any(
            method.name == "CONDA" for method in workflow.deployment_settings.deployment_method
        )
        if self.builds_conda and workflow.is_main_process:
            if not workflow.modifier.skip_configfile and len(workflow.included_stack) == 1:
                raise InputError(f"leave out --sdm conda and --use-conda: {_NO_CONDA}")
            print(f"Note: {_NO_CONDA}.", file=sys.stderr)  # the flag is for the other rules

        # Variables, because with their values in the commands any change would rerun every job.
        # A workflow may hold several studies, as modules.
        earlier = sum(name.startswith(_VARIABLE) for name in workflow.envvars)
        self.variable = f"{_VARIABLE}{earlier + 1}"
        os.environ["PLGD_PYTHON"] = sys.executable  # so the environment need not be activated
        self._on_disk = workflow.modifier.path_modifier.replace_prefix
        if workflow.is_main_process or self.variable not in os.environ:
            os.environ[self.variable] = str(self._plan(config, workflow))
        self._frozen = Path(os.environ[self.variable])
        self._outline = Outline.load(self._frozen)
        self.folder, self.desk = _places(self._outline.name)
        self.is_small = self._outline.is_small
        self._order = lru_cache(1)(read_order)

    def _plan(self, config: Mapping[str, Any], workflow: Any) -> Path:
        from plgd._pipeline.planner import place_orders, study_of

        # As a module, the config files on the command line are another workflow's.
        files = [] if workflow.modifier.skip_configfile else workflow.overwrite_configfiles or []
        study = study_of(config, files)
        folder, desk = (Path(self._on_disk(place)) for place in _places(study.name))
        if note := os.environ.get(LAUNCHER):
            Path(note).write_text(json.dumps([str(folder.absolute()), str(desk.absolute())]))
        return place_orders(study, folder, desk)

    def outputs(self, step: str) -> list[str]:
        return [f"{self.folder}/{name}" for name in self._outline.outputs[step]]

    def solved(self, wildcards: Any) -> list[str]:
        jobs = json.loads((self._frozen / "jobs.json").read_bytes())
        return [f"{self.folder}/{output}" for output in jobs]

    def _request(self, step: str, wildcards: Any) -> Any:
        if step != "solve":
            return self._outline.requests[step]
        return self._order(Path(self._on_disk(f"{self.desk}/{wildcards.job}.order")))["request"]

    def _resource(self, step: str, index: int) -> Callable[..., int]:
        def asked(wildcards: Any, attempt: int) -> int:
            doubled = self._request(step, wildcards)[index] * 2 ** (attempt - 1)
            return min(doubled, self._outline.limits[index])

        return asked

    def megabytes(self, step: str) -> Callable[..., int]:
        return self._resource(step, 0)

    def minutes(self, step: str) -> Callable[..., int]:
        return self._resource(step, 1)

    def priority(self, wildcards: Any) -> int:
        return self._request("solve", wildcards)[2]

    def command(self, step: str, *arguments: str, show_log: bool = False) -> str:
        """A rule's shell command. A job that fails shows its message at once."""
        words = arguments if step == "solve" else (f'"${self.variable}"', *arguments)
        command = f'"$PLGD_PYTHON" -m plgd step {step} {" ".join(words)} > {{log:q}} 2>&1'
        shown = f'[ -n "${{{{{LAUNCHER}:-}}}}" ] || tail -n 30 {{log:q}} >&2'
        return f"{command} || ({shown}; exit 1)" + f"; {shown}" * show_log


def _places(name: str) -> tuple[str, str]:
    """Where a study's results go, and its orders."""
    return f"results/{name}", f".snakemake/plgd/studies/{name}"
