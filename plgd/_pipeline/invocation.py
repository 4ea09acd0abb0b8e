"""How Snakemake was started. All that plgd uses of Snakemake's internals is here.

pyproject.toml caps Snakemake's version for that reason. Raise the cap when
tests/pipeline/test_invocation.py passes, which tries each member on the real Snakemake.
"""

import traceback
from argparse import Namespace
from typing import Any

from snakemake.io import flag
from snakemake.path_modifier import PATH_MODIFIER_FLAG


class Invocation:
    """Create it while the Snakefile is read. Members that need the graph of jobs come later."""

    def __init__(self, workflow: Any) -> None:
        self._workflow, self._module = workflow, workflow.modifier
        self._arguments = _parsed_arguments()

    @property
    def is_main_process(self) -> bool:
        """A job on a cluster starts Snakemake again, and that process is not the main one."""
        return self._workflow.is_main_process

    @property
    def has_storage_provider(self) -> bool:
        return bool(self._workflow.storage_settings.default_storage_provider)

    @property
    def deletes_all_output(self) -> bool:
        return bool(self._arguments and self._arguments.delete_all_output)

    @property
    def local_cores(self) -> int:
        """The number of jobs that this machine runs at once, or 0 if they go to a cluster."""
        limits = self._workflow.resource_settings
        is_local = self._arguments.executor == "local" if self._arguments else not limits.nodes
        return min(filter(None, (limits.cores, limits.nodes)), default=1) if is_local else 0

    @property
    def declared_variables(self) -> list[str]:
        """The environment variables that `envvars` has named so far."""
        return list(self._workflow.envvars)

    @property
    def command_line_config(self) -> dict[str, Any]:
        return self._workflow.config_settings.config

    @property
    def command_line_files(self) -> list[Any]:
        """Those of `--configfile`. A module has none, as they belong to the outer workflow."""
        return [] if self._module.skip_configfile else self._workflow.overwrite_configfiles or []

    @property
    def all_config_files(self) -> list[Any]:
        return self._workflow.configfiles

    def with_prefix(self, path: str) -> str:
        """Return the path under the `prefix` of the module that plgd is used as."""
        return self._module.path_modifier.replace_prefix(path)

    def without_prefix(self, path: str) -> str:
        """Mark an input, so that a module's `prefix` is not put before it."""
        return flag(path, PATH_MODIFIER_FLAG)

    def some_rule_makes(self, path: str) -> bool:
        return any(rule.is_producer(path) for rule in self._workflow.rules)

    @property
    def only_touches(self) -> bool:
        return self._workflow.touch

    @property
    def executes_jobs(self) -> bool:
        """It does not under flags such as `--dag`."""
        return bool(self._workflow.executor_plugin)

    def forces_rule(self, name: str) -> bool:
        """`name` is the rule's own, from before a module renames it."""
        rules = self._module.rule_proxies
        return rules.has(name) and getattr(rules, name).rule in self._workflow.dag.forcerules

    def forces_file(self, path: str) -> bool:
        return path in self._workflow.dag.forcefiles


def _parsed_arguments() -> Namespace | None:
    """Return the command line with its profiles, or None if Snakemake is used as a library.

    Snakemake tells the workflow of the executor only after the Snakefile has been read.
    """
    for frame, _ in traceback.walk_stack(None):
        if frame.f_code.co_qualname == "args_to_api":
            return frame.f_locals["args"]
    return None
