"""`plgd.read_study`: a finished study, as DataFrames and figures."""

import warnings
from collections.abc import Callable
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from plgd._analysis.results import results_of, stored_results
from plgd._analysis.sources import Sources
from plgd._analysis.verdicts import stored_verdicts, verdicts_of
from plgd._core.errors import InputError
from plgd._report.outputs import figures_of
from plgd._report.report import Report
from plgd._spec.analysis_options import analysis_options_of
from plgd._store.columns import RETURNED_X
from plgd._store.trace import Trace, open_trace

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from plgd._report.figures.canvas import Drawn

_NAMING_COLUMNS = ["problem", "mu", "m", "delta", "solver", "noise", "setting"]


class Study:
    """The results of a study, as `plgd.read_study` returns them.

    ``runs``, ``summary``, ``steps`` and ``points`` have a column for every parameter that the
    config sets. Where its name is taken, the column is ``problem_<name>``, ``noise_<name>`` or
    ``solver_<name>``. For example, ``step`` and ``delta`` in ``steps`` are the trace's own, so look
    there for ``solver_step`` and ``noise_delta``.
    """

    def __init__(self, folder: Path) -> None:
        stored = stored_results(folder)
        self._folder, self._results = (
            folder,
            stored or results_of(Sources.of_finished_study(folder)),
        )
        self._stored_verdicts = stored and stored_verdicts(folder)

    def __repr__(self) -> str:
        return f"<plgd study {self._results.plan.name!r}: {len(self._results.runs):,} runs>"

    @cached_property
    def runs(self) -> pd.DataFrame:
        """A row per run, as in runs.csv."""
        return self._results.public_tables()[0]

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row per solver and setting, as in summary.csv."""
        return self._results.public_tables()[1]

    def _rows_of_traces(self, columns: Callable[[Trace], list[str]]) -> pd.DataFrame:
        """Return these columns of all traces. The index is the cell."""
        frames = []
        for index, cell in enumerate(self._results.cells):
            seeds: set[int] = set()
            for name in cell.traces:
                with open_trace(self._folder / name) as trace:
                    rows = trace.frame(columns(trace))
                rows = rows[~rows["seed"].isin(seeds)]  # A merged study may hold a run twice.
                frames.append(rows.set_axis([index] * len(rows)))
                seeds |= {run.seed for run in trace.footer.runs}
        return pd.concat(frames)

    @cached_property
    def points(self) -> pd.DataFrame:
        """A row per run, with its returned point in the column `x`. The config needs `keep_x`."""
        rows = self._rows_of_traces(
            lambda trace: [n for n in trace.columns if n in ("seed", RETURNED_X)]
        )
        if RETURNED_X not in rows:
            raise InputError(
                "this study kept no points. Set keep_x: true in its config, and run it again"
            )
        rows = rows[rows[RETURNED_X].map(len, na_action="ignore") > 0]
        cells, rows = rows.index.to_numpy(int), rows.reset_index(drop=True)
        names = self._results.summary[_NAMING_COLUMNS].iloc[cells].reset_index(drop=True)
        return self._results.with_parameters(
            pd.concat([names, rows.rename(columns={RETURNED_X: "x"})], axis=1), cells
        )

    @cached_property
    def steps(self) -> pd.DataFrame:
        """The rows of all traces, with `gap`. They are read on first use."""
        results = self._results
        steps = self._rows_of_traces(lambda trace: [n for n in trace.columns if n != RETURNED_X])
        cells, steps = steps.index.to_numpy(int), steps.reset_index(drop=True)
        f_star = results.runs.set_index(["cell", "seed"])["f_star"]
        f_star = f_star.reindex(pd.MultiIndex.from_arrays([cells, steps["seed"]]))
        # A trace's own `delta` is the solver's estimate.
        names = results.summary[_NAMING_COLUMNS]
        names = names.rename(columns={"delta": "noise_delta"}).iloc[cells].reset_index(drop=True)
        steps = steps.rename(columns={name: f"solver_{name}" for name in (*names, "gap")})
        steps["gap"] = steps["f"] - f_star.to_numpy()
        return self._results.with_parameters(pd.concat([names, steps], axis=1), cells)

    @cached_property
    def _report(self) -> Report:
        return Report(self._results, self._stored_verdicts or verdicts_of(self._results))

    @property
    def pairs(self) -> pd.DataFrame:
        """A row per ordered pair of solvers and target, as in pairs.csv."""
        return self._report.verdicts.pairs

    @property
    def by_setting(self) -> pd.DataFrame:
        """A row per setting, target and solver, as in by_setting.csv."""
        return self._report.verdicts.by_setting.drop(columns="cell")

    @property
    def by_ending(self) -> pd.DataFrame:
        """A row per setting and solver, as in by_ending.csv."""
        return self._report.verdicts.by_ending.drop(columns="cell")

    @property
    def figures(self) -> list[str]:
        """The names that `figure` and `caption` take."""
        return list(figures_of(self._results.cells, self._results.options))

    def _draw(
        self, name: str, width: float | None, style: str | None, page: int, x: str, y: str
    ) -> "Drawn":
        from plgd._report.figures import draw, missing_font_warning

        given = {"figure_width": width, "figure_style": style}
        look = analysis_options_of(
            self._results.plan.config | {k: v for k, v in given.items() if v is not None}
        )
        drawn, missing = draw(self._report, name, look.figure_width, look.figure_style, page, x, y)
        if missing:
            warnings.warn(missing_font_warning(missing), stacklevel=3)
        return drawn

    def figure(
        self,
        name: str,
        *,
        width: float | None = None,
        style: str | None = None,
        page: int = 1,
        x: str = "",
        y: str = "",
    ) -> "Figure":
        """Draw one of the study's figures.

        Parameters
        ----------
        name : str
            One of ``study.figures``.
        width : float, optional
            The width in inches. The default is the config's ``figure_width``.
        style : str, optional
            The name or file of a matplotlib style.
        page : int, optional
            The page, where there are too many settings for one.
        x, y : str, optional
            In a figure along the runs, `x` may name ``steps``, ``calls``, ``seconds`` or a cost of
            yours, and `y` may name ``gap``, ``grad_norm``, a metric or a yielded number.

        Returns
        -------
        matplotlib.figure.Figure
            A new figure, which you can change and save.

        Examples
        --------
        >>> figure = read_study("results/first").figure("gap-quadratic", width=3.4, x="steps")
        >>> figure.savefig("gap.pdf")
        """
        return self._draw(name, width, style, page, x, y).figure

    def caption(
        self,
        name: str,
        *,
        width: float | None = None,
        style: str | None = None,
        page: int = 1,
        x: str = "",
        y: str = "",
    ) -> str:
        """Return the caption for the same arguments of `figure`. It gives the number of pages."""
        return self._draw(name, width, style, page, x, y).caption


def read_study(folder: str | PathLike[str]) -> Study:
    """Open the results of a study, as DataFrames and figures.

    Parameters
    ----------
    folder : str or Path
        The study's folder, such as ``results/paper``. It may have been written by any release, and
        nothing is written to it.

    Returns
    -------
    Study
        It has the DataFrames ``runs``, ``summary``, ``steps``, ``points``, ``by_setting``,
        ``by_ending`` and ``pairs``. Its method ``figure`` draws any name in its list ``figures``.

    Examples
    --------
    >>> study = read_study("results/first")
    >>> sorted(study.runs["solver"].unique())
    ['adaptive-l-delta', 'adaptive-lbfgs', 'constant']
    """
    return Study(Path(folder))
