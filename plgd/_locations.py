"""Where the package's own files are, in a checkout and in an installed wheel."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parent


def workflow_root() -> Path:
    """The folder that holds `Snakefile`, `workflow`, `config`, `docs` and `examples`."""
    packaged = PACKAGE / "_workflow"
    return packaged if packaged.is_dir() else PACKAGE.parent


def snakefile() -> str:
    """The path of plgd's Snakefile, for Snakemake's `include` and `module` directives."""
    return str(workflow_root() / "Snakefile")
