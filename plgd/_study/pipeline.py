"""All that the Snakemake rules know of a study, so that they hold no logic."""

import json
import os
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from plgd._core.digest import digest, digest_of_files
from plgd._locations import PACKAGE, numerical_sources_hash, workflow_root
from plgd._study import costs
from plgd._study.config import parse_study
from plgd._study.config_file import read_config_file
from plgd._study.jobs import all_jobs
from plgd._study.outputs import FIGURE_FORMATS, TABLE_FORMATS, figures_of, paper_tables


def plgd_step(arguments: str, show_log: bool = False) -> str:
    """A rule's shell command. A job that fails shows its message at once, as well as in its log."""
    # The rules call this interpreter, so the environment need not be activated. With its path in
    # the command itself, moving the environment would rerun every job.
    os.environ["PLGD_PYTHON"] = sys.executable
    command = f'"$PLGD_PYTHON" -m plgd step {arguments} > {{log:q}} 2>&1'
    return command + " || (tail -n 30 {log:q} >&2; exit 1)" + "; cat {log:q} >&2" * show_log


def _with_defaults(config: Mapping[str, Any]) -> dict[str, Any]:
    """A config with experiments stands alone. Any other only adjusts the default one."""
    if "experiments" in config:
        return dict(config)
    local = Path("config/config.yaml")
    return read_config_file(local if local.exists() else workflow_root() / local) | dict(config)


class Pipeline:
    def __init__(self, config: Mapping[str, Any], config_files: Sequence[str | Path]) -> None:
        for path in config_files:
            read_config_file(path)
        stem = Path(config_files[-1]).stem if config_files else "study"
        self.study = parse_study(_with_defaults(config), default_name=stem)
        self.folder = f"results/{self.study.name}"
        self.jobs = all_jobs(self.study)
        self.runs = sum(len(cell.seeds) for cell in self.study.cells)
        self.is_small = self.runs <= costs.RUNS_AGGREGATED_IN_SECONDS
        self.config_json = json.dumps(self.study.config)
        self.fingerprint = digest([job.fingerprint for job in self.jobs.values()])

    def traces(self) -> list[str]:
        return [f"{self.folder}/traces/{name}.parquet" for name in self.jobs]

    def tables(self) -> list[str]:
        paper = paper_tables(self.study)
        tables = [f"tables/{name}.{end}" for name in ("overview", *paper) for end in TABLE_FORMATS]
        audits = ["stop_audit.csv", "theorem_audit.csv", "profiles.csv"]
        comparison = ["comparison.csv"] if paper else []
        return [f"{self.folder}/{path}" for path in (*tables, *audits, *comparison)]

    def figures(self) -> list[str]:
        names = figures_of(self.study)
        return [f"{self.folder}/figures/{name}.{end}" for name in names for end in FIGURE_FORMATS]

    def compile_marks(self, job: str) -> list[str]:
        """One for each part, so that compiling another solver reruns no solve.

        One shared mark under `ancient()` would not do: while that is out of date, Snakemake skips
        the jobs below it without checking their parameters.
        """
        spec = self.jobs[job].spec
        parts = ["loop/all", *(f"{part.kind}/{part.name}" for part in spec.parts())]
        folder = f"{self.folder}/.compiled/{numerical_sources_hash()}"
        return [f"{folder}/{part}" for part in parts if spec.compiles()]

    def report_code(self, *patterns: str) -> str:
        """A hash of report sources. Snakemake's own code trigger does not see imported modules."""
        return digest_of_files(PACKAGE, patterns)

    def aggregation_megabytes(self, wildcards: Any, attempt: int) -> int:
        return costs.aggregation_megabytes(self.runs, attempt)

    def aggregation_minutes(self, wildcards: Any, attempt: int) -> int:
        return costs.aggregation_minutes(self.runs, len(self.jobs), attempt)
