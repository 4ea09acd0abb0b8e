"""Where the package's own files are, in a checkout and in an installed wheel."""

from functools import cache
from pathlib import Path

from plgd._core.digest import digest_of_files

PACKAGE = Path(__file__).resolve().parent

# Everything that a run's numbers depend on. Reports, the command line and the config are not here.
_NUMERICAL = (
    *(
        f"{layer}/*.py"
        for layer in ("_core", "_data", "_native", "_noise", "_problems", "_solvers")
    ),
    "_problems/*.json",
    "_runs/*.py",
)


def workflow_root() -> Path:
    """The folder that holds `Snakefile`, `workflow`, `config`, `docs` and `examples`."""
    packaged = PACKAGE / "_workflow"
    return packaged if packaged.is_dir() else PACKAGE.parent


def snakefile() -> str:
    """The path of plgd's Snakefile, for Snakemake's `include` and `module` directives."""
    return str(workflow_root() / "Snakefile")


@cache
def numerical_sources_hash() -> str:
    return digest_of_files(PACKAGE, _NUMERICAL)
