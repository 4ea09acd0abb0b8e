"""A study's figures, each as PNG and PDF."""

import multiprocessing
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path

from plgd._core.files import written_whole
from plgd._report.figures.along_runs import convergence, estimates
from plgd._report.figures.canvas import apply_theme
from plgd._report.figures.comparison import ours_against_printed
from plgd._report.figures.cost import cost_by_condition, cost_by_noise
from plgd._report.figures.profiles import profiles
from plgd._report.results import Results
from plgd._study.outputs import FIGURE_FORMATS

_PER_PROBLEM = {"convergence": convergence, "estimates": estimates}
_PER_STUDY = {
    "cost-by-noise": cost_by_noise,
    "cost-by-condition": cost_by_condition,
    "profiles": profiles,
    "comparison": ours_against_printed,
}
_results = cache(Results)


def write_figures(folder: Path, processes: int) -> None:
    apply_theme()
    _results.cache_clear()
    names = list(_results(folder).plan["figures"])
    for kind in (*_PER_PROBLEM, *_PER_STUDY):  # those of an earlier config
        for end in FIGURE_FORMATS:
            for old in folder.glob(f"figures/{kind}{'-*' * (kind in _PER_PROBLEM)}.{end}"):
                if old.stem not in names:
                    old.unlink()
    if processes == 1:
        for name in names:
            _write(folder, name)
        return
    # Forked before any Parquet is read, so before Arrow starts its threads.
    with ProcessPoolExecutor(processes, multiprocessing.get_context("fork")) as pool:
        list(pool.map(_write, [folder] * len(names), names))


def _write(folder: Path, name: str) -> None:
    results = _results(folder)
    kind, problem = results.plan["figures"][name]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        figure = _PER_PROBLEM[kind](results, problem) if problem else _PER_STUDY[kind](results)
        for end in FIGURE_FORMATS:
            with written_whole(folder / "figures" / f"{name}.{end}") as scratch:
                undated = {"CreationDate": None} if end == "pdf" else {}
                figure.savefig(scratch, format=end, dpi=160, metadata=undated)
