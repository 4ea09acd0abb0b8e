"""What users do with a finished study, each beside what pandas needs for a like result."""

import shutil
from functools import partial
from pathlib import Path

from case import Case, Command, cost_of
from studies import own_noise, snakemake

SIZES = {"": {}, ", tenfold seeds": {"seeds": 200}, ", tenfold settings": {"settings": 20}}
_STEPS = """
import glob, pandas as pd
files = glob.glob("results/s/traces/**/*.parquet", recursive=True)
steps = pd.concat(map(pd.read_parquet, files), keys=[name.rpartition("/")[0] for name in files])
"""
_PLOT = """
import matplotlib.pyplot as plt
for _, own in steps.groupby(level=0):
    band = own.groupby("step")["f"].quantile([0.25, 0.5, 0.75]).unstack()
    plt.semilogy(band[0.5])
    plt.fill_between(band.index, band[0.25], band[0.75])
plt.savefig("plain.png")
"""
_TABLE = """
import pandas as pd
runs = pd.read_csv("results/s/runs.csv")
print(runs.groupby(["noise", "solver"])["gap"].median().unstack())
"""
_STUDY = "import plgd; study = plgd.read_study('results/s'); "
_TASKS: dict[str, tuple[Command, str]] = {
    "`read_study`, all steps": (("-c", _STUDY + "study.steps"), _STEPS),
    "`plot`": (("-c", _STUDY + "study.plot(x='steps', y='gap').savefig('f.png')"), _STEPS + _PLOT),
    "`table`": (("-c", _STUDY + "print(study.table('gap'))"), _TABLE),
    "`plgd report`, beside one plot": (("-m", "plgd", "report", "results/s"), _STEPS + _PLOT),
    "`plgd merge`, beside one plot": (
        ("-m", "plgd", "merge", "results/s", "results/copy", "-o", "merged"),
        "import shutil; shutil.copytree('results/s', 'merged/plain')" + _STEPS + _PLOT,
    ),
    "`plgd compare`, beside a table": (
        ("-m", "plgd", "compare", "results/s", "results/copy"),
        _TABLE,
    ),
    "`plgd check`, beside reading YAML": (
        ("-m", "plgd", "check", "s.json"),
        "import yaml, mine; print(yaml.safe_load(open('s.json')))",
    ),
}


def _prepare(size: str, folder: Path) -> None:
    """The study is run once for all the tasks of its size."""
    shutil.rmtree(folder / "merged", ignore_errors=True)
    note = folder / "size"
    if not note.exists() or note.read_text() != size:
        shutil.rmtree(folder / "results", ignore_errors=True)
        own_noise("", **SIZES[size]).prepare(folder)
        cost_of(snakemake(), folder)
        shutil.copytree(folder / "results/s", folder / "results/copy")
        note.write_text(size)


CASES = [
    Case(title + size, partial(_prepare, size), ours, ("-c", plain))
    for size in SIZES
    for title, (ours, plain) in _TASKS.items()
]
