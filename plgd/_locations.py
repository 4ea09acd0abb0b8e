"""Where the package's own files are, in a checkout and in an installed wheel."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
# The names of the folders into which packages are installed.
SITE_FOLDERS = ("site-packages", "dist-packages")


def workflow_root() -> Path:
    """Return the folder that holds `Snakefile`, `workflow`, `config`, `docs` and `examples`."""
    packaged = PACKAGE / "_workflow"
    return packaged if packaged.is_dir() else PACKAGE.parent


def snakefile() -> str:
    """Return the path of plgd's Snakefile, to use it within a workflow of your own.

    Returns
    -------
    str
        The path, for Snakemake's ``include`` and ``module`` directives.

    Examples
    --------
    >>> snakefile().endswith("Snakefile")
    True
    """
    return str(workflow_root() / "Snakefile")
